"""The link term of identity, bounded for 64 library spectra at a time."""

from typing import Any

import numpy as np

from speclib.search import lanes
from speclib.search.ei.index import ANY_ROW, BAND_BYTES, SKETCHED_MZ, STRONG_ROW, Tile
from speclib.search.lanes import WIDTH, Lanes
from speclib.support.arrays import Bytes
from speclib.support.compiled import step

# `count_links` leaves three rows a band for `ratio_term`.
_SHARED, _LINKS, _LINK_COUNT, _NOTED_BYTES = range(0, 4 * WIDTH, WIDTH)
NOTES_SIZE = SKETCHED_MZ // 8 * _NOTED_BYTES

# A sketch byte is off from 32 * log2(sqrt(I)) + 32 by -2.76 to +1, so the four in a link's ratio
# of ratios are off by less than this.
LINK_SLACK = 8
# A link's shortfall is 1 - min(rho, rho') / max(rho, rho'). A band's eight fit into a byte.
SHORTFALL_UNIT = 0.0185
_MAX_SHORTFALL = 31


@step
def count_links(
    sketch: Bytes, tile: Tile, query: Any, first_band: int, end_band: int, notes: Bytes
) -> tuple[Lanes, Lanes]:
    """Count n1 and n2 exactly, up to 255, eight m/z at a time.

    A link is a shared peak with no break since the last one. To find them, add a bit just above
    each shared peak to the bits of the m/z where nothing happens: it carries to the next event.

        m/z      47 46 45 44 43 42 41 40
        shared    1  0  0  0  1  0  0  1
        breaks    0  0  1  0  0  0  0  0
        sum       0  1  1  1  1  0  0  0      43 is a link, and 47 is not
    """
    shared_count = link_count = chain = lanes.byte_lanes(0)
    for band in range(np.uint64(first_band), np.uint64(end_band)):
        offset, noted = np.int64(band) * BAND_BYTES, np.int64(band) * _NOTED_BYTES
        lanes.prefetch(sketch, tile.next_origin + offset + ANY_ROW)
        lanes.prefetch(sketch, tile.next_origin + offset + STRONG_ROW)
        events = lanes.load(sketch, tile.origin + offset + STRONG_ROW) | query.strong[band]
        shared = events & lanes.load(sketch, tile.origin + offset + ANY_ROW) & query.any[band]
        links = shared & (shared + shared + chain + (events ^ 255))
        # The chain holds into the next band unless the highest event is a break.
        chain = (lanes.add_saturating(shared, chain) > (events ^ shared)) & 1
        links_here = lanes.bit_counts(links)
        shared_count = lanes.add_saturating(shared_count, lanes.bit_counts(shared))
        link_count = lanes.add_saturating(link_count, links_here)
        lanes.store(notes, noted + _SHARED, shared)
        lanes.store(notes, noted + _LINKS, links)
        lanes.store(notes, noted + _LINK_COUNT, links_here)
    return shared_count, link_count


@step
def ratio_term(
    sketch: Bytes, tile: Tile, query: Any, first_band: int, end_band: int, notes: Bytes
) -> Lanes:
    """Bound R/M from above, weighting a shortfall by its band's lowest m/z and M by the highest.

    M is summed in 16 bits, so the query's `link_weight` has to fit into them.
    """
    last_ratio = lanes.byte_lanes(0)
    shortfall = weight = lanes.word_lanes(0)
    for band in range(np.uint64(first_band), np.uint64(end_band)):
        noted = np.int64(band) * _NOTED_BYTES
        links, band_shortfall = lanes.load(notes, noted + _LINKS), lanes.byte_lanes(0)
        start, end = query.first_peak[band], query.first_peak[band + np.uint64(1)]
        for peak in range(np.uint64(start), np.uint64(end)):
            ratio = lanes.load(sketch, tile.origin + query.row[peak]) - query.code[peak]
            bit = query.bit[peak]
            no_link = (links & bit) == 0
            band_shortfall += lanes.where(no_link, 0, link_shortfall(ratio - last_ratio))
            if query.square[peak] == 0:
                # An unshared peak with I = 1 leaves the chain as it is.
                is_unshared = (lanes.load(notes, noted + _SHARED) & bit) == 0
                ratio = lanes.where(is_unshared, last_ratio, ratio)
            last_ratio = ratio
        eighths = lanes.to_words(band_shortfall) * min(band, np.uint64(256)) >> 3
        shortfall = lanes.add_saturating(shortfall, eighths)
        weight += lanes.to_words(lanes.load(notes, noted + _LINK_COUNT)) * (band + np.uint64(1))
    mean = lanes.to_floats(shortfall) / lanes.maximum(lanes.to_floats(weight), 1)
    return 1 - mean * (8 * SHORTFALL_UNIT)


@step
def link_shortfall(log_change: Lanes) -> Lanes:
    """Bound a link's shortfall from below, given how much the difference of the bytes changed.

    The true curve is 1 - 2**(-change / 32), and three straight lines stay under it. A change that
    wrapped around only looks smaller.
    """
    change = lanes.subtract_saturating(lanes.magnitude(log_change), LINK_SLACK)
    return lanes.minimum(lanes.minimum(change, lanes.average(change, 13)), _MAX_SHORTFALL)
