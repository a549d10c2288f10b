"""NIST's identity and similarity match factors for electron ionisation spectra.

docs/scores.md gives the definition.
"""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from speclib.arrays import MAX_MZ, Floats, Floats32, Integers, Peaks
from speclib.compiled import kernel, step
from speclib.search import ei_bounds, lanes
from speclib.search.ei_bounds import EiQueries, EiRules
from speclib.search.ei_index import SKETCHED_MZ, EiIndex, arrange_ei, lowest_mz, sketch_bytes
from speclib.search.lanes import WIDTH
from speclib.search.nominal import nominal_peaks
from speclib.search.scorer import IndexKind, arrays_in
from speclib.search.settings import Settings
from speclib.search.top import PairScore, Sieve, Top, score_promising
from speclib.search.traits import Traits

# Queries that visit a tile while it is in the processor's cache.
_QUERIES_AT_ONCE = 16
_BEYOND = int(MAX_MZ) + 2


@dataclass(frozen=True)
class EiScorer:
    settings: Settings
    is_identity: bool

    @property
    def index(self) -> IndexKind:
        s = self.settings
        return IndexKind(
            f"ei-1 boundary={float(s.bin_boundary)} top={s.max_intensity} zeros={s.keep_zeros:d}",
            "ei",
            lambda peaks, traits: arrange_ei(self.preprocess(peaks, traits)),
        )

    @property
    def _rules(self) -> EiRules:
        s = self.settings
        mz_min = -1 if s.mz_min is None else min(math.ceil(s.mz_min), _BEYOND)
        mz_max = _BEYOND - 1 if s.mz_max is None else min(math.floor(s.mz_max), _BEYOND - 1)
        return EiRules(self.is_identity, bool(s.reverse), mz_min, mz_max)

    def preprocess(self, peaks: Peaks, traits: Traits) -> Peaks:
        s = self.settings
        return nominal_peaks(peaks, s.bin_boundary, s.max_intensity, s.keep_zeros)

    def prepare(self, peaks: Peaks, traits: Traits) -> EiQueries:
        nominal, rules = self.preprocess(peaks, traits), self._rules
        in_range = (nominal.mz >= rules.mz_min) & (nominal.mz <= rules.mz_max)
        offsets, mz, intensity = nominal.only(in_range & (nominal.intensity > 0))
        whole_mz, heights = mz.astype(np.int32), intensity.astype(np.int32)
        return EiQueries(offsets, whole_mz, heights, sketch_bytes(intensity), lowest_mz(nominal))

    def scan(
        self, queries: EiQueries, rows: Integers, batch: pa.RecordBatch, sieve: Sieve, top: Top
    ) -> None:
        index = arrays_in(batch, EiIndex)
        by_range_start = rows[np.argsort(queries.lowest_mz[rows])]
        at_once, padded = min(len(rows), _QUERIES_AT_ONCE), len(index.lowest_mz)
        # The odd row lengths keep the rows from sharing cache sets.
        bounds = np.empty((at_once, padded + 80), np.float32)
        tables = np.empty((at_once, 2, SKETCHED_MZ + 136), np.float32)
        scratch = np.empty(WIDTH, np.float32), np.empty(padded, np.int64)
        _scan(queries, by_range_start, index, self._rules, sieve, top, bounds, tables, *scratch)

    def matched_mz(
        self, query: EiQueries, batch: pa.RecordBatch, sieve: Sieve, top: Top
    ) -> tuple[Floats, Floats]:
        index = arrays_in(batch, EiIndex)
        mz, ours, theirs = np.intersect1d(query.mz, index.mz, return_indices=True)
        shared = mz[np.maximum(query.intensity[ours], index.intensity[theirs]) > 1].astype(float)
        return shared, shared


