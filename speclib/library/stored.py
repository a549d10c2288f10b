"""Reading one version of a stored library."""

import json
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from speclib.formats.fields.kinds import is_kind
from speclib.library import indexes
from speclib.library.part_reader import PartReader, split_rows
from speclib.library.parts import EXTRA_KEYS
from speclib.search.hit_table import LABEL_COLUMNS
from speclib.search.scorer import Batch, IndexRecipe
from speclib.search.traits import polarities_of
from speclib.storage.folder import Snapshot
from speclib.support.arrays import Flags, Floats, Integers, floats_of
from speclib.support.errors import NotFoundError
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
        self._readers = [PartReader(snapshot, part) for part in self.parts]

    def kind_count(self, kind: str) -> int:
        return sum(reader.kind_counts()[kind] for reader in self._readers)

    def precursors(self) -> list[tuple[int, Floats]]:
        readers = (reader for reader in self._readers if reader.kind_counts()[tables.MSMS])
        return [
            run
            for reader in readers
            for run in reader.remembered("precursors", partial(_precursors, reader))
        ]

    def batches(self, recipe: IndexRecipe) -> list[Batch]:
        return [
            each for part in self.parts for each in indexes.batches(self._snapshot, part, recipe)
        ]

    def extra_keys(self) -> list[str]:
        keys: set[str] = set()
        for reader in self._readers:
            keys.update(json.loads(reader.metadata().metadata[EXTRA_KEYS]))
        return sorted(keys)

    def rows(self, spectrum_nos: Integers, columns: Sequence[str]) -> pa.Table:
        pieces = []
        for place, rows in split_rows(spectrum_nos - 1, [part.count for part in self.parts]):
            pieces += self._part_rows(self._readers[place], rows, columns)
        return pa.concat_tables(pieces)

    def spectrum(self, spectrum_no: int) -> pa.Table:
        if not isinstance(spectrum_no, int | np.integer) or not 1 <= spectrum_no <= self.count:
            raise NotFoundError(
                f"{self.name!r} has no spectrum {spectrum_no!r}. They run from 1 to {self.count}."
            )
        return self.rows(
            np.array([spectrum_no]), ["library", "spectrum_no", *tables.SPECTRUM.names]
        )

    def _part_rows(
        self, reader: PartReader, rows: Integers, columns: Sequence[str]
    ) -> list[pa.Table]:
        are_labels = tuple(columns) == LABEL_COLUMNS
        labels = indexes.labels(self._snapshot, reader.part) if are_labels else None
        if labels is None:
            return list(reader.take(rows, columns))
        taken = [labels[at].take(own) for at, own in split_rows(rows, list(map(len, labels)))]
        return [pa.Table.from_batches(taken)]

    def stream(self, columns: Sequence[str], chosen: Flags | None = None) -> Iterator[pa.Table]:
        """Yield the spectra in order: all, or those flagged by spectrum_no."""
        for reader in self._readers:
            yield from reader.stream(columns, chosen)


def _precursors(reader: PartReader) -> list[tuple[int, Floats]]:
    spectra = pa.concat_tables(reader.stream(["precursor_mz", "ion_mode", "kind"], None))
    mz, polarity = floats_of(spectra["precursor_mz"]), polarities_of(spectra)
    is_candidate = is_kind(spectra, tables.MSMS) & ~np.isnan(mz)
    return [(sign, np.sort(mz[is_candidate & (polarity == sign)])) for sign in (-1, 0, 1)]
