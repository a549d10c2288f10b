"""A bare list of peaks, as pasted from a spreadsheet or an instrument's table: one query."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath

from speclib.files import limits
from speclib.files.delimited import cells_of
from speclib.formats.fields.keys import look_up
from speclib.formats.peaks import is_peak_line
from speclib.formats.records import PeakLayout, RawRecord
from speclib.support.errors import excerpt

_MOST_HEADING_LINES = 20
_MZ_HEADER = re.compile(r".*(?:mz|mass|moverz)|x$")
_INTENSITY_HEADER = re.compile(
    r".*(?:intens|abund|height|signal|response|counts|area)|(?:abs|rel)?(?:int|i$)|y$"
)
# `41:10 43:999`, `(41 10) (43 999)` and `41 10; 43 999`.
_SEVERAL_PAIRS = re.compile(r"[0-9]:[0-9]|^[(\[{]|^[0-9.]+ +[0-9.]+ *[;,] +[0-9.]+ +[0-9]")
# A spreadsheet's errors, such as #N/A and #DIV/0!, are no remarks.
_REMARK = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")
_NUMBERED_HEADER = re.compile(r"#(?:\s*+[,;]|[\t ])\s*+(?:m/z|mz|mass)\b(?!.*[:=])", re.IGNORECASE)
_DIGITS_ONLY = re.compile(r"[-+]?(?:[0-9.,']*+ )*+[.,']*+[0-9][0-9.,']*+(?:[eE][-+]?[0-9]+)?")
# Such a number may be whole with grouped thousands, or have three decimals.
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Not NFKC, which would also make 103 of 10³.
_PLAIN_FORMS = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], ord(" ")),
}

_Row = tuple[int, str]


def _filled(lines: Iterable[str]) -> Iterator[_Row]:
    for number, line in enumerate(lines, 1):
        line = (line if line.isascii() else line.translate(_PLAIN_FORMS)).replace("|", ";")
        is_remark = _REMARK.match(line) and not _NUMBERED_HEADER.match(line)
        if line.strip(',;"` \t') and not is_remark:
            yield number, line


def _all_rows(lines: Iterable[str], record: RawRecord) -> list[_Row]:
    rows, size = [], 0
    for row in _filled(lines):
        rows.append(row)
        if len(rows) > limits.PEAKS + _MOST_HEADING_LINES:
            raise record.past_limit(limits.PEAKS, "lines of peaks")
        if (size := size + len(row[1])) > limits.RECORD_BYTES:
            raise record.past_limit(limits.RECORD_BYTES)
    return rows


def looks_like_peak_list(lines: list[str]) -> bool:
    filled = list(_filled(lines))
    peak_lines = sum(is_peak_line(line.lstrip('"')) for _, line in filled)
    return peak_lines > 0 and peak_lines >= len(filled) - _MOST_HEADING_LINES


def read_peak_list(lines: Iterable[str], file: str) -> Iterator[RawRecord]:
    """Yield one record, named after the file."""
    record = RawRecord(file, 1, PeakLayout.COLUMNS)
    rows = _all_rows(lines, record)
    record.add("name", PurePosixPath(file.removesuffix(".gz")).stem)
    peak_rows = [line for _, line in rows if is_peak_line(line.lstrip('"'))]
    is_one_long_line = len(peak_rows) == 1 and len(peak_rows[0].split(" ")) > 3
    if is_one_long_line or any(map(_SEVERAL_PAIRS.search, peak_rows)):
        record.layout = PeakLayout.PAIRS
        for number, line in _below_heading(record, rows, is_peak_line):
            record.add_peak_lines(number, line)
    else:
        _read_table(record, rows, _delimiter(peak_rows))
    yield record


def _delimiter(peak_rows: list[str]) -> str:
    """Prefer what cannot be part of a number. A space stands for any run of white space."""
    patterns = {"\t": "\t", ";": r";\s*\S", " ": r'^(?:"\d+"|[^\s"]*[^\s,])\s+[^\s,]'}
    for delimiter, pattern in patterns.items():
        if 2 * sum(bool(re.search(pattern, row)) for row in peak_rows) > len(peak_rows):
            return delimiter
    return ","


def _cells(line: str, delimiter: str) -> list[str]:
    return cells_of(line.rstrip("; ") if delimiter == " " else line, delimiter)


def _below_heading(
    record: RawRecord, rows: list[_Row], is_data: Callable[[str], bool]
) -> list[_Row]:
    first = next((at for at, (_, line) in enumerate(rows) if is_data(line)), len(rows))
    for number, line in rows[:first]:
        record.add("heading", line)
        if re.search("[0-9]", line):
            message = f"line {number}, {excerpt(line)}, was taken for a heading, not a peak"
            record.warnings.append(("stray text", message))
    return rows[first:]


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    names = [look_up(cell).bare for cell in cells]
    mz, intensity = (
        next((at for at, name in enumerate(names) if header.match(name)), None)
        for header in (_MZ_HEADER, _INTENSITY_HEADER)
    )
    return None if mz is None or intensity is None else (mz, intensity)


def _find_header(rows: list[_Row], delimiter: str) -> tuple[int, tuple[int, int]]:
    """Return the header's place, or -1, and the columns of m/z and intensity."""
    width = len(_cells(rows[-1][1], delimiter)) if rows else 0
    for at, (_, line) in enumerate(rows[: _MOST_HEADING_LINES + 1]):
        cells = _cells(line, delimiter)
        if cells[:1] == ["#"] and len(cells) > width:
            cells = cells[1:]
        # Names with spaces in them cannot be told apart in a table that spaces separate.
        if (columns := _named_columns(cells)) and (delimiter != " " or len(cells) <= width):
            # R's write.table has no name for its row numbers.
            shift = len(cells) == width - 1 and _counts_rows(rows[at + 1 :], delimiter)
            return at, (columns[0] + shift, columns[1] + shift)
    return -1, (0, 1)


