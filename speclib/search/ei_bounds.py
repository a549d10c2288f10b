"""Upper bounds on the EI scores, for 64 library spectra at a time.

Identity is (C * n1 + R/M * n2) / (n1 + n2). From the sketch, n1 and n2 come out exactly, and C and
R/M as upper bounds. Each step below errs only upwards, so no hit is ever lost.
"""

from typing import NamedTuple

import numpy as np

from speclib.arrays import Bytes, Floats32, Integers, Integers32
from speclib.compiled import step
from speclib.search import lanes
from speclib.search.ei_index import SKETCHED_MZ, WEAK, EiIndex
from speclib.search.lanes import WIDTH, Lanes

# `lanes.tiny_floats` gives sqrt(I) * 2**-126. The factor is undone in two steps to stay in range.
_FIRST_SCALE, _SECOND_SCALE = 2.0**90, 2.0**36
# Covers the rounding of 32-bit sums over as many as SKETCHED_MZ terms.
_ROUNDING = 0.0005
_ANY_SCORE = 1001.0

# A byte is off from 32 * log2(sqrt(I)) + 32 by -2.76 to +1, so the four in a link's ratio of
# ratios are off by less than this.
LINK_SLACK = 8
# The shortfall of a link, 1 - min(rho, rho') / max(rho, rho'), is counted in 15ths.
SHORTFALL_UNITS = 15
_MAX_SHORTFALL = 11
# Links are summed in bytes over a run of peaks, then weighted by the run's extreme m/z.
_RUN_PEAKS = 255 // _MAX_SHORTFALL
_RUN_SPREAD = 1.25


class EiQueries(NamedTuple):
    """The queries' peaks within the m/z range, without zeros."""

    offsets: Integers
    mz: Integers32
    intensity: Integers32
    sketch: Bytes
    lowest_mz: Integers32


class EiRules(NamedTuple):
    is_identity: bool
    reverse: bool
    # -1 starts the range at the larger of the two spectra's lowest m/z.
    mz_min: int
    mz_max: int


@step
def range_start(queries: EiQueries, query: int, rules: EiRules) -> int:
    """Return the m/z below which library peaks are ignored."""
    return int(queries.lowest_mz[query]) if rules.mz_min < 0 else rules.mz_min


@step
def tabulate_query(
    queries: EiQueries, query: int, rules: EiRules, weights: Floats32, norms: Floats32
) -> None:
    """Fill `weights` by m/z for the dot product, and UU by a library spectrum's lowest m/z."""
    total, above = 0.0, SKETCHED_MZ
    for peak in range(queries.offsets[query + 1] - 1, queries.offsets[query] - 1, -1):
        mz, intensity = queries.mz[peak], queries.intensity[peak]
        factor = mz if rules.is_identity else 1
        if mz < SKETCHED_MZ:
            weights[mz] = np.sqrt(np.float64(intensity)) * factor * _FIRST_SCALE
            for lowest in range(mz + 1, above):
                norms[lowest] = total
            above = mz + 1
        if intensity > 1:
            total += np.float64(intensity) * factor
    for lowest in range(above if rules.mz_min < 0 else SKETCHED_MZ):
        norms[lowest] = total


@step
def whole_norms(index: EiIndex, tile: int, rules: EiRules) -> Lanes:
    """Return a lower bound on LL for a range that has no lower end yet."""
    stored = index.weighted_norm if rules.is_identity else index.plain_norm
    norms = lanes.load(stored, tile * WIDTH) * (1 - _ROUNDING)
    return norms - norms_between(index, tile, rules.mz_max + 1, SKETCHED_MZ, rules)


@step
def norms_between(index: EiIndex, tile: int, low: int, high: int, rules: EiRules) -> Lanes:
    """Return an upper bound on what the m/z from `low` up to, not including, `high` add to LL."""
    origin, first_mz, end_mz = _rows(index, tile)
    total = lanes.float_lanes(0)
    for mz in range(max(low, first_mz), min(high, end_mz)):
        root = lanes.tiny_floats(lanes.load(index.sketch, origin + mz * WIDTH)) * 2.0**126
        total += root * root * (mz if rules.is_identity else 1)
    return total


@step
def _rows(index: EiIndex, tile: int) -> tuple[int, int, int]:
    """Return where a row for m/z 0 would start, the tile's first m/z, and that past its last."""
    start, first_mz = index.tile_offsets[tile], index.tile_first_mz[tile]
    rows = (index.tile_offsets[tile + 1] - start) // WIDTH
    return start - first_mz * WIDTH, first_mz, first_mz + rows


