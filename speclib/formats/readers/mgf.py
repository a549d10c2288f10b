"""Splitting Mascot generic files into records."""

from collections.abc import Iterator

from speclib.chemistry.adducts import parse_adduct
from speclib.files.text import TextLines, numbered_lines
from speclib.formats.fields.field import new_field
from speclib.formats.peaks import is_peak_line
from speclib.formats.records import Note, PeakLayout, RawRecord, ignored_text

_BEGIN, _END = "BEGIN IONS", "END IONS"


def looks_like_mgf(lines: list[str]) -> bool:
    return any(_marker(line) == _BEGIN for line in lines)


def _marker(line: str) -> str:
    return " ".join(line.upper().split()) if line[:1] in "BbEe" else ""


def read_mgf(lines: TextLines, file: str) -> Iterator[RawRecord | Note]:
    record: RawRecord | None = None
    ordinal = 0
    for number, line in numbered_lines(lines.blocks()):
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
            record.add_peak_lines(number, line)
        elif line.find("=") > 0:
            key, _, value = line.partition("=")
            record.add(key.rstrip(), value.lstrip())
        elif record.peak_lines:
            record.add_peak_lines(number, line)
        else:
            record.add_stray_text(number, line)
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
    names = [field for field in record.fields if field.column == "name" and field.text]
    if not names:
        record.add("name", record.stated("featureid") or record.stated("scans") or str(ordinal))
    elif not any(field.column == "adduct" and field.text for field in record.fields):
        name = min(names, key=lambda field: field.key.rank).text
        if adduct := adduct_in_name(name):
            record.add("adduct", adduct)
    return record


def _split_pepmass(record: RawRecord) -> None:
    """`PEPMASS` holds m/z, then perhaps an intensity and a charge that overrides `CHARGE`."""
    for position, field in enumerate(record.fields):
        if field.key.bare == "pepmass" and len(parts := field.text.split(maxsplit=2)) > 1:
            record.fields[position] = new_field("pepmass", parts[0])
            record.add("precursor_intensity", parts[1])
            if len(parts) == 3:
                record.fields = [
                    new_field("stated_charge", other.text) if other.key.bare == "charge" else other
                    for other in record.fields
                ]
                record.add("charge", parts[2])
            return