def _counts_rows(rows: list[_Row], delimiter: str) -> bool:
    firsts = [_cells(line, delimiter)[0] for _, line in rows]
    return any(firsts == [str(at + start) for at in range(len(rows))] for start in (0, 1))


def _check_unnamed_columns(record: RawRecord, rows: list[_Row], delimiter: str) -> None:
    width = len(list(filter(None, _cells(rows[0][1], delimiter))))
    if width > 2 and len(rows) > 1 and _counts_rows(rows, delimiter):
        message = "its first column counts the rows; add a header that names m/z and intensity"
        record.refuse("unnamed columns", message)
    elif width > 3 or (width > 2 and record.fields[1:]):
        message = "its columns are not named m/z and intensity; the first two were read as those"
        record.warnings.append(("unnamed columns", message))


def _warn_of_doubts(
    record: RawRecord, peaks: list[tuple[int, float]], is_comma_in_doubt: bool
) -> None:
    if is_comma_in_doubt:
        message = "its commas were read as decimal marks; write pairs as 41:10 43:999"
        record.warnings.append(("decimal commas", message))
    falls = [(one, other) for one, other in itertools.pairwise(peaks) if other[1] < one[1]]
    if falls and all(other[0] > one[0] + 1 for one, other in falls):
        message = f"m/z starts again on line {falls[0][1][0]}, but all is read as one spectrum"
        record.warnings.append(("several spectra", message))


def _read_table(record: RawRecord, rows: list[_Row], delimiter: str) -> None:
    header, columns = _find_header(rows, delimiter)

    def pair(line: str) -> list[str]:
        cells = _cells(line, delimiter)
        return [cells[at] if at < len(cells) else "" for at in columns]

    def is_data(line: str) -> bool:
        return all(map(_DIGITS_ONLY.fullmatch, pair(line)))

    rows = rows[header + 1 :] if header >= 0 else _below_heading(record, rows, is_data)
    if header < 0 and rows:
        _check_unnamed_columns(record, rows, delimiter)
    peaks = []
    marks = {_decimal_mark(cell) for _, line in rows for cell in pair(line)} - {None}
    for number, line in rows:
        numbers = [_with_point(cell, marks) for cell in pair(line)] if is_data(line) else [None]
        if None in numbers:
            advice = "; write numbers without a thousands separator" if is_data(line) else ""
            message = f"unreadable peak on line {number}, {excerpt(line)}{advice}"
            record.refuse("unreadable peak line", message)
        else:
            with suppress(ValueError):
                peaks.append((number, float(numbers[0] or "")))
        record.add_peak_lines(number, " ".join(filter(None, numbers)))
    # `41,10 43,999` may be one peak or two.
    all_commas = all("," in cell for _, line in rows for cell in pair(line))
    _warn_of_doubts(record, peaks, bool(rows) and header < 0 and delimiter == " " and all_commas)


def _decimal_mark(cell: str) -> str | None:
    """Return the mark that a number proves to be the decimal one."""
    marks = re.sub("[^.,]", "", cell)
    if not marks or _EITHER_WAY.fullmatch(cell) or marks.count(marks[-1]) > 1:
        return None
    return marks[-1]


def _with_point(cell: str, marks: set[str | None]) -> str | None:
    """Spell a number plainly, given the decimal marks of its file. None if it is in doubt."""
    mark = _decimal_mark(cell) or ("," if marks == {","} else ".")
    if "," in cell and (len(marks) != 1 and _decimal_mark(cell) is None):
        return None
    whole, _, fraction = cell.partition(mark)
    groups = re.split("[.,' ]", whole)
    if any(len(group) != 3 for group in groups[1:]):
        return None
    return f"{''.join(groups)}.{fraction}" if fraction else "".join(groups)