@step
def upper_bounds(
    index: EiIndex,
    tile: int,
    library_norms: Lanes,
    queries: EiQueries,
    query: int,
    rules: EiRules,
    weights: Floats32,
    norms: Floats32,
    floor: float,
    scratch: Floats32,
) -> Lanes:
    """Bound one query's scores against a tile. `weights` and `norms` are from `tabulate_query`."""
    origin, first_mz, end_mz = _rows(index, tile)
    if first_mz == end_mz:
        for lane in range(WIDTH):
            scratch[lane] = _ANY_SCORE if tile * WIDTH + lane < len(index.offsets) - 1 else 0
        return lanes.load(scratch, 0)
    start, end = queries.offsets[query], queries.offsets[query + 1]
    while start < end and queries.mz[start] < first_mz:
        start += 1
    while start < end and queries.mz[end - 1] >= end_mz:
        end -= 1
    mzs = queries.mz[start:end]

    dot = lanes.float_lanes(0)
    for mz in mzs:
        row = lanes.load(index.sketch, origin + mz * WIDTH)
        dot += lanes.tiny_floats(row) * weights[np.uint32(mz)]
    dot = dot * _SECOND_SCALE
    if rules.reverse:
        query_norms = _shared_norms(index.sketch, origin, mzs, queries.intensity[start:end], rules)
    else:
        lowest = index.lowest_mz[tile * WIDTH : (tile + 1) * WIDTH]
        for lane in range(WIDTH):
            scratch[lane] = norms[np.uint32(lowest[lane])]
        query_norms = lanes.load(scratch, 0)
    # Where a norm's lower bound is 0, the quotient is infinite or NaN, and 1 is taken.
    cosine = dot * dot / (query_norms * lanes.maximum(library_norms, 0))
    bound = lanes.minimum(cosine * (1 + 4 * _ROUNDING), 1)
    if rules.is_identity:
        # R/M is at most 1 and n2 is below n1, so (C + 1) / 2 is a first, loose bound.
        if not lanes.mask_bits(bound >= (floor - 1) / 500 - 1):
            return lanes.float_lanes(0)
        bound = _with_links(bound, index.sketch, origin, mzs, queries.sketch[start:end])
    # The 0.5 that scores lose leaves room for rounding here.
    return lanes.where(dot > 0, lanes.maximum(bound * 1000, 0.5), 0)


@step
def _shared_norms(
    sketch: Bytes, origin: int, mzs: Integers32, intensities: Integers32, rules: EiRules
) -> Lanes:
    """Return a lower bound on UU in reverse search."""
    total = lanes.float_lanes(0)
    for peak in range(len(mzs)):
        if intensities[peak] > 1:
            is_shared = lanes.minimum(lanes.load(sketch, origin + mzs[peak] * WIDTH), 1)
            square = np.float64(intensities[peak]) * (mzs[peak] if rules.is_identity else 1)
            total += lanes.to_floats(is_shared) * square
    return total


@step
def link_shortfall(log_change: Lanes) -> Lanes:
    """Bound a link's shortfall from below, given the change in log ratio in sketch units.

    The true curve is 15 * (1 - 2**(-change / 32)); three straight lines stay under it. A change
    that wrapped around only looks smaller.
    """
    quarter = lanes.subtract_saturating(lanes.magnitude(log_change), LINK_SLACK) >> 2
    return lanes.minimum(lanes.minimum(quarter, (quarter >> 1) + 3), _MAX_SHORTFALL)


@step
def _with_links(cosine: Lanes, sketch: Bytes, origin: int, mzs: Integers32, codes: Bytes) -> Lanes:
    """Walk the query's peaks with a chain in every lane, and mix R/M into the bound."""
    shared_count = link_count = chain = last_ratio = lanes.byte_lanes(0)
    shortfall = link_weight = lanes.float_lanes(0)
    peak = next_mz = 0
    while peak < len(mzs):
        run_links = run_shortfall = lanes.byte_lanes(0)
        run_mz, run_end = mzs[peak], min(peak + _RUN_PEAKS, len(mzs))
        run_limit = int(run_mz * _RUN_SPREAD)
        while peak < run_end and mzs[peak] <= run_limit:
            mz = mzs[peak]
            if mz > next_mz > 0:
                between = lanes.byte_lanes(0)
                for skipped in range(next_mz, mz):
                    between = lanes.maximum(between, lanes.load(sketch, origin + skipped * WIDTH))
                chain &= between <= WEAK
            row = lanes.load(sketch, origin + mz * WIDTH)
            ratio = row - codes[peak]
            change = ratio - last_ratio
            if codes[peak] > WEAK:
                is_shared = row > 0
                is_link = chain & is_shared
                chain, last_ratio = is_shared, ratio
            else:
                is_shared = row > WEAK
                is_link = chain & is_shared
                chain, last_ratio = chain | is_shared, lanes.where(is_shared, ratio, last_ratio)
            shared_count = lanes.add_saturating(shared_count, is_shared & 1)
            run_links -= is_link
            run_shortfall += link_shortfall(change) & is_link
            next_mz = mz + 1
            peak += 1
        link_count = lanes.add_saturating(link_count, run_links)
        shortfall += lanes.to_floats(run_shortfall) * (run_mz / SHORTFALL_UNITS)
        link_weight += lanes.to_floats(run_links) * (next_mz - 1)

    ratio_term = 1 - shortfall / lanes.maximum(link_weight, 1)
    n1, n2 = lanes.to_floats(shared_count), lanes.to_floats(link_count)
    mixed = (cosine * n1 + ratio_term * n2) / lanes.maximum(n1 + n2, 1)
    # Past 254 the counts are unknown, but the score still lies between its two terms.
    return lanes.where(shared_count <= 254, mixed, lanes.maximum(cosine, ratio_term))