@kernel
def _scan(
    queries: EiQueries,
    rows: Integers,
    index: EiIndex,
    rules: EiRules,
    sieve: Sieve,
    top: Top,
    bounds: Floats32,
    tables: Floats32,
    scratch: Floats32,
    positions: Integers,
) -> None:
    for first in range(0, len(rows), len(bounds)):
        block = rows[first : first + len(bounds)]
        for slot, query in enumerate(block):
            ei_bounds.tabulate_query(queries, query, rules, tables[slot, 0], tables[slot, 1])
        for tile in range(len(index.tile_first_mz)):
            norms, cut_below = ei_bounds.whole_norms(index, tile, rules), 0
            for slot, query in enumerate(block):
                start = ei_bounds.range_start(queries, query, rules)
                if start > cut_below:
                    norms -= ei_bounds.norms_between(index, tile, cut_below, start, rules)
                    cut_below = start
                tile_bounds = ei_bounds.upper_bounds(
                    index,
                    tile,
                    norms,
                    queries,
                    query,
                    rules,
                    tables[slot, 0],
                    tables[slot, 1],
                    top.floors[query],
                    scratch,
                )
                lanes.store(bounds[slot], tile * WIDTH, tile_bounds)
        for slot, query in enumerate(block):
            data, own_bounds = (queries, index, rules), bounds[slot, : len(positions)]
            score_promising(_match_factors, data, own_bounds, positions, sieve, top, query)


@step
def _match_factors(
    data: tuple[EiQueries, EiIndex, EiRules], query: int, spectrum: int
) -> PairScore:
    queries, index, rules = data
    ours, our_end = queries.offsets[query], queries.offsets[query + 1]
    theirs, their_end = index.offsets[spectrum], index.offsets[spectrum + 1]
    start = rules.mz_min
    if start < 0:
        start = max(queries.lowest_mz[query], index.lowest_mz[spectrum])
    while ours < our_end and queries.mz[ours] < start:
        ours += 1
    while theirs < their_end and index.mz[theirs] < start:
        theirs += 1

    dot = shared_norm = unshared_norm = library_norm = ratio_sum = link_weight = 0.0
    shared = links = 0
    # sqrt(Iq / Il) at the last shared peak, or 0 once the chain is broken.
    last_ratio = 0.0
    while True:
        our_mz = queries.mz[ours] if ours < our_end else _BEYOND
        their_mz = index.mz[theirs] if theirs < their_end else _BEYOND
        mz = min(our_mz, their_mz)
        if mz > rules.mz_max:
            break
        factor = np.float64(mz) if rules.is_identity else 1.0
        our_height = np.float64(queries.intensity[ours]) if our_mz == mz else 0.0
        their_height = np.float64(index.intensity[theirs]) if their_mz == mz else 0.0
        ours += our_mz == mz
        theirs += their_mz == mz
        if our_height <= 1 and their_height <= 1:
            continue
        library_norm += their_height * factor
        if our_mz != their_mz:
            unshared_norm += our_height * factor
            last_ratio = 0.0
            continue
        root = np.sqrt(our_height * their_height)
        dot += root * factor
        shared_norm += our_height * factor
        shared += 1
        ratio = root / their_height
        if last_ratio > 0 and rules.is_identity:
            ratio_sum += mz * min(ratio, last_ratio) / max(ratio, last_ratio)
            link_weight += mz
            links += 1
        last_ratio = ratio

    if shared == 0:
        return 0.0, 0.0, 0.0, 0
    link_term = ratio_sum / link_weight * links if links else 0.0
    mf = _match_factor(dot, (shared_norm + unshared_norm) * library_norm, shared, link_term, links)
    rmf = _match_factor(dot, shared_norm * library_norm, shared, link_term, links)
    return rmf if rules.reverse else mf, mf, rmf, shared


@step
def _match_factor(dot: float, norms: float, shared: int, link_term: float, links: int) -> float:
    # Identity gives a peak at m/z 0 no weight, so the norms can be 0.
    cosine = dot * dot / norms if dot > 0 else 0.0
    score = 1000 * (cosine * shared + link_term) / (shared + links) - 0.5
    # Rounded, so that scores which are equal on paper tie.
    return float(np.rint(score * 1e9) / 1e9)
