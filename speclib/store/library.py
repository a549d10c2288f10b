"""Reading one version of a stored library."""

import json
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from speclib.arrays import Flags, Integers, offsets_from
from speclib.errors import NotFoundError
from speclib.search.hit_table import LABEL_COLUMNS
from speclib.search.scorer import Batch, IndexKind
from speclib.store import indexes
from speclib.store.catalog import Part
from speclib.store.folder import Snapshot
from speclib.store.parts import EXTRA_KEYS
from speclib_schema import tables


class StoredLibrary:
    """Implements `speclib.search.library.Library`."""

    def __init__(self, snapshot: Snapshot, name: str, version: int | None = None) -> None:
        found = snapshot.catalog.version(name, version)
        self.name = name
        self.version = found.number
        self.parts = [snapshot.catalog.parts[identifier] for identifier in found.parts]
        self.count = sum(part.count for part in self.parts)
        self._snapshot = snapshot

    def candidate_count(self, family: str) -> int:
        return sum(part.candidates[family] for part in self.parts)

    def batches(self, kind: IndexKind) -> list[Batch]:
        return [each for part in self.parts for each in indexes.batches(self._snapshot, part, kind)]

    def extra_keys(self) -> list[str]:
        keys: set[str] = set()
        for part in self.parts:
            with self._snapshot.parquet(part.spectra) as file:
                keys.update(json.loads(file.metadata.metadata[EXTRA_KEYS]))
        return sorted(keys)

    def rows(self, spectrum_nos: Integers, columns: Sequence[str]) -> pa.Table:
        pieces = []
        for place, rows in _split(spectrum_nos - 1, [part.count for part in self.parts]):
            pieces += self._part_rows(self.parts[place], rows, columns)
        return pa.concat_tables(pieces)

    def spectrum(self, spectrum_no: int) -> pa.Table:
        if not isinstance(spectrum_no, int | np.integer) or not 1 <= spectrum_no <= self.count:
            raise NotFoundError(
                f"{self.name!r} has no spectrum {spectrum_no!r}. They run from 1 to {self.count}."
            )
        return self.rows(
            np.array([spectrum_no]), ["library", "spectrum_no", *tables.SPECTRUM.names]
        )

    def _part_rows(self, part: Part, rows: Integers, columns: Sequence[str]) -> list[pa.Table]:
        are_labels = tuple(columns) == LABEL_COLUMNS
        labels = indexes.labels(self._snapshot, part) if are_labels else None
        if labels is not None:
            taken = [labels[at].take(own) for at, own in _split(rows, list(map(len, labels)))]
            return [pa.Table.from_batches(taken)]
        with self._snapshot.parquet(part.spectra) as file:
            sizes = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
            return [
                file.read_row_group(at, list(columns), use_threads=False)
                .take(own)
                .cast(_schema_of(columns))
                for at, own in _split(rows, sizes)
            ]

    def stream(self, columns: Sequence[str], chosen: Flags | None = None) -> Iterator[pa.Table]:
        """Yield the spectra in order: all, or those flagged by spectrum_no."""
        for part in self.parts:
            with self._snapshot.parquet(part.spectra) as file:
                end = part.first_spectrum_no
                for group in range(file.num_row_groups):
                    start, end = end, end + file.metadata.row_group(group).num_rows
                    if chosen is None or chosen[start:end].any():
                        rows = file.read_row_group(group, list(columns), use_threads=False)
                        rows = rows if chosen is None else rows.filter(chosen[start:end])
                        yield rows.cast(_schema_of(columns))


def meeting(snapshot: Snapshot, libraries: Sequence[StoredLibrary], condition: str) -> list[Flags]:
    """Return for each library, by spectrum_no, which spectra meet a user's SQL condition."""
    from speclib.store.database import database_of

    flags = {library.name: np.zeros(library.count + 1, np.bool_) for library in libraries}
    parts = [part for library in libraries for part in library.parts]
    select = "library, list(spectrum_no)"
    for batch in database_of(snapshot).spectra_of(parts, select, condition, "GROUP BY 1", None):
        for name, spectrum_nos in zip(*batch.columns, strict=True):
            flags[name.as_py()][spectrum_nos.values.to_numpy()] = True
    return list(flags.values())


def _schema_of(columns: Sequence[str]) -> pa.Schema:
    return pa.schema([tables.STORED_SPECTRUM.field(name) for name in columns])


def _split(rows: Integers, sizes: list[int]) -> Iterator[tuple[int, Integers]]:
    """Share rising rows among consecutive pieces. Yield each piece with the rows within it."""
    starts = offsets_from(np.array(sizes))
    cuts = np.searchsorted(rows, starts)
    for piece in np.flatnonzero(np.diff(cuts)).tolist():
        yield piece, rows[cuts[piece] : cuts[piece + 1]] - starts[piece]
