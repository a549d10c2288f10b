"""How alike two EI spectra are, in the many ways that the fitted model weighs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speclib.identify.comparer import Pairs, closeness, log_share
from speclib.identify.ei.aligning import CLEAR, ISOTOPES, align, credible_mass, top_mz
from speclib.search.ei.queries import EiQueries, EiRules, fill_cells, range_start
from speclib.search.ei.score import EiComparison, match_factors
from speclib.support.arrays import Floats
from speclib.support.compiled import kernel, step

# In the order in which the kernel writes them.
_OF_ONE_SIDE = (
    *("peaks", "entropy", "floor", "below_range", "missed", "missed_weight", "largest_missed"),
    *("missed_heavy", "above_other", "above_mass", "molecular_ion", "at_other_base"),
)
_OF_THE_PAIR = (
    *("identity", "reverse", "shared", "cosine", "cosine_by_mz", "cosine_of_heights"),
    *("cosine_heavy", "cosine_of_logs", "cosine_untilted", "tilt", "scatter", "scatter_strong"),
    *("neighbours", "neighbours_strong", "neighbours_worst", "top_gap", "has_mass", "start_gap"),
    *("floor_gap", "peaks_gap"),
)
PAIR_FEATURES = (
    *_OF_THE_PAIR,
    *(f"{side}_{name}" for side in ("query", "library") for name in _OF_ONE_SIDE),
)
_SIDE, _PAIR = len(_OF_ONE_SIDE), len(_OF_THE_PAIR)
_LOGS = np.log(np.arange(1000.0) + (np.arange(1000) == 0))


class Scratch(NamedTuple):
    cells: NDArray[np.void]
    shared: NDArray[np.void]
    # Rows for the m/z that either spectrum has, and for the heights on each side.
    aligned: Floats


@kernel
def compare(
    queries: EiQueries,
    library: EiQueries,
    masses: Floats,
    rules: EiRules,
    pairs: Pairs,
    scratch: Scratch,
) -> None:
    cell_count = 0
    for pair in range(len(pairs.query)):
        query, spectrum = pairs.query[pair], pairs.spectrum[pair]
        if pair == 0 or query != pairs.query[pair - 1]:
            cell_count = fill_cells(scratch.cells, queries, query, rules)
        start = range_start(queries, query, rules)
        data = EiComparison(scratch.cells[:cell_count], start, library, rules, scratch.shared)
        hit, out = pairs.hits[pair], pairs.features[pair]
        hit.score, hit.mf, hit.rmf, hit.matched_peaks = match_factors(data, query, spectrum)
        out[0], out[1] = closeness(hit.mf / 1000), closeness(hit.rmf / 1000)
        out[2] = np.log(1.0 + hit.matched_peaks)

        first, count = align(queries, library, rules, pairs, pair, scratch.aligned)
        mz, ours, theirs = scratch.aligned[0], scratch.aligned[1], scratch.aligned[2]
        our_top, their_top = top_mz(mz, ours, count), top_mz(mz, theirs, count)
        common = mz[first:count], ours[first:count], theirs[first:count]
        _cosines(*common, max(our_top, their_top), out[3:8])
        _ratios(*common, out[8:15])
        mass = credible_mass(masses[spectrum], their_top)
        out[15], out[16] = np.log(1 + abs(our_top - their_top)), mass < np.inf
        _one_side(mz[:count], ours, theirs, first, their_top, mass, out[_PAIR : _PAIR + _SIDE])
        _one_side(mz[:count], theirs, ours, first, our_top, mass, out[_PAIR + _SIDE :])
        # These tell how alike the two instruments were set, and so how much to forgive.
        out[17] = np.log(1 + abs(queries.lowest_mz[query] - library.lowest_mz[spectrum]))
        out[18] = abs(out[_PAIR + 2] - out[_PAIR + _SIDE + 2])
        out[19] = abs(out[_PAIR] - out[_PAIR + _SIDE])


@step
def _cosines(mz: Floats, ours: Floats, theirs: Floats, top: float, out: Floats) -> None:
    for variant in range(5):
        dot = our_norm = their_norm = 0.0
        for peak in range(len(mz)):
            a, b, weight = ours[peak], theirs[peak], 1.0
            if variant == 4:
                a, b = _LOGS[int(a)], _LOGS[int(b)]
            elif variant != 2:
                a, b = np.sqrt(a), np.sqrt(b)
            if variant in (1, 2):
                weight = mz[peak] * mz[peak]
            elif variant == 3:
                weight = 1.0 * (mz[peak] > 0.6 * top)
            dot += weight * a * b
            our_norm += weight * a * a
            their_norm += weight * b * b
        out[variant] = closeness(dot * dot / max(our_norm * their_norm, 1e-30))


@step
def _ratios(mz: Floats, ours: Floats, theirs: Floats, out: Floats) -> None:
    """Instruments tilt a spectrum smoothly over m/z. What scatter is left is the compound's."""
    total = sum_x = sum_y = sum_xx = sum_xy = 1e-9
    for peak in range(len(mz)):
        weight = np.sqrt(min(ours[peak], theirs[peak]))
        x, y = np.sqrt(mz[peak]), _LOGS[int(ours[peak])] - _LOGS[int(theirs[peak])]
        total, sum_x, sum_y = total + weight, sum_x + weight * x, sum_y + weight * y
        sum_xx, sum_xy = sum_xx + weight * x * x, sum_xy + weight * x * y
    mean_x, mean_y = sum_x / total, sum_y / total
    spread = max(sum_xx / total - mean_x * mean_x, 0.0)
    # The constant keeps a few peaks that lie close together from claiming a steep tilt.
    slope = (sum_xy / total - mean_x * mean_y) / (spread + 0.3)

    dot = our_norm = their_norm = scatter = strong = strong_total = 1e-9
    near = near_total = near_strong = near_strong_total = worst = 1e-9
    last_mz, last_y, last_height = -9.0, 0.0, 0.0
    for peak in range(len(mz)):
        a, b = ours[peak], theirs[peak]
        expected = min(max(mean_y + slope * (np.sqrt(mz[peak]) - mean_x), -5.0), 5.0)
        untilted = b * np.exp(expected)
        dot += np.sqrt(a * untilted) * mz[peak]
        our_norm, their_norm = our_norm + a * mz[peak], their_norm + untilted * mz[peak]
        if a * b == 0:
            continue
        height, y = min(a, b), _LOGS[int(a)] - _LOGS[int(b)]
        scatter += np.sqrt(height) * abs(y - expected)
        strong, strong_total = strong + max(a, b) * (y - expected) ** 2, strong_total + max(a, b)
        if mz[peak] - last_mz <= 2:
            jump, both = abs(y - last_y), min(height, last_height)
            near, near_total = near + np.sqrt(both) * jump, near_total + np.sqrt(both)
            near_strong, near_strong_total = near_strong + both * jump, near_strong_total + both
            worst = max(worst, jump * both / (both + 3 * CLEAR))
        last_mz, last_y, last_height = mz[peak], y, height
    out[0], out[1] = closeness(dot * dot / (our_norm * their_norm)), abs(slope) * np.sqrt(spread)
    # Each starts from a little disagreement, so that few peaks prove little.
    out[2] = np.log((scatter + 2) / (total + 2))
    out[3] = np.log((strong + 10) / (strong_total + 10))
    out[4] = np.log((near + 2) / (near_total + 2))
    out[5] = np.log((near_strong + 10) / (near_strong_total + 10))
    out[6] = np.log(worst + 0.05)


