"""Splitting Mascot generic files into records."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress

from speclib.chemistry.adducts import parse_adduct
from speclib.errors import excerpt
from speclib.formats.keys import look_up
from speclib.formats.msp import ignored_text
from speclib.formats.peaks import is_peak_line
from speclib.formats.records import Note, PeakLayout, RawRecord
from speclib.formats.rows import annotated_line

ANNOTATIONS_KEY = "PEAK_ANNOTATIONS"
_BEGIN, _END = "BEGIN IONS", "END IONS"


def looks_like_mgf(lines: list[str]) -> bool:
    return any(_marker(line) == _BEGIN for line in lines)


def _marker(line: str) -> str:
    return " ".join(line.upper().split()) if line[:1] in "BbEe" else ""


def read_mgf(lines: Iterable[str], file: str) -> Iterator[RawRecord | Note]:
    record: RawRecord | None = None
    ordinal = 0
    for number, line in enumerate(lines, 1):
        if not line or line[0] in "#;!/":
            continue
        marker = _marker(line)
        if marker == _BEGIN:
            if record:
                record.refuse("cut off", f"it has no {_END} before line {number}")
                yield _completed(record, ordinal)
            record, ordinal = RawRecord(file, number, PeakLayout.COLUMNS), ordinal + 1
        elif record is None:
            yield _outside_record(file, number, line, marker)
        elif marker == _END:
            yield _completed(record, ordinal)
            record = None
        elif is_peak_line(line):
            record.add_peak_line(number, line)
        elif line.find("=") > 0:
            key, _, value = line.partition("=")
            record.fields.append((key.rstrip(), value.lstrip()))
        elif record.peak_lines:
            record.add_peak_line(number, line)
        else:
            record.warnings.append(("stray text", f"line {number} is not a field: {excerpt(line)}"))
            record.fields.append(("stray_text", line))
    if record:
        record.refuse("cut off", f"the file is cut off before {_END}")
        yield _completed(record, ordinal)


def _outside_record(file: str, number: int, line: str, marker: str) -> RawRecord | Note:
    if marker != _END:
        return ignored_text(file, number, line)
    return RawRecord(file, number, refusal=("cut off", f"this {_END} has no {_BEGIN}"))


def adduct_in_name(name: str) -> str | None:
    """GNPS ends the name with the adduct."""
    return next(filter(parse_adduct, name.split()[-1:]), None)


def _completed(record: RawRecord, ordinal: int) -> RawRecord:
    _split_pepmass(record)
    _move_annotations(record)
    stated = {look_up(key): value for key, value in reversed(record.fields) if value}
    names = sorted((key.rank, value) for key, value in stated.items() if key.column == "name")
    if not names:
        by_bare_key = {key.bare: value for key, value in stated.items()}
        name = by_bare_key.get("featureid") or by_bare_key.get("scans") or str(ordinal)
        record.fields.append(("name", name))
    elif all(key.column != "adduct" for key in stated) and (adduct := adduct_in_name(names[0][1])):
        record.fields.append(("adduct", adduct))
    return record


def _move_annotations(record: RawRecord) -> None:
    """Put the annotations that an export lists in a field back beside their peaks."""
    for key, value in record.fields:
        if key == ANNOTATIONS_KEY:
            # A field that does not fit the peaks stays a field.
            with suppress(ValueError, TypeError, AttributeError, RecursionError):
                pairs = zip(record.peak_lines, json.loads(value), strict=True)
                record.peak_lines = [annotated_line(*pair) for pair in pairs]
                record.fields.remove((key, value))
            return


def _split_pepmass(record: RawRecord) -> None:
    """`PEPMASS` holds m/z, then perhaps an intensity and a charge that overrides `CHARGE`."""
    for position, (key, value) in enumerate(record.fields):
        if look_up(key).bare == "pepmass" and len(parts := value.split(maxsplit=2)) > 1:
            record.fields[position] = (key, parts[0])
            record.fields.append(("precursor_intensity", parts[1]))
            if len(parts) == 3:
                record.fields = [
                    ("stated_charge" if look_up(other).bare == "charge" else other, text)
                    for other, text in record.fields
                ]
                record.fields.append(("charge", parts[2]))
            return
