"""A spreadsheet of corrections, keyed by `spectrum_no`."""

import re
from typing import Any

import numpy as np

from speclib.files.sheets import Sheet, read_sheet
from speclib.files.sources import PathLike
from speclib.formats.fields.keys import look_up
from speclib.formats.fields.values import is_missing
from speclib.library.editing.values import Assignments, field_named, value_for
from speclib.library.stored import StoredLibrary
from speclib.support import feedback
from speclib.support.arrays import Integers
from speclib.support.errors import FormatError, SpeclibError, excerpt
from speclib_schema import tables

# In a cell. An empty one leaves its field as it is.
CLEAR = "NULL"
_NUMBERS = [field.name for field in tables.SPECTRUM if field.type == tables.NUMBER]
# A spreadsheet saves a number as it shows it, with about this many digits.
_DIGITS_SHOWN = 7


def read(path: PathLike) -> Sheet:
    return read_sheet(path, lambda title: look_up(title).bare == "spectrumno", "spectrum_no")


def assignments_in(
    sheet: Sheet, library: StoredLibrary
) -> tuple[Integers, list[Assignments], list[str]]:
    """Return rising numbers, with each one's values and its place in the file."""
    titles = {look_up(title).bare: title for title in sheet.titles}
    fields = _fields_of(sheet, library)
    found: dict[int, tuple[Assignments, str]] = {}
    for place, cells in sheet.rows:
        try:
            named = cells.get(titles.get("library", ""), "")
            if named not in ("", library.name):
                raise FormatError(f"this row is of the library {named!r}, not {library.name!r}.")
            number = _number_in(cells[titles["spectrumno"]], library)
            if number in found:
                raise FormatError(f"spectrum {number} is also at {found[number][1]}.")
            values = {
                field: value_for(field, title, None if cells[title] == CLEAR else cells[title])
                for title, field in fields.items()
                if _is_stated(cells[title])
            }
        except SpeclibError as error:
            raise FormatError(f"{place}: {error}") from None
        found[number] = values, place
    numbers = np.array(sorted(found), np.int64)
    for number, row in zip(numbers, library.rows(numbers, _NUMBERS).to_pylist(), strict=True):
        _drop_rounded(found[number][0], row)
    return numbers, [found[each][0] for each in numbers], [found[each][1] for each in numbers]


def _is_stated(cell: str) -> bool:
    """R and pandas write NA or NaN where a spreadsheet has an empty cell. Na is sodium."""
    return cell in (CLEAR, "Na") or not is_missing(cell)


def _fields_of(sheet: Sheet, library: StoredLibrary) -> dict[str, str]:
    fields: dict[str, str] = {}
    passed, known = [], library.extra_keys()
    for title in sheet.titles:
        bare = look_up(title).bare
        if bare in ("numpeaks", "splash"):
            passed.append(title)
        elif bare not in ("spectrumno", "library", "libraryversion"):
            try:
                field = field_named(title, known)
            except SpeclibError as error:
                raise FormatError(f"{sheet.header_place}: {error}") from None
            if field in fields.values():
                raise FormatError(f"{sheet.header_place}: two columns set the field {field}.")
            fields[title] = field
    if not fields:
        raise FormatError(f"{sheet.header_place}: there is no column with a field to correct.")
    if passed:
        feedback.remark(
            f"{sheet.name}: passed over {' and '.join(passed)}, which the peaks decide."
        )
    return fields


def _number_in(cell: str, library: StoredLibrary) -> int:
    # A spreadsheet may write 1234 as 1,234 or 1234.0.
    whole = re.fullmatch(r"([0-9]{1,15})(?:[.,]0{1,2})?|[0-9]{1,3}(?:[,.'\s][0-9]{3}){1,4}", cell)
    if whole is None:
        raise FormatError(f"{excerpt(cell)} is not a spectrum_no.")
    number = int(whole[1] or re.sub(r"\D", "", cell))
    library.check_has(number)
    return number


def _drop_rounded(values: Assignments, stored: dict[str, Any]) -> None:
    for name in _NUMBERS:
        new, old = values.get(name), stored[name]
        if new and old and any(float(f"{old:.{n}g}") == new for n in range(_DIGITS_SHOWN, 17)):
            del values[name]
