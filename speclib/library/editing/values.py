"""Reading the fields and values that a user sets."""

import re
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

from speclib.formats.fields import values
from speclib.formats.fields.field import read_value
from speclib.formats.fields.keys import COMMENT_KEYS, EXPORT_KEYS, look_up
from speclib.formats.peaks import read_peaks
from speclib.formats.records import RawRecord
from speclib.formats.rows import number_text, peak_lines
from speclib.support.errors import SettingsError, excerpt, suggestion
from speclib_schema import tables

# By column, `peaks` or `extra.KEY`. None clears a field.
Assignments: TypeAlias = dict[str, Any]

PEAKS = "peaks"
EXTRA = "extra."
_FOLLOW_THE_PEAKS = ("splash", "num_peaks", *tables.PEAK_COLUMNS)
_SETTABLE = [name for name in tables.SPECTRUM.names if name not in (*_FOLLOW_THE_PEAKS, "extra")]
_EXTRA_KEY = re.compile(r"[^\W\d_][^:=\n\r\t]*")


def field_named(name: str, extra_keys: Collection[str] | None) -> str:
    """Return a column, `peaks` or `extra.KEY`. With no `extra_keys`, any new key is welcome."""
    name = str(name).strip()
    key = look_up(name.removeprefix(EXTRA))
    column = key.lower if key.lower in tables.SPECTRUM.names else key.column
    if name.lower() == PEAKS or (column in _SETTABLE and not name.startswith(EXTRA)):
        return column or PEAKS
    if column in _FOLLOW_THE_PEAKS:
        raise SettingsError(
            f'{name!r} follows from the peaks. Set those, as in peaks="41 7; 43 99".'
        )
    if known := [each for each in extra_keys or () if look_up(each).bare == key.bare]:
        return EXTRA + (key.lower if key.lower in known else known[0])
    is_new = extra_keys is None or name.startswith(EXTRA) or key.lower in COMMENT_KEYS
    if (
        column is None
        and is_new
        and _EXTRA_KEY.fullmatch(key.lower)
        and key.lower not in EXPORT_KEYS
    ):
        return EXTRA + key.lower
    hint = suggestion(name, [*_SETTABLE, PEAKS, *(extra_keys or ())])
    advice = "" if is_new else f" To make a field of your own, call it {EXTRA}{name}."
    raise SettingsError(f"There is no field {name!r} that can be set.{hint}{advice}")


def assignments_of(given: Mapping[str, Any] | None, extra_keys: Collection[str]) -> Assignments:
    if given is not None and not isinstance(given, Mapping):
        raise SettingsError("set must be a dict of values by field, such as {'name': 'Caffeine'}.")
    found: Assignments = {}
    for name, value in (given or {}).items():
        field = field_named(name, extra_keys)
        if field in found:
            raise SettingsError(f"The field {field} is set twice.")
        found[field] = value_for(field, name, value)
    return found


def value_for(field: str, name: str, given: Any, in_seconds: bool = False) -> Any:
    """Read a value as an import would, but refuse what that would set aside.

    `name` is the field as the user spelled it, which may give a time's unit.
    """
    if field == "synonyms":
        listed = given if isinstance(given, list | tuple) else str(given or "").split("|")
        return [text for each in listed if (text := _one_line(field, each))]
    if field == PEAKS:
        return _peaks(given)
    text = "" if given is None else _one_line(field, given)
    if not text and field in ("name", "kind"):
        raise SettingsError(f"A spectrum cannot do without a {field}.")
    if not text or field.startswith(EXTRA):
        return text or None
    if field == "kind":
        if text.lower() not in tables.KINDS:
            raise SettingsError(f"kind is one of {', '.join(tables.KINDS)}, not {excerpt(text)}.")
        return text.lower()
    key = look_up(name) if look_up(name).column == field else look_up(field)
    reading = read_value(key, text, in_seconds)
    if reading is None or reading.is_partial:
        raise SettingsError(f"{excerpt(text)} is not a valid {field}.")
    return None if reading == values.MISSING else reading.value


def _one_line(field: str, given: Any) -> str:
    text = (number_text(float(given)) if isinstance(given, float) else str(given)).strip()
    if re.search("[\ud800-\udfff\0]", text):
        raise SettingsError(f"The {field} {excerpt(text)} is not valid text.")
    return text if field.startswith(EXTRA) else " ".join(text.splitlines())


def _peaks(given: Any) -> dict[str, Any]:
    """Take text with a peak between semicolons, or pairs of m/z and intensity."""
    if not isinstance(given, str):
        try:
            mz, intensity = ([float(each) for each in side] for side in zip(*given, strict=True))
        except (TypeError, ValueError):
            raise SettingsError("peaks must be text, or pairs of m/z and intensity.") from None
        given = "\n".join(peak_lines({"mz": mz, "intensity": intensity}))
    record = RawRecord("", 1)
    lines = [line for each in re.split("[;\n]", given) if (line := each.strip())]
    record.add_peak_lines(1, "\n".join(lines))
    [peaks] = read_peaks([record], [len(lines)]).to_pylist()
    if faults := [record.refusal] if record.refusal else record.warnings:
        raise SettingsError(f"{excerpt(given)} is not a list of peaks: {faults[0][1]}.")
    return dict(peaks)
