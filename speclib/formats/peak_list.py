"""A bare list of peaks, as pasted from a spreadsheet or an instrument's table: one query."""

from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath

from speclib.formats.peaks import is_peak_line
from speclib.formats.records import PeakLayout, RawRecord


def _unquoted(line: str) -> str:
    """Free the cells of a CSV row, keeping a comma inside quotes apart from one between them."""
    if '"' not in line:
        return line
    return line.replace('","', " ").replace(',"', " ").replace('",', " ").replace('"', "")


def looks_like_peak_list(lines: list[str]) -> bool:
    filled = [line for line in lines if line.strip(",; \t") and not line.startswith("#")]
    peak_lines = sum(is_peak_line(_unquoted(line)) for line in filled)
    return peak_lines > 0 and peak_lines >= len(filled) - 20


def read_peak_list(lines: Iterable[str], file: str) -> Iterator[RawRecord]:
    """Yield one record, named after the file. Text above the peaks is its heading."""
    name = PurePosixPath(file.removesuffix(".gz")).stem
    record = RawRecord(file, 1, PeakLayout.COLUMNS)
    record.add("name", name)
    for number, line in enumerate(lines, 1):
        if not line.strip(',;" \t') or line.startswith("#"):
            continue
        if record.peak_lines or _is_all_numbers(_unquoted(line)):
            record.add_peak_lines(number, _unquoted(line))
        else:
            record.add("heading", line)
    yield record


def _is_all_numbers(line: str) -> bool:
    """Tell the first peak from a title that starts with a number."""
    return is_peak_line(line) and all(map(is_peak_line, line.split()[1:2]))
