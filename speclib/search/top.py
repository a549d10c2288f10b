"""Filters and the best hits of each query: the part of a kernel that all scores share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from speclib.search import lanes
from speclib.search.lanes import WIDTH
from speclib.search.traits import Traits
from speclib.support.arrays import Flags, Floats, Floats32, Integers
from speclib.support.compiled import kernel, step, template

# A hit's key is its library's place in the search, shifted by this, plus its spectrum_no.
LIBRARY_SHIFT = 40

HIT = np.dtype(
    [
        ("score", np.float64),
        ("mf", np.float64),
        ("rmf", np.float64),
        ("matched_peaks", np.int64),
        ("key", np.int64),
        ("compound", np.int64),
    ]
)
# What a score gives for one pair: the first four fields of a hit.
PairScore = tuple[float, float, float, int]

# Keeps 1.1 against 1.0 inside a window of 0.1, whatever the rounding.
RETENTION_SLACK = 1e-9


class Top(NamedTuple):
    """A heap for each query, with its worst hit at the root."""

    heaps: NDArray[np.void]
    sizes: Integers
    # The score below which nothing can enter.
    floors: Floats
    per_compound: bool

    @classmethod
    def empty(cls, queries: int, hits: int, floor: float, per_compound: bool) -> "Top":
        sizes = np.zeros(queries, np.int64)
        return cls(np.empty((queries, hits), HIT), sizes, np.full(queries, floor), per_compound)

    def ranked(self) -> tuple[Integers, NDArray[np.void]]:
        """Return the number of hits of each query, and all hits in order."""
        hits = np.empty(self.sizes.sum(), HIT)
        _drain(self, hits)
        return self.sizes, hits


class Filters(NamedTuple):
    """Which pairs of the queries and one batch of a library may be hits."""

    queries: Traits
    candidates: Traits
    first_key: int
    # By spectrum_no; empty if all are allowed.
    allowed: Flags
    ri_tolerance: float
    rt_tolerance: float
    same_polarity: bool
    min_matched: int


@template
def score_promising(
    score: Callable[..., PairScore],
    data: Any,
    bounds: Floats32,
    positions: Integers,
    filters: Filters,
    top: Top,
    query: int,
) -> None:
    """Score the candidates whose upper bound reaches the query's floor, the likeliest first.

    A bound of 0 means that no peak is shared. `bounds` is used up; `positions` is scratch space.
    """
    wanted = top.heaps.shape[1] + 4
    while True:
        count, is_last = _take_best(bounds, top.floors[query], wanted, positions)
        for taken in range(count):
            candidate = positions[taken]
            if bounds[candidate] >= top.floors[query]:
                score_candidate(score, data, filters, top, query, candidate)
            bounds[candidate] = 0
        if is_last:
            break
        wanted *= 4


@template
def score_candidate(
    score: Callable[..., PairScore],
    data: Any,
    filters: Filters,
    top: Top,
    query: int,
    candidate: int,
) -> None:
    """Offer `score(data, query, candidate)` to the query's heap, if the pair passes the filters."""
    if _passes(filters, query, candidate):
        value, mf, rmf, matched_peaks = score(data, query, candidate)
        if matched_peaks >= filters.min_matched:
            key = filters.first_key + filters.candidates.number[candidate]
            compound = filters.candidates.compound[candidate]
            _offer(top, query, value, mf, rmf, matched_peaks, key, compound)


@step
def _passes(filters: Filters, query: int, candidate: int) -> bool:
    ours, theirs = filters.queries, filters.candidates
    number = theirs.number[candidate]
    # 0 marks a spectrum that an index holds but hides.
    if number == 0 or (len(filters.allowed) and not filters.allowed[number]):
        return False
    if filters.same_polarity and ours.polarity[query] * theirs.polarity[candidate] < 0:
        return False
    if filters.ri_tolerance == filters.rt_tolerance == np.inf:
        return True
    # A comparison with NaN is false, so an unknown retention passes.
    index_gap = abs(ours.retention_index[query] - theirs.retention_index[candidate])
    time_gap = abs(ours.retention_time[query] - theirs.retention_time[candidate])
    return not (
        index_gap > filters.ri_tolerance + RETENTION_SLACK
        or time_gap > filters.rt_tolerance + RETENTION_SLACK
    )


