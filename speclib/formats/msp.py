"""Splitting MSP and MSL files into records. MassBank's tagged records follow the same lines."""

import re
from collections.abc import Iterable, Iterator

from speclib.errors import excerpt
from speclib.formats.keys import look_up
from speclib.formats.massbank import MassBankTags, is_massbank_tag
from speclib.formats.peaks import is_peak_line
from speclib.formats.records import WARNING, Note, RawRecord

_DIGITS = frozenset("0123456789")
_PEAK_STARTS = frozenset("0123456789.+-([{,;")
_MZVAULT_TERM = re.compile(r"MS:[0-9]{7}\|(.*)", re.IGNORECASE)
_NIST_NUMBER = re.compile(r"(.*);\s*(NIST#)\s*:\s*([^;]*)", re.IGNORECASE)
_POLARITY_TERMS = ("positive scan", "negative scan")
_OPENING_KEYS = ("name", "compoundname")


def looks_like_msp(lines: list[str]) -> bool:
    fields = filter(None, map(split_field, lines))
    keys = (look_up(key.rpartition("$")[2]) for key, _ in fields)
    return any(key.column == "num_peaks" or key.bare in _OPENING_KEYS for key in keys)


def split_field(line: str) -> tuple[str, str] | None:
    """Split `key: value`, or mzVault's `MS:1009003|Name = x` and `MS:1000130|Positive scan`."""
    key, colon, value = line.partition(":")
    term = _MZVAULT_TERM.match(line) if key in ("MS", "ms") else None
    if term:
        line = term[1]
        key, colon, value = line.partition(":")
    if " =" in key:
        key, _, value = line.partition(" =")
    elif not colon:
        if line.lower() in _POLARITY_TERMS:
            return "polarity", line
        return ("term", line) if term else None
    return (key.rstrip(), value.lstrip()) if key else None


def read_msp(lines: Iterable[str], file: str) -> Iterator[RawRecord | Note]:
    """Yield the records, and notes on text that belongs to none."""
    record: RawRecord | None = None
    tags: MassBankTags | None = None
    name_keys: set[str] = set()
    # Text after a blank line: among the peaks if more follow, else outside any record.
    strays: list[tuple[int, str]] = []
    after_blank = in_peaks = has_count = False
    peak_lines: list[str] = []

    for number, line in enumerate(lines, 1):
        first = line[:1]
        if in_peaks and first in _DIGITS:
            peak_lines.append(line)
            continue
        in_peaks = False
        if first == "#":
            continue
        if not line or line == "//" or (first in ",;" and not line.strip(",; \t")):
            after_blank = True
        elif tags and not after_blank and tags.take_annotation_row(line):
            continue
        elif first in _PEAK_STARTS and is_peak_line(line):
            if record is None:
                strays.append((number, line))
                continue
            if strays:
                _refuse_text(record, *strays[0])
                strays.clear()
            record.add_peak_line(number, line)
            peak_lines, in_peaks, after_blank = record.peak_lines, True, False
        elif field := split_field(line):
            key_text, value = field
            key = look_up(key_text)
            if record is None or after_blank or record.peak_lines or key.bare in name_keys:
                if record:
                    yield _record_or_heading(record)
                yield from _outside_records(strays, file)
                record, tags = RawRecord(file, number), None
                name_keys.clear()
                after_blank = has_count = False
            if "$" in key_text and is_massbank_tag(key_text):
                tags = tags or MassBankTags(record)
                tags.take(key_text, value)
                continue
            if key.bare in _OPENING_KEYS:
                name_keys.add(key.bare)
            elif key.column == "num_peaks":
                has_count = True
            if "#" in value and (joined := _NIST_NUMBER.fullmatch(value)):
                record.fields += [(key_text, joined[1].rstrip()), (joined[2], joined[3])]
            else:
                record.fields.append(field)
        elif record is None or after_blank:
            strays.append((number, line))
        elif has_count or record.peak_lines:
            _refuse_text(record, number, line)
        else:
            record.warnings.append(("stray text", f"line {number} is not a field: {excerpt(line)}"))
            record.fields.append(("stray_text", line))

    if record:
        record.is_open_ended = not after_blank
        yield _record_or_heading(record)
    yield from _outside_records(strays, file)


def _refuse_text(record: RawRecord, number: int, line: str) -> None:
    record.refuse("unreadable peak line", f"unreadable peak on line {number}, {excerpt(line)}")


def _record_or_heading(record: RawRecord) -> RawRecord | Note:
    """A title such as `Library: pesticides` looks like a record, but states nothing of one."""
    columns = {look_up(key).column for key, _ in record.fields}
    if record.peak_lines or record.refusal or record.is_open_ended or columns - {None}:
        return record
    text = "; ".join(f"{key}: {value}" for key, value in record.fields)
    return ignored_text(record.file, record.line, text)


def _outside_records(strays: list[tuple[int, str]], file: str) -> Iterator[Note]:
    if strays:
        yield ignored_text(file, strays[0][0], " / ".join(line for _, line in strays[:50]))
        strays.clear()


def ignored_text(file: str, line: int | None, text: str) -> Note:
    message = f"text outside any record was skipped: {excerpt(text, 500)}"
    return Note(file, line, None, WARNING, "stray text", message)
