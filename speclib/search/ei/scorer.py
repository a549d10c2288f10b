"""NIST's identity and similarity match factors for electron ionisation spectra."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.search import lanes
from speclib.search.ei.bounds import norms_between, stored_norms, upper_bounds
from speclib.search.ei.index import EiIndex, arrange_ei, lowest_mz, tile_at
from speclib.search.ei.links import NOTES_SIZE
from speclib.search.ei.nominal import nominal_peaks
from speclib.search.ei.queries import (
    CELL,
    SKETCH,
    EiQueries,
    EiRules,
    fill_cells,
    fill_sketch,
    range_start,
)
from speclib.search.ei.score import SHARED_PEAK, EiComparison, match_factors
from speclib.search.lanes import WIDTH
from speclib.search.scorer import MAX_BATCH_SPECTRA, Filtered, IndexBatch, IndexRecipe
from speclib.search.scratch import reused
from speclib.search.settings import Settings
from speclib.search.top import Filters, Top, score_promising
from speclib.support.arrays import MAX_MZ, Bytes, Floats, Floats32, Integers, Peaks, flat_peaks
from speclib.support.compiled import kernel

# Queries that visit a tile while it is in the processor's cache.
_QUERIES_AT_ONCE = 16
_BEYOND = int(MAX_MZ) + 2


class _Scratch(NamedTuple):
    sketches: NDArray[np.void]
    bounds: Floats32
    positions: Integers
    for_bounds: tuple[Floats32, Bytes]
    cells: NDArray[np.void]
    shared: NDArray[np.void]

    @classmethod
    def for_task(cls, queries: EiQueries, rows: Integers) -> "_Scratch":
        at_once, padded = min(len(rows), _QUERIES_AT_ONCE), MAX_BATCH_SPECTRA
        highest = int(queries.mz.max())
        return cls(
            reused("sketches", at_once, SKETCH),
            # The odd length keeps the rows from sharing cache sets.
            reused("bounds", at_once * (padded + 80), np.float32).reshape(at_once, -1),
            reused("positions", padded, np.int64),
            (np.empty(WIDTH, np.float32), reused("notes", NOTES_SIZE, np.uint8)),
            np.empty(highest + 2, CELL),
            np.empty(highest + 2, SHARED_PEAK),
        )


@dataclass(frozen=True)
class EiScorer:
    settings: Settings
    is_identity: bool
    kind: str

    @cached_property
    def index(self) -> IndexRecipe:
        s = self.settings
        return IndexRecipe(
            f"ei-1 boundary={float(s.bin_boundary)} top={s.max_intensity} zeros={s.keep_zeros:d}",
            self.kind,
            lambda spectra: arrange_ei(self.preprocess(spectra), s.max_intensity),
        )

    @cached_property
    def rules(self) -> EiRules:
        s = self.settings
        mz_min = -1 if s.mz_min is None else min(math.ceil(s.mz_min), _BEYOND)
        mz_max = _BEYOND - 1 if s.mz_max is None else min(math.floor(s.mz_max), _BEYOND - 1)
        return EiRules(self.is_identity, bool(s.reverse), mz_min, mz_max, s.algorithm is None)

    def preprocess(self, spectra: pa.Table) -> Peaks:
        return self._nominal(flat_peaks(spectra))

    def prepare(self, spectra: pa.Table) -> EiQueries:
        return self._within_range(self.preprocess(spectra))

    def prepare_lone(self, peaks: Peaks, precursor_mz: Floats, charges: Integers) -> EiQueries:
        return self._within_range(self._nominal(peaks))

    def _nominal(self, peaks: Peaks) -> Peaks:
        s = self.settings
        return nominal_peaks(peaks, s.bin_boundary, s.max_intensity, s.keep_zeros)

    def _within_range(self, nominal: Peaks) -> EiQueries:
        rules = self.rules
        in_range = (nominal.mz >= rules.mz_min) & (nominal.mz <= rules.mz_max)
        offsets, mz, intensity = nominal.only(in_range & (nominal.intensity > 0))
        whole_mz, heights = mz.astype(np.int32), intensity.astype(np.int32)
        return EiQueries(offsets, whole_mz, heights, lowest_mz(nominal))

    def scan(
        self, queries: EiQueries, rows: Integers, batches: Filtered, top: Top
    ) -> Iterator[None]:
        by_range_start = rows[queries.lowest_mz[rows].argsort()]
        scratch = _Scratch.for_task(queries, rows)
        for batch, filters in batches:
            _scan(queries, by_range_start, batch.view(EiIndex), self.rules, filters, top, scratch)
            yield

    def matched_mz(
        self, query: EiQueries, batch: IndexBatch, filters: Filters, top: Top
    ) -> tuple[Floats, Floats]:
        index = batch.view(EiIndex)
        mz, ours, theirs = np.intersect1d(query.mz, index.mz, return_indices=True)
        shared = mz[np.maximum(query.intensity[ours], index.intensity[theirs]) > 1].astype(float)
        return shared, shared


@kernel
def _scan(
    queries: EiQueries,
    rows: Integers,
    index: EiIndex,
    rules: EiRules,
    filters: Filters,
    top: Top,
    scratch: _Scratch,
) -> None:
    """Search with queries whose ranges start in rising order."""
    for first in range(0, len(rows), len(scratch.sketches)):
        block = rows[first : first + len(scratch.sketches)]
        for slot, query in enumerate(block):
            fill_sketch(scratch.sketches[slot], queries, query, rules, index.starts_below[0])
        for number in range(len(index.tile_first_band)):
            tile = tile_at(index, number)
            norms, cut_below = stored_norms(
                index, tile, range_start(queries, block[0], rules), rules
            )
            for slot, query in enumerate(block):
                start = range_start(queries, query, rules)
                if start > cut_below:
                    norms -= norms_between(index, tile, cut_below, start, rules)
                    cut_below = start
                sketch = scratch.sketches[slot]
                found = upper_bounds(
                    index, tile, norms, sketch, rules, top.floors[query], scratch.for_bounds
                )
                lanes.store(scratch.bounds[slot], tile.first_spectrum, found)
        for slot, query in enumerate(block):
            cells = scratch.cells[: fill_cells(scratch.cells, queries, query, rules)]
            start = range_start(queries, query, rules)
            data = EiComparison(cells, start, index, rules, scratch.shared)
            bounds = scratch.bounds[slot, : len(index.lowest_mz)]
            # The lanes that pad the last tile are no spectra.
            for lane in range(len(index.offsets) - 1, len(bounds)):
                bounds[lane] = 0
            score_promising(match_factors, data, bounds, scratch.positions, filters, top, query)