@step
def _take_best(
    bounds: Floats32, floor: float, wanted: int, positions: Integers
) -> tuple[int, bool]:
    """List about `wanted` of the highest bounds. Also say if no other reaches `floor`."""
    lowest = max(floor * (1 - 1e-6), 1e-30)
    count = _list_reaching(bounds, lowest, positions, 2 * wanted)
    if count <= 2 * wanted:
        return count, True
    best = lanes.float_lanes(0)
    for start in range(0, len(bounds), WIDTH):
        best = lanes.maximum(best, lanes.load(bounds, start))
    cut, too_high = lowest, lanes.largest(best)
    for _ in range(10):
        middle, count = (cut + too_high) / 2, 0
        if 2 * wanted <= WIDTH:
            # A few of the highest bounds seldom share a lane, so the lanes' best can stand for all.
            count = lanes.count_set_bits(lanes.mask_bits(best >= middle))
        else:
            for start in range(0, len(bounds), WIDTH):
                count += lanes.count_set_bits(lanes.mask_bits(lanes.load(bounds, start) >= middle))
        if count < wanted:
            too_high = middle
        else:
            cut = middle
            if count <= wanted + wanted // 4:
                break
    return _list_reaching(bounds, cut, positions, len(bounds)), cut == lowest


@step
def _list_reaching(bounds: Floats32, cut: float, positions: Integers, most: int) -> int:
    """List the bounds that reach `cut`, giving up once there are more than `most`."""
    count = 0
    for start in range(0, len(bounds), WIDTH):
        bits = lanes.mask_bits(lanes.load(bounds, start) >= cut)
        while bits:
            positions[count] = start + lanes.lowest_set_bit(bits)
            count += 1
            bits &= bits - np.uint64(1)
        if count > most:
            break
    return count


@step
def _is_worse(score: float, key: int, other: Any) -> bool:
    return bool(score < other.score or (score == other.score and key > other.key))


@step
def _offer(
    top: Top,
    query: int,
    score: float,
    mf: float,
    rmf: float,
    matched_peaks: int,
    key: int,
    compound: int,
) -> None:
    if score < top.floors[query]:
        return
    heap, size = top.heaps[query], top.sizes[query]
    # The hit that this one has to beat: that of the same compound, or the worst of a full heap.
    slot = 0 if size == len(heap) else size
    if top.per_compound and compound != 0:
        for other in range(size):
            if heap[other]["compound"] == compound:
                slot = other
    if slot < size:
        if _is_worse(score, key, heap[slot]):
            return
        slot = _sink(heap, size, slot, score, key)
    else:
        while slot > 0 and _is_worse(score, key, heap[(slot - 1) // 2]):
            heap[slot] = heap[(slot - 1) // 2]
            slot = (slot - 1) // 2
        top.sizes[query] += 1
    hit = heap[slot]
    hit.score, hit.mf, hit.rmf, hit.matched_peaks = score, mf, rmf, matched_peaks
    hit.key, hit.compound = key, compound
    if top.sizes[query] == len(heap):
        top.floors[query] = heap[0]["score"]


@step
def _sink(heap: NDArray[np.void], size: int, slot: int, score: float, key: int) -> int:
    """Move worse hits up into an emptied slot. Return where a hit of this score belongs."""
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and _is_worse(
            heap[child + 1]["score"], heap[child + 1]["key"], heap[child]
        ):
            child += 1
        if _is_worse(score, key, heap[child]):
            break
        heap[slot] = heap[child]
        slot = child
    return slot


@kernel
def merge(top: Top, other: Top) -> None:
    for query in range(len(top.sizes)):
        for hit in other.heaps[query, : other.sizes[query]]:
            _offer(top, query, hit.score, hit.mf, hit.rmf, hit.matched_peaks, hit.key, hit.compound)


@kernel
def _drain(top: Top, hits: NDArray[np.void]) -> None:
    start = 0
    for query in range(len(top.sizes)):
        heap = top.heaps[query]
        for last in range(top.sizes[query] - 1, -1, -1):
            hits[start + last] = heap[0]
            heap[_sink(heap, last, 0, heap[last]["score"], heap[last]["key"])] = heap[last]
        start += top.sizes[query]
