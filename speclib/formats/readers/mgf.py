"""Splitting Mascot generic files into records."""

import re
from collections.abc import Iterator

from speclib.chemistry.adducts import mode_of_adduct, parse_adduct
from speclib.files.text import TextLines, numbered_lines
from speclib.formats.fields.field import Field, cached_field, ion_field, new_field
from speclib.formats.packing import unpack_fields
from speclib.formats.peaks import is_peak_line
from speclib.formats.records import Note, PeakLayout, RawRecord, ignored_text

_BEGIN, _END = "BEGIN IONS", "END IONS"
# Every record gets a copy of the header, so it has to be small.
_PARAMETER = re.compile(r"([A-Za-z_][\w\[\]]{0,80})\s*=\s*(.{0,1000})")
_MOST_PARAMETERS = 100
# In a header, TITLE is the file's, and DB the database to search.
_OF_ONE_RECORD = ("name", "synonyms", "accession", "splash", "num_peaks")
# MS-DIAL writes this line of MSP.
_COUNT = re.compile(r"Num Peaks: *([0-9]+)", re.IGNORECASE)
_PEPMASS = re.compile(r"([0-9.,eE+-]*[0-9.])\s+([0-9]\S*)(?:\s+(.+))?")


def looks_like_mgf(lines: list[str]) -> bool:
    return any(_marker(line) == _BEGIN for line in lines)


def _marker(line: str) -> str:
    return " ".join(line.upper().split()) if line[:1] in "BbEe" else ""


def read_mgf(lines: TextLines, file: str) -> Iterator[RawRecord | Note]:
    record: RawRecord | None = None
    ordinal, header = 0, _Header(file)
    for number, line in numbered_lines(lines.blocks()):
        if not line or line[0] in "#;!/":
            continue
        marker = _marker(line)
        if marker == _BEGIN:
            if record:
                record.refuse("cut off", f"it has no {_END} before line {number}")
                yield _completed(record, ordinal, header.fields)
            header.close()
            record, ordinal = RawRecord(file, number, PeakLayout.COLUMNS), ordinal + 1
        elif record is None and marker == _END:
            yield from header.discard()
            yield RawRecord(file, number, refusal=("cut off", f"this {_END} has no {_BEGIN}"))
        elif record is None:
            yield from header.take(number, line)
        elif marker == _END:
            yield _completed(record, ordinal, header.fields)
            record = None
        elif is_peak_line(line):
            record.add_peak_lines(number, line)
        elif line.find("=") > 0:
            key, _, value = line.partition("=")
            record.add_field(_field(key.rstrip(), value.lstrip()))
        elif record.peak_lines:
            record.add_peak_lines(number, line)
        elif count := _COUNT.fullmatch(line):
            record.add("num peaks", count[1])
        else:
            record.add_stray_text(number, line)
    if record:
        record.refuse("cut off", f"the file is cut off before {_END}")
        yield _completed(record, ordinal, header.fields)
    yield from header.discard()


def _field(key: str, text: str) -> Field:
    return ion_field(text) if key.upper() == "ION" else cached_field(key, text)


class _Header:
    """The parameters above the records. In files that were joined, each header ends the last."""

    def __init__(self, file: str) -> None:
        self.fields: list[Field] = []
        self._file = file
        self._open: list[tuple[int, re.Match[str]]] = []

    def take(self, number: int, line: str) -> Iterator[Note]:
        parameter = _PARAMETER.fullmatch(line)
        if parameter and len(self._open) < _MOST_PARAMETERS:
            self._open.append((number, parameter))
            return
        if is_peak_line(line):
            yield from self.discard()
        yield ignored_text(self._file, number, line)

    def close(self) -> None:
        if self._open:
            fields = [_field(*parameter.groups()) for _, parameter in self._open]
            self.fields = [
                new_field(f"file {each.key.lower}", each.text)
                if each.column in _OF_ONE_RECORD
                else each
                for each in fields
            ]
            self._open = []

    def discard(self) -> list[Note]:
        """Give up lines that no record follows: they are what is left of a damaged one."""
        lines, self._open = self._open, []
        return [ignored_text(self._file, number, parameter[0]) for number, parameter in lines]


def adduct_in_name(name: str) -> str | None:
    """GNPS ends the name with the adduct."""
    return next(filter(parse_adduct, name.split()[-1:]), None)


def charge_text(charge: int) -> str:
    return f"{abs(charge)}{'+' if charge > 0 else '-'}"


def _completed(record: RawRecord, ordinal: int, header: list[Field]) -> RawRecord:
    _drop_repeated_charge(record)
    unpack_fields(record)
    _split_pepmass(record)
    names = [field for field in record.fields if field.column == "name" and field.text]
    if not names:
        record.add("name", record.stated("featureid") or record.stated("scans") or str(ordinal))
    elif not record.has("adduct"):
        name = min(names, key=lambda field: field.key.rank).text
        if adduct := adduct_in_name(name):
            record.add("adduct", adduct)
    if header:
        _inherit(record, header)
    return record


def _inherit(record: RawRecord, header: list[Field]) -> None:
    own = {field.column or field.key.bare for field in record.fields if field.text}
    if any(field.column == "adduct" and mode_of_adduct(field.text) for field in record.fields):
        own.add("ion_mode")
    for field in header:
        if (field.column or field.key.bare) not in own:
            record.add_field(field)


def _drop_repeated_charge(record: RawRecord) -> None:
    """An export writes the adduct's charge just above the adduct, only for other programs."""
    for position, field in enumerate(record.fields[1:]):
        if field.key.lower == "adduct" and record.fields[position].key.lower == "charge":
            adduct = parse_adduct(field.text)
            if adduct and record.fields[position].text == charge_text(adduct.charge):
                del record.fields[position]
            return


def _split_pepmass(record: RawRecord) -> None:
    """`PEPMASS` holds m/z, then perhaps an intensity and a charge that overrides `CHARGE`."""
    for position, field in enumerate(record.fields):
        if field.key.bare == "pepmass" and (parts := _PEPMASS.fullmatch(field.text)):
            record.fields[position] = new_field("pepmass", parts[1])
            record.add("precursor_intensity", parts[2])
            if parts[3]:
                record.fields = [
                    new_field("stated_charge", other.text) if other.key.bare == "charge" else other
                    for other in record.fields
                ]
                record.add("charge", parts[3])
            return
