"""Writing a table as an Excel workbook, in which text stays text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from speclib.support.errors import SpeclibError, excerpt
from speclib.support.temporary import temporary_folder

# Excel's limits. The writer would leave out whatever is beyond them.
_MOST_ROWS = 1_048_575
_MOST_COLUMNS = 16_384
_MOST_CHARACTERS = 32_767
_FIRST_INEXACT_INTEGER = 10**15
_WIDEST_COLUMN = 50


def encoded_workbook(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[bytes]:
    """Yield a workbook of one sheet. A value is None, a truth value, a number or text."""
    if len(names) > _MOST_COLUMNS:
        raise _beyond_excel(f"{_MOST_COLUMNS:,} columns")
    with temporary_folder() as folder:
        path = folder / "table.xlsx"
        options = {"constant_memory": True, "tmpdir": str(folder), "use_zip64": True}
        try:
            with xlsxwriter.Workbook(str(path), options) as book:
                _fill(book, names, rows)
        except FileCreateError as error:
            # It wraps the system's error.
            raise error.args[0] from None
        with path.open("rb") as file:
            yield from iter(lambda: file.read(1 << 20), b"")


def _fill(book: Any, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    sheet = book.add_worksheet()
    # With the format Text, a CAS number does not become a date even when its cell is edited.
    as_text = book.add_format({"num_format": "@"})
    heading = book.add_format({"num_format": "@", "bold": True})
    widths = [len(name) + 2 for name in names]
    for column, name in enumerate(names):
        sheet.write_string(0, column, name, heading)
    number = 0
    for number, row in enumerate(rows, 1):
        if number > _MOST_ROWS:
            raise _beyond_excel(f"{_MOST_ROWS:,} rows")
        for column, value in enumerate(row):
            if value is None:
                continue
            if isinstance(value, bool):
                sheet.write_boolean(number, column, value)
            elif _is_kept_as_number(value):
                sheet.write_number(number, column, value)
            else:
                text = str(value)
                if len(text.encode("utf-16-le")) > 2 * _MOST_CHARACTERS:
                    raise _beyond_excel(
                        f"{_MOST_CHARACTERS:,} characters in a cell, and "
                        f"{excerpt(names[column])} has more in row {number:,}"
                    )
                sheet.write_string(number, column, text, as_text)
                widths[column] = max(widths[column], len(text))
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(max(width + 2, 11), _WIDEST_COLUMN))
    sheet.freeze_panes(1, 0)
    if names:
        sheet.autofilter(0, 0, number, len(names) - 1)


def _is_kept_as_number(value: Any) -> bool:
    if isinstance(value, int):
        return abs(value) < _FIRST_INEXACT_INTEGER
    return isinstance(value, float)


def _beyond_excel(limit: str) -> SpeclibError:
    return SpeclibError(f"A workbook holds at most {limit}. Ask for less, or for CSV.")
