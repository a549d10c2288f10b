"""Fields that an export packs into one, since other programs would take them for their own."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress

from speclib.formats.fields.keys import ORIGINALS_KEY, OTHERS_KEY
from speclib.formats.records import RawRecord

# What each field's keys lack.
_PREFIXES = {ORIGINALS_KEY: "stated_", OTHERS_KEY: ""}


def with_packed(
    fields: Iterable[tuple[str, str]], is_safe: Callable[[str], bool]
) -> list[tuple[str, str]]:
    """Return the fields, with the `stated_*` and those of unsafe keys packed as JSON."""
    plain = []
    packed: dict[str, dict[str, str]] = {key: {} for key in _PREFIXES}
    for key, text in fields:
        if key.startswith(_PREFIXES[ORIGINALS_KEY]):
            group, key = packed[ORIGINALS_KEY], key.removeprefix(_PREFIXES[ORIGINALS_KEY])
        elif key in _PREFIXES or not is_safe(key):
            group = packed[OTHERS_KEY]
        else:
            plain.append((key, text))
            continue
        group[key] = f"{group[key]}\n{text}" if key in group else text
    return plain + [(key, json.dumps(group)) for key, group in packed.items() if group]


def unpack_fields(record: RawRecord) -> None:
    """Put packed fields in the place of their container, and of any others of their keys."""
    unpacked: dict[str, str] = {}
    kept = []
    for field in record.fields:
        if field.key.lower in _PREFIXES and (content := packed_in(field.key.lower, field.text)):
            unpacked |= content
        else:
            kept.append(field)
    if unpacked:
        record.fields = [field for field in kept if field.key.lower not in unpacked]
        for key, text in unpacked.items():
            record.add(key, text)


def packed_in(container: str, text: str) -> dict[str, str]:
    """Return the fields by key, or none for another program's field of the same key."""
    with suppress(ValueError, AttributeError, RecursionError):
        return {
            _PREFIXES[container] + key.encode().decode(): value.encode().decode()
            for key, value in json.loads(text).items()
        }
    return {}
