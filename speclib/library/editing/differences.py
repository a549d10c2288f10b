"""What changed between two versions of a library, field by field."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from speclib.formats.rows import number_text, peak_lines
from speclib.library.editing.values import EXTRA, PEAKS
from speclib.library.stored import StoredLibrary
from speclib.storage.folder import Snapshot
from speclib.support.arrays import Integers
from speclib.support.options import check_number
from speclib_schema import tables

_COLUMNS = ["spectrum_no", *tables.SPECTRUM.names]
_ROWS_AT_ONCE = 8192


def diff(snapshot: Snapshot, name: str, old: int | None, new: int | None) -> pa.Table:
    for option, number in (("old", old), ("new", new)):
        check_number(option, number, 1, whole=True)
    history = snapshot.catalog.history(name)
    after = StoredLibrary(snapshot, name, history.versions[-1].number if new is None else new)
    if old is None and after.version == 1:
        return listed(after, after.numbers(), "added")
    before = StoredLibrary(snapshot, name, after.version - 1 if old is None else old)
    shared = np.intersect1d(before.numbers(), after.numbers(), assume_unique=True)
    moved = shared[before.files_of(shared) != after.files_of(shared)]
    pieces = [
        listed(before, np.setdiff1d(before.numbers(), shared, True), "deleted"),
        listed(after, np.setdiff1d(after.numbers(), shared, True), "added"),
    ]
    for start in range(0, len(moved), _ROWS_AT_ONCE):
        own = moved[start : start + _ROWS_AT_ONCE]
        pieces.append(edits_between(before.rows(own, _COLUMNS), after.rows(own, _COLUMNS)))
    return pa.concat_tables(pieces).sort_by("spectrum_no")


def listed(library: StoredLibrary, numbers: Integers, change: str) -> pa.Table:
    """Give each added or deleted spectrum one row, with its name."""
    names, nothing = library.rows(numbers, ["name"])["name"], pa.nulls(len(numbers), tables.TEXT)
    labels = [pa.repeat(text, len(numbers)) for text in (change, "name")]
    sides = [nothing, names] if change == "added" else [names, nothing]
    return pa.table([numbers, *labels, *sides], schema=tables.DIFFERENCE)


def edits_between(before: pa.Table, after: pa.Table) -> pa.Table:
    """Compare tables with the same spectra in the same order."""
    names = [name for name in tables.SPECTRUM.names if not before[name].equals(after[name])]
    if not set(names).isdisjoint(tables.PEAK_COLUMNS):
        names = list(dict.fromkeys([*names, *tables.PEAK_COLUMNS]))
    sides = (each.select(["spectrum_no", *names]).to_pylist() for each in (before, after))
    rows = [row for old, new in zip(*sides, strict=True) if old != new for row in _edits(old, new)]
    return pa.Table.from_pylist(rows, tables.DIFFERENCE)


def _edits(before: dict[str, Any], after: dict[str, Any]) -> Iterator[dict[str, Any]]:
    old, new = _as_texts(before), _as_texts(after)
    for field in old | new:
        if old.get(field) != new.get(field):
            row = before["spectrum_no"], "edited", field, old.get(field), new.get(field)
            yield dict(zip(tables.DIFFERENCE.names, row, strict=True))


def _as_texts(row: dict[str, Any]) -> dict[str, str | None]:
    """Write each field as `--set` would take it."""
    texts: dict[str, str | None] = {}
    for name, value in row.items():
        if name == "extra":
            texts |= {EXTRA + key: text for key, text in value}
        elif name == "mz":
            texts[PEAKS] = "; ".join(peak_lines(row))
        elif name == "synonyms":
            texts[name] = "|".join(value or ()) or None
        elif name not in tables.PEAK_COLUMNS:
            is_number = isinstance(value, float | int)
            texts[name] = number_text(float(value)) if is_number else value
    return texts