@step
def _one_side(
    mz: Floats, own: Floats, other: Floats, first: int, other_top: float, mass: float, out: Floats
) -> None:
    """Describe one spectrum, and those of its peaks that the other should have shown."""
    floor = other_floor = 999.0
    peaks = total = height_logs = below = other_base = at_other_base = 0.0
    for peak in range(len(mz)):
        height = own[peak]
        floor = min(floor, height) if height else floor
        other_floor = min(other_floor, other[peak]) if other[peak] else other_floor
        peaks, total = peaks + (height > 0), total + height
        height_logs += height * _LOGS[int(height)]
        below += height * (peak < first)
        if peak >= first and other[peak] > other_base:
            other_base, at_other_base = other[peak], height
    roots = heavy = missed = missed_roots = missed_heavy = largest = 0.0
    above_other = above_mass = molecular_ion = 0.0
    for peak in range(first, len(mz)):
        height, root = own[peak], np.sqrt(own[peak])
        roots, heavy = roots + root, heavy + height * mz[peak] ** 2
        if other[peak] == 0 and height > 2 * other_floor + 1:
            missed, missed_roots, largest = missed + 1, missed_roots + root, max(largest, height)
            missed_heavy += height * mz[peak] ** 2
        above_other += height * (mz[peak] > other_top + 2 and other[peak] == 0)
        above_mass += height * (mz[peak] > mass + ISOTOPES)
        if abs(mz[peak] - mass) <= 0.6:
            molecular_ion = max(molecular_ion, height)
    total = max(total, 1.0)
    out[0], out[1], out[2] = np.log(1 + peaks), np.log(total) - height_logs / total, np.log(floor)
    out[3], out[4], out[5] = below / total, np.log(1 + missed), log_share(missed_roots, roots)
    out[6], out[7] = np.log(1 + largest), log_share(missed_heavy, heavy)
    out[8], out[9] = np.log(1 + above_other), np.log(1 + above_mass)
    out[10], out[11] = np.log(1 + molecular_ion), np.log(CLEAR + at_other_base)
