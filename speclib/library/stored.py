"""Reading one version of a stored library."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.formats.fields.kinds import is_kind
from speclib.library import indexes
from speclib.library.part_reader import PartReader, split_rows
from speclib.library.parts import EXTRA_KEYS
from speclib.library.patches import NOWHERE, hidden_in, places_in
from speclib.library.summaries import kind_counts
from speclib.search.hit_table import LABEL_COLUMNS
from speclib.search.scorer import Batch, IndexRecipe
from speclib.search.traits import polarities_of
from speclib.storage.catalog import Part
from speclib.storage.folder import Snapshot
from speclib.support.arrays import Flags, Floats, Integers, floats_of
from speclib.support.errors import NotFoundError
from speclib_schema import tables

Result = TypeVar("Result")

_ROWS_A_PIECE = 16_384


class StoredParts:
    """The spectra of some parts, without those that the patches among them take out."""

    def __init__(self, snapshot: Snapshot, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.readers = [PartReader(snapshot, part) for part in parts]
        self._snapshot = snapshot
        self._has_patches = any(part.patch for part in parts)

    @property
    def count(self) -> int:
        return sum(p.count - (sum(p.patch.kinds.values()) if p.patch else 0) for p in self.parts)

    def kind_count(self, kind: str) -> int:
        return kind_counts(self._snapshot, self.parts)[kind]

    def numbers(self) -> Integers:
        return np.flatnonzero(places_in(self._snapshot, self.parts).part != NOWHERE)

    def flags(self) -> Flags:
        """Return a false flag for every spectrum_no that any part has, and for 0."""
        return np.zeros(len(places_in(self._snapshot, self.parts).part), np.bool_)

    def files_of(self, spectrum_nos: Integers) -> NDArray[np.object_]:
        paths = np.array([part.spectra.path for part in self.parts], object)
        return np.asarray(paths[places_in(self._snapshot, self.parts).part[spectrum_nos]])

    def precursors(self) -> list[tuple[int, Floats]]:
        return (
            self._remembered("precursors", self._precursors) if self.kind_count(tables.MSMS) else []
        )

    def _precursors(self) -> list[tuple[int, Floats]]:
        spectra = pa.concat_tables(self.stream(["precursor_mz", "ion_mode", "kind"]))
        mz, polarity = floats_of(spectra["precursor_mz"]), polarities_of(spectra)
        is_candidate = is_kind(spectra, tables.MSMS) & ~np.isnan(mz)
        return [(sign, np.sort(mz[is_candidate & (polarity == sign)])) for sign in (-1, 0, 1)]

    def batches(self, recipe: IndexRecipe) -> list[Batch]:
        found = [indexes.batches(self._snapshot, part, recipe) for part in self.parts]
        if self._has_patches:
            hidden = self._remembered("hidden", partial(hidden_in, self._snapshot, self.parts))
            found = [
                [_without(batch, numbers) for batch in own] if len(numbers) else own
                for own, numbers in zip(found, hidden, strict=True)
            ]
        return [batch for own in found for batch in own]

    def extra_keys(self) -> list[str]:
        keys: set[str] = set()
        for reader in self.readers:
            keys.update(json.loads(reader.metadata().metadata[EXTRA_KEYS]))
        return sorted(keys)

    def labels(self, spectrum_nos: Integers) -> pa.RecordBatch | None:
        found = indexes.labels(self._snapshot, self.parts[0])
        rows = spectrum_nos - 1
        if self._has_patches:
            places = places_in(self._snapshot, self.parts)
            if places.part[spectrum_nos].any():
                return None
            rows = places.row[spectrum_nos]
        return found[0].take(pa.array(rows)) if found and rows.max() < len(found[0]) else None

    def rows(self, spectrum_nos: Integers, columns: Sequence[str]) -> pa.Table:
        if not len(spectrum_nos):
            return tables.STORED_SPECTRUM.empty_table().select(columns)
        if len(self.parts) == 1:
            return pa.concat_tables(self._part_rows(self.readers[0], spectrum_nos - 1, columns))
        owners, rows = (each[spectrum_nos] for each in places_in(self._snapshot, self.parts))
        table = pa.concat_tables(
            piece
            for place in np.unique(owners)
            for piece in self._part_rows(self.readers[place], rows[owners == place], columns)
        )
        if (np.diff(owners) >= 0).all():
            return table
        return table.take(np.argsort(np.argsort(owners, kind="stable")))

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
        if not self._has_patches:
            for reader in self.readers:
                yield from reader.stream(columns, chosen)
            return
        numbers = self.numbers() if chosen is None else np.flatnonzero(chosen)
        for start in range(0, len(numbers), _ROWS_A_PIECE):
            yield self.rows(numbers[start : start + _ROWS_A_PIECE], columns)

    def _remembered(self, purpose: str, make: Callable[[], Result]) -> Result:
        """Work something out once for as long as the snapshot lives."""
        key = purpose, *(part.spectra.path for part in self.parts)
        if key not in self._snapshot.cache:
            self._snapshot.cache[key] = make()
        result: Result = self._snapshot.cache[key]
        return result


class StoredLibrary(StoredParts):
    """Implements `speclib.search.library.Library`."""

    def __init__(self, snapshot: Snapshot, name: str, version: int | None = None) -> None:
        found = snapshot.catalog.version(name, version)
        super().__init__(snapshot, snapshot.catalog.parts_of(found))
        self.name = name
        self.version = found.number

    def check_has(self, spectrum_no: Any) -> None:
        owners = places_in(self._snapshot, self.parts).part
        is_whole = isinstance(spectrum_no, int | np.integer) and not isinstance(spectrum_no, bool)
        is_inside = is_whole and 0 < spectrum_no < len(owners)
        if not is_inside or owners[spectrum_no] == NOWHERE:
            why = "It was deleted." if is_inside else f"They run from 1 to {len(owners) - 1}."
            raise NotFoundError(f"{self.name!r} has no spectrum {spectrum_no!r}. {why}")

    def spectrum(self, spectrum_no: int) -> pa.Table:
        self.check_has(spectrum_no)
        return self.rows(
            np.array([spectrum_no]), ["library", "spectrum_no", *tables.SPECTRUM.names]
        )


def _without(batch: Batch, numbers: Integers) -> Batch:
    if callable(batch):
        return lambda: (built := batch()) and built.without(numbers)
    return batch.without(numbers)
