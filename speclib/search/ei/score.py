"""The exact match factors of one pair of EI spectra. docs/scores.md gives the definition."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speclib.search.ei.index import EiIndex
from speclib.search.ei.queries import LEAST_SUPPORT, MOST_COUNTED_PEAKS, EiQueries, EiRules
from speclib.search.top import PairScore
from speclib.support.compiled import step

SHARED_PEAK = np.dtype(
    [("mz", np.int32), ("ours", np.int32), ("theirs", np.int32), ("is_link", np.int32)]
)


class EiComparison(NamedTuple):
    # The query, from `fill_cells`.
    cells: NDArray[np.void]
    range_start: int
    library: EiIndex | EiQueries
    rules: EiRules
    # Scratch space for a SHARED_PEAK a cell.
    shared: NDArray[np.void]


@step
def match_factors(data: EiComparison, query: int, spectrum: int) -> PairScore:
    rules, cells = data.rules, data.cells
    start = data.range_start
    if rules.mz_min < 0:
        start = max(start, data.library.lowest_mz[spectrum])
    count, library_norm = _list_shared(data, spectrum, start)
    if count == 0:
        return 0.0, 0.0, 0.0, 0

    dot = shared_norm = weak_norm = ratio_sum = link_weight = 0.0
    last_root = last_theirs = 1.0
    links = 0
    for peak in data.shared[:count]:
        ours, theirs = np.float64(peak["ours"]), np.float64(peak["theirs"])
        factor = np.float64(peak["mz"]) if rules.is_identity else 1.0
        root = np.sqrt(ours * theirs)
        dot += root * factor
        shared_norm += ours * factor
        # A peak with I = 1 is in neither norm until it is shared.
        weak_norm += factor * (peak["ours"] == 1)
        library_norm += factor * (peak["theirs"] == 1)
        if rules.is_identity:
            # These two stand as rho does to the previous rho, since rho = root / theirs.
            this, last = root * last_theirs, last_root * theirs
            ratio_sum += factor * peak["is_link"] * (min(this, last) / max(this, last))
            link_weight += factor * peak["is_link"]
            links += peak["is_link"]
            last_root, last_theirs = root, theirs

    if rules.skips_slivers and _is_sliver(cells[0], count, shared_norm, weak_norm):
        return 0.0, 0.0, 0.0, 0
    query_norm = cells[start]["strong_norm_from"] + weak_norm
    link_term = ratio_sum / link_weight * links if links else 0.0
    mf = _match_factor(dot, query_norm * library_norm, count, link_term, links)
    rmf = _match_factor(dot, shared_norm * library_norm, count, link_term, links)
    return rmf if rules.reverse else mf, mf, rmf, count


@step
def _is_sliver(whole: np.void, shared: int, shared_norm: float, weak_norm: float) -> bool:
    """Add the shares of the query's peaks and of its weight that are matched."""
    peaks = min(max(-whole["strong_below"], 1), MOST_COUNTED_PEAKS)
    norm = max(whole["strong_norm_from"] + weak_norm, 1.0)
    return bool(shared / peaks + shared_norm / norm < LEAST_SUPPORT - 1e-9)


@step
def _list_shared(data: EiComparison, spectrum: int, start: int) -> tuple[int, float]:
    """List the shared peaks. Return their number, and what peaks with I > 1 add to LL.

    Whether a peak is shared is a coin toss to the processor, so the loop does not branch on it.
    """
    library, cells = data.library, data.cells
    first, end = library.offsets[spectrum], library.offsets[spectrum + 1]
    while end > first and library.mz[end - 1] > data.rules.mz_max:
        end -= 1
    mzs, heights = library.mz[first:end], library.intensity[first:end]
    count, norm, top_mz = np.uint64(0), 0.0, len(cells) - 1
    # The query's strong peaks up to the last shared one; 1 is no such count, and breaks the chain.
    chain = 1
    for peak in range(len(mzs)):
        mz, theirs = mzs[peak], heights[peak]
        cell = cells[np.uint64(min(mz, top_mz))]
        ours, below = cell["intensity"], cell["strong_below"]
        is_strong = (theirs > 1) & (mz >= start)
        is_shared = np.int64(ours) * theirs > 1
        norm += np.int64(theirs) * is_strong * (mz if data.rules.is_identity else 1)
        listed = data.shared[count]
        listed["mz"], listed["ours"], listed["theirs"] = mz, ours, theirs
        listed["is_link"] = chain == below
        count += np.uint64(is_shared)
        unshared_chain = chain + (1 - chain) * is_strong
        chain = unshared_chain + (below + (ours > 1) - unshared_chain) * is_shared
    return int(np.int64(count)), norm


@step
def _match_factor(dot: float, norms: float, shared: int, link_term: float, links: int) -> float:
    # Identity gives a peak at m/z 0 no weight, so the norms can be 0.
    cosine = dot * dot / norms if dot > 0 else 0.0
    score = 1000 * (cosine * shared + link_term) / (shared + links) - 0.5
    # Rounded, so that scores which are equal on paper tie.
    return float(np.rint(score * 1e9) / 1e9)
