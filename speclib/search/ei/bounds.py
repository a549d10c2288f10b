"""Upper bounds on the EI scores, for 64 library spectra at a time.

Identity is (C * n1 + R/M * n2) / (n1 + n2). From the sketch, n1 and n2 come out exactly and C and
R/M as upper bounds. Each rounding below errs upwards, so no hit is ever lost.
"""

from typing import Any

import numpy as np

from speclib.search import lanes
from speclib.search.ei.index import (
    CUT_BANDS,
    FIRST_CUT_BAND,
    SKETCHED_MZ,
    EiIndex,
    Tile,
    cut_norm_at,
    row_of,
)
from speclib.search.ei.links import count_links, ratio_term
from speclib.search.ei.queries import LEAST_SUPPORT, WEIGHT_SCALE, EiRules
from speclib.search.lanes import WIDTH, Lanes
from speclib.support.arrays import Bytes, Floats32
from speclib.support.compiled import step

# Covers the rounding of 32-bit sums over as many as SKETCHED_MZ terms.
_ROUNDING = 0.0005
# Scoring this many spectra exactly costs about as much as bounding R/M for a tile.
_FEW_LANES = 2


@step
def stored_norms(index: EiIndex, tile: Tile, start: int, rules: EiRules) -> tuple[Lanes, int]:
    """Return a lower bound on LL from an m/z up to `start` on, and that m/z."""
    band = min(start >> 3, FIRST_CUT_BAND + CUT_BANDS - 1)
    if band >= FIRST_CUT_BAND and len(index.cut_norms):
        at = cut_norm_at(tile.first_spectrum, rules.is_identity, band)
        for line in range(0, WIDTH, 16):
            lanes.prefetch(index.cut_norms, at + 2 * CUT_BANDS * WIDTH + line)
        norms = lanes.load(index.cut_norms, at)
    else:
        stored = index.weighted_norm if rules.is_identity else index.plain_norm
        norms, band = lanes.load(stored, tile.first_spectrum), 0
    above = norms_between(index, tile, rules.mz_max + 1, SKETCHED_MZ, rules)
    return norms * (1 - _ROUNDING) - above, band * 8


@step
def norms_between(index: EiIndex, tile: Tile, low: int, high: int, rules: EiRules) -> Lanes:
    """Return an upper bound on what the m/z from `low` up to, not including, `high` add to LL."""
    total = lanes.float_lanes(0)
    for mz in range(max(low, tile.first_band * 8), min(high, tile.end_band * 8)):
        lanes.prefetch(index.sketch, tile.next_origin + row_of(mz))
        root = lanes.tiny_floats(lanes.load(index.sketch, tile.origin + row_of(mz))) * 2.0**126
        total += root * root * (mz if rules.is_identity else 1)
    return total


@step
def upper_bounds(
    index: EiIndex,
    tile: Tile,
    library_norms: Lanes,
    query: Any,
    rules: EiRules,
    floor: float,
    scratch: tuple[Floats32, Bytes],
) -> Lanes:
    """Bound a query's scores against a tile, in stages that stop once no lane reaches `floor`.

    `query` is a SKETCH of queries.py. The 0.5 that scores lose leaves room for rounding.
    """
    if tile.first_band == tile.end_band:
        return lanes.float_lanes(1000)
    first, end = max(tile.first_band, query.first_band), min(tile.end_band, query.end_band)
    if first >= end:
        return lanes.float_lanes(0)
    cosine, query_norms = _cosine(index, tile, library_norms, query, rules, first, end, scratch[0])
    cosine = cosine * 1000
    if not rules.is_identity:
        return cosine
    if not lanes.mask_bits(cosine >= 2 * floor - 1000):
        return lanes.float_lanes(0)

    shared, links = count_links(index.sketch, tile, query, first, end, scratch[1])
    n1, n2 = lanes.to_floats(shared), lanes.to_floats(links)
    # Counts that stop at 255 can only make the share of links seem larger.
    link_share = n2 / lanes.maximum(n1 + n2, 1)
    cosine = lanes.maximum(cosine, lanes.minimum(n1, 0.5))
    bound = cosine + (1000 - cosine) * link_share
    most = lanes.float_lanes(np.inf)
    if rules.skips_slivers:
        support = n1 * query.peak_share + (query_norms + query.weak_norm) * query.norm_share
        most = lanes.to_floats(support >= LEAST_SUPPORT - _ROUNDING) * 1000
        bound = lanes.minimum(bound, most)
    reaching = lanes.count_set_bits(lanes.mask_bits(bound >= floor))
    if reaching <= _FEW_LANES or query.link_weight > 65_535:
        return bound
    ratios = ratio_term(index.sketch, tile, query, first, end, scratch[1]) * 1000
    # Such a share is safe only while it raises the bound.
    if lanes.mask_bits(shared == 255):
        ratios = lanes.maximum(ratios, cosine)
    return lanes.minimum(cosine + (ratios - cosine) * link_share, most)


@step
def _cosine(
    index: EiIndex,
    tile: Tile,
    library_norms: Lanes,
    query: Any,
    rules: EiRules,
    first_band: int,
    end_band: int,
    scratch: Floats32,
) -> tuple[Lanes, Lanes]:
    """Bound C, which is 0 only if no peak with any weight is shared. Also return the query's norm.

    That norm leaves out peaks with I = 1, and includes all other shared peaks.
    """
    start, end = np.uint64(query.first_peak[first_band]), np.uint64(query.first_peak[end_band])
    dot = lanes.float_lanes(0)
    for peak in range(start, end):
        lanes.prefetch(index.sketch, tile.next_origin + query.row[peak])
        row = lanes.load(index.sketch, tile.origin + query.row[peak])
        dot += lanes.tiny_floats(row) * query.weight[peak]
    dot = dot * (2.0**126 / WEIGHT_SCALE)

    if rules.reverse:
        query_norms = lanes.float_lanes(0)
        for peak in range(start, end):
            has_peak = lanes.minimum(lanes.load(index.sketch, tile.origin + query.row[peak]), 1)
            query_norms += lanes.to_floats(has_peak) * query.square[peak]
    else:
        lowest = index.lowest_mz[tile.first_spectrum : tile.first_spectrum + WIDTH]
        for lane in range(WIDTH):
            scratch[lane] = query.norm[np.uint32(lowest[lane])]
        query_norms = lanes.load(scratch, 0)
    # Where a peak is shared, neither norm is truly below 1.
    norms = lanes.maximum(query_norms, 1) * lanes.maximum(library_norms, 1)
    return lanes.minimum(dot * dot / norms * (1 + 4 * _ROUNDING), 1), query_norms
