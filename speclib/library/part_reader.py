"""Reading the spectra of one part, whichever format it was stored in."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from speclib.library import format1
from speclib.storage.arrow_files import map_batches
from speclib.storage.catalog import Part, StoredFile
from speclib.storage.checksums import DamagedError, ForbiddenError
from speclib.storage.folder import Snapshot
from speclib.support import feedback
from speclib.support.arrays import Flags, Integers, offsets_from
from speclib_schema import tables

Result = TypeVar("Result")

# A whole row group has to be decoded for these, so it is kept for the next few.
_FEW_ROWS = 100


class PartReader(NamedTuple):
    snapshot: Snapshot
    part: Part

    def metadata(self) -> pq.FileMetaData:
        with self.snapshot.parquet(self.part.spectra) as file:
            return file.metadata

    def kind_counts(self) -> dict[str, int]:
        if self.part.format_version > 1:
            return self.part.candidates

        def count() -> dict[str, int]:
            counts = np.bincount(self.findings()["kind"], minlength=len(tables.KINDS))
            return dict(zip(tables.KINDS, counts.tolist(), strict=True))

        return self.remembered("counts", count)

    def numbers(self) -> Integers:
        """Return the rising spectrum_no of its rows."""
        if self.part.patch is None:
            return np.arange(self.part.count) + self.part.first_spectrum_no
        return self.remembered("numbers", partial(self._numbers_in, self.part.spectra))

    def replaced(self) -> Integers:
        """Return the numbers that it takes out of earlier parts."""
        if self.part.patch is None:
            return np.empty(0, np.int64)
        return self.remembered("replaced", partial(self._numbers_in, self.part.patch.replaced))

    def _numbers_in(self, stored: StoredFile) -> Integers:
        with self.snapshot.parquet(stored) as file:
            return np.asarray(file.read(["spectrum_no"], use_threads=False)[0], np.int64)

    def findings(self) -> pa.RecordBatch:
        """Return what format1.py finds out about a part of that format."""

        def find() -> pa.RecordBatch:
            file = self.part.indexes.get(format1.FINDINGS)
            stored = mapped_index(self.snapshot, file, lambda batch: batch)
            return stored[0] if stored else format1.findings(self.snapshot, self.part)

        return self.remembered("findings", find)

    def remembered(self, purpose: str, make: Callable[[], Result]) -> Result:
        """Work something out once for as long as the snapshot lives."""
        key = self.part.spectra.path, purpose
        if key not in self.snapshot.cache:
            self.snapshot.cache[key] = make()
        result: Result = self.snapshot.cache[key]
        return result

    def read(self, groups: Sequence[int], columns: Sequence[str]) -> pa.Table:
        """Read consecutive row groups."""
        with self.snapshot.parquet(self.part.spectra) as file:
            return self._read(file, groups, columns)

    def take(self, rows: Integers, columns: Sequence[str]) -> Iterator[pa.Table]:
        """Yield rising rows, a row group at a time."""
        if not len(rows):
            return
        pieces = split_rows(rows, self.remembered("sizes", self._group_sizes))
        if len(rows) <= _FEW_ROWS:
            for group, own in pieces:
                read = partial(self.read, [group], columns)
                yield self.snapshot.derived(self.part.spectra, (group, *columns), read).take(own)
            return
        with self.snapshot.parquet(self.part.spectra) as file:
            for group, own in pieces:
                yield self._read(file, [group], columns).take(own)

    def _group_sizes(self) -> list[int]:
        with self.snapshot.parquet(self.part.spectra) as file:
            return _group_sizes(file)

    def stream(self, columns: Sequence[str], chosen: Flags | None) -> Iterator[pa.Table]:
        """Yield the spectra in order: all, or of an import those flagged by spectrum_no."""
        with self.snapshot.parquet(self.part.spectra) as file:
            end = self.part.first_spectrum_no
            for group, size in enumerate(_group_sizes(file)):
                start, end = end, end + size
                if chosen is None or chosen[start:end].any():
                    rows = self._read(file, [group], columns)
                    yield rows if chosen is None else rows.filter(chosen[start:end])

    def _read(
        self, file: pq.ParquetFile, groups: Sequence[int], columns: Sequence[str]
    ) -> pa.Table:
        lacks_kind = self.part.format_version == 1 and "kind" in columns
        stored = [name for name in columns if name != "kind" or not lacks_kind]
        rows = file.read_row_groups(groups, stored, use_threads=False)
        if lacks_kind:
            sizes = _group_sizes(file)
            own = self.findings().slice(sum(sizes[: groups[0]]), sum(sizes[at] for at in groups))
            rows = rows.add_column(list(columns).index("kind"), "kind", format1.kind_names(own))
        return rows.cast(pa.schema([tables.STORED_SPECTRUM.field(name) for name in columns]))


def _group_sizes(file: pq.ParquetFile) -> list[int]:
    return [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]


def split_rows(rows: Integers, sizes: list[int]) -> Iterator[tuple[int, Integers]]:
    """Share rising rows among consecutive pieces. Yield each piece with the rows within it."""
    starts = offsets_from(np.array(sizes))
    cuts = np.searchsorted(rows, starts)
    for piece in np.flatnonzero(np.diff(cuts)).tolist():
        yield piece, rows[cuts[piece] : cuts[piece + 1]] - starts[piece]


def mapped_index(
    snapshot: Snapshot, file: StoredFile | None, convert: Callable[[pa.RecordBatch], Any]
) -> list[Any] | None:
    """Return a stored index's batches, or None if there is no such index that is whole."""
    if file is None:
        return None
    try:
        return snapshot.opened(file, lambda path: list(map(convert, map_batches(path))))
    except DamagedError as error:
        feedback.warn(
            f"The index {file.path} is damaged ({error.reason}). The search does without it, more "
            "slowly. Run `speclib reindex`."
        )
    except ForbiddenError as error:
        feedback.warn(f"{error} Until then, searches do without this index, more slowly.")
    return None
