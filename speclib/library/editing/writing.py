"""Publishing a change as a new version. library/patches.py shows how it is stored."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from speclib.library.indexes import with_default_indexes
from speclib.library.part_reader import PartReader
from speclib.library.parts import Piece, write_pieces
from speclib.library.patches import NOWHERE, places_in
from speclib.library.stored import StoredLibrary, StoredParts
from speclib.storage.catalog import Part, Patch
from speclib.storage.folder import Transaction
from speclib.support.arrays import Integers
from speclib_schema import tables

# Every part costs each search some time, so a new patch takes in the last one if that is small,
# or not much larger than itself. After 500 single changes a version has about three.
_SMALL = 32
_GROWTH = 4
_NUMBERED = ["spectrum_no", *tables.SPECTRUM.names]


class Change(NamedTuple):
    # The added and edited spectra, by rising `spectrum_no`, which is their first column.
    spectra: pa.Table
    deleted: Integers = np.empty(0, np.int64)
    notes: pa.Table = tables.NOTE.empty_table()
    # As `tables.SOURCE`, without `part` and `position`.
    sources: Sequence[dict[str, str]] = ()


def publish(
    transaction: Transaction,
    library: StoredLibrary,
    change: Change,
    action: str,
    comment: str | None,
) -> int:
    """Return the number of the new version."""
    snapshot, version = transaction.snapshot, transaction.catalog.version(library.name)
    parts, touched = list(library.parts), np.union1d(change.spectra["spectrum_no"], change.deleted)
    while parts[-1].patch and _size(parts[-1]) < max(_SMALL, _GROWTH * len(touched)):
        earlier = PartReader(snapshot, parts.pop())
        change = _on_top_of(earlier, change, touched)
        touched = np.union1d(touched, np.union1d(earlier.numbers(), earlier.replaced()))

    owners = places_in(snapshot, parts).part
    replaced = touched[touched < len(owners)]
    replaced = replaced[owners[replaced] != NOWHERE]
    kinds = StoredParts(snapshot, parts).rows(replaced, ["kind"])["kind"]
    numbers, spectra = (
        change.spectra["spectrum_no"].to_numpy(),
        change.spectra.select(_NUMBERED[1:]),
    )
    pieces = [Piece(numbers, spectra, change.notes)]
    identifier, part = write_pieces(transaction, library.name, pieces, change.sources)
    listed = pa.table([pa.repeat(identifier, len(replaced)), replaced], schema=tables.REPLACED)
    patch = Patch(transaction.write_table(listed), dict(Counter(kinds.to_pylist())))
    part = with_default_indexes(transaction, dataclasses.replace(part, patch=patch), 1)
    catalog = transaction.catalog.with_entry("parts", identifier, part).with_version(
        library.name,
        [*version.parts[: len(parts)], identifier],
        action,
        version.description,
        comment,
        int(numbers.max(initial=0)),
    )
    transaction.publish(catalog)
    return catalog.version(library.name).number


def _size(part: Part) -> int:
    return max(part.count, sum(part.patch.kinds.values()) if part.patch else 0)


def _on_top_of(earlier: PartReader, change: Change, touched: Integers) -> Change:
    rows = np.flatnonzero(~np.isin(earlier.numbers(), touched))
    spectra = pa.concat_tables([*earlier.take(rows, _NUMBERED), change.spectra])
    snapshot, part = earlier
    with snapshot.parquet(part.notes) as notes, snapshot.parquet(part.sources) as sources:
        return change._replace(
            spectra=spectra.sort_by("spectrum_no"),
            notes=pa.concat_tables([notes.read(tables.NOTE.names), change.notes]),
            sources=[
                *sources.read().drop_columns(["part", "position"]).to_pylist(),
                *change.sources,
            ],
        )


def numbered(numbers: Integers, spectra: pa.Table) -> pa.Table:
    columns = [pa.array(numbers, tables.ORDINAL), *spectra.select(tables.SPECTRUM.names).columns]
    return pa.table(columns, schema=pa.schema([tables.SPECTRUM_NO, *tables.SPECTRUM]))
