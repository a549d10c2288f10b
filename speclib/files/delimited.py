"""Splitting text into rows of cells, by tabs, commas or semicolons."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from typing import IO

from speclib.files import limits
from speclib.files.text import TextLines
from speclib.support import feedback
from speclib.support.errors import FormatError

DELIMITERS = ("\t", ";", ",")
_SPACE_AFTER_QUOTE = re.compile(r'" +(?=[,;\t|])')


def untrimmed_lines(
    stream: IO[bytes], name: str, on_bytes: Callable[[int], None] = lambda size: None
) -> Iterator[str]:
    """Yield lines with their outer tabs, which stand for empty cells."""
    lines = TextLines(stream, name, on_bytes)
    for _, text in lines.blocks():
        yield from text.split("\n")
    if lines.first_legacy_line is not None:
        feedback.warn(
            f"{name}:{lines.first_legacy_line}: is not UTF-8, and was read as Windows-1252. "
            "If letters look wrong, save the file as UTF-8."
        )


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split one line into trimmed cells. If its quotes do not pair up, it is one cell.

    The delimiter " " stands for any run of white space.
    """
    if delimiter == " ":
        line = " ".join(line.split())
    if delimiter == "\t" or '"' not in line:
        return [_unquoted(cell.strip()).strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for _, row in quoted_rows([line], delimiter, "", 1) for cell in row]
    except FormatError:
        return [line]


def rows_of(
    lines: Iterable[str], delimiter: str, name: str, first_line: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that has any content, with the number of its line."""
    if delimiter == "\t":
        rows = _tabbed_rows(lines, first_line)
    else:
        rows = quoted_rows(lines, delimiter, name, first_line)
    for number, cells in rows:
        if any(map(str.strip, cells[limits.COLUMNS :])):
            raise limits.LimitError.of(f"{name}:{number}", "the row", limits.COLUMNS, "columns")
        if any(map(str.strip, cells)):
            yield number, cells[: limits.COLUMNS]


def _tabbed_rows(lines: Iterable[str], first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Split at every tab, and remove only quotes around a whole cell, as R and Excel write them."""
    for number, line in enumerate(lines, first_line):
        cells = line.split("\t")
        yield number, list(map(_unquoted, cells)) if '"' in line else cells


def _unquoted(cell: str) -> str:
    inside = cell[1:-1]
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"' and '"' not in inside.replace('""', "")
    return inside.replace('""', '"') if is_quoted else cell


def quoted_rows(
    lines: Iterable[str], delimiter: str, name: str, first_line: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield every row of a table in which a quoted cell may hold delimiters and line breaks."""
    ended = (_SPACE_AFTER_QUOTE.sub('"', line.rstrip()) + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = first_line
    try:
        for cells in reader:
            yield number, cells
            number = first_line + reader.line_num
    except csv.Error as error:
        raise FormatError(f"{name}:{number}: the quotes do not pair up ({error}).") from None
