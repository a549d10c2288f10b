"""The strongest peaks of two EI spectra, each described for the networks."""

import numpy as np

from speclib.identify.comparer import Pairs
from speclib.identify.ei.aligning import CLEAR, align, credible_mass, top_mz
from speclib.identify.peak_rows import PeakRows, take_strongest
from speclib.search.ei.queries import EiQueries, EiRules
from speclib.support.arrays import Floats, Integers
from speclib.support.compiled import kernel, step

PEAK_FEATURES = (
    *("is_peak", "query_height", "library_height", "ratio", "ratio_size", "not_in_query"),
    *("not_in_library", "over_floor", "off_near", "off_near_size", "off_wide", "off_wide_size"),
    *("off_all", "off_all_size", "mz", "mz_by_top", "is_odd", "is_air", "is_light", "is_molecular"),
    *("is_above_mass", "is_hydrogen_loss", "is_small_loss", "before", "after", "two_before"),
    *("jump_before", "jump_after"),
)
# Each peak's ratio is set against its surroundings', which count less by 1/e at these distances.
_REACHES = (3.0, 15.0, 60.0)
# Rows of the scratch space, which has a column for each m/z that either spectrum has.
_OURS, _THEIRS, _WEIGHT, _STRENGTH, _SUMS, _TOTALS, _EXPECTED = range(7)
SCRATCH_ROWS = 3 + _EXPECTED + len(_REACHES)


@kernel
def describe(
    queries: EiQueries,
    library: EiQueries,
    masses: Floats,
    rules: EiRules,
    pairs: Pairs,
    best: Integers,
    room: Floats,
    out: PeakRows,
) -> None:
    """`best` has a pair for each candidate, and `room` has SCRATCH_ROWS rows."""
    aligned, scratch = room[:3], room[3:]
    mz, ours, theirs = aligned[0], aligned[1], aligned[2]
    for candidate, pair in enumerate(best):
        first, count = align(queries, library, rules, pairs, pair, aligned)
        mass = credible_mass(masses[pairs.spectrum[pair]], top_mz(mz, theirs, count))
        common = mz[first:count], ours[first:count], theirs[first:count]
        _describe_pair(*common, mass, scratch, out[candidate])


@step
def _describe_pair(
    mz: Floats, ours: Floats, theirs: Floats, mass: float, scratch: Floats, out: PeakRows
) -> None:
    """`ours` and `theirs` are heights out of 999, or 0. `mass` is the candidate's, or infinite."""
    our_floor, their_floor = _floor(ours), _floor(theirs)
    # Added to both sides, so that a peak which one could not have shown is no disagreement.
    floor, top = max(our_floor, their_floor, 2.0), 1.0
    for peak in range(len(mz)):
        a, b = ours[peak], theirs[peak]
        scratch[_OURS, peak], scratch[_THEIRS, peak] = np.log(a + floor), np.log(b + floor)
        scratch[_WEIGHT, peak] = np.sqrt(min(a, b))
        scratch[_STRENGTH, peak] = max(a, b) * (mz[peak] + 20)
        top = mz[peak] if max(a, b) >= CLEAR else top
    for at in range(len(_REACHES)):
        _expect(mz, _REACHES[at], scratch, scratch[_EXPECTED + at])

    for place in range(min(len(mz), len(out))):
        peak = take_strongest(scratch[_STRENGTH, : len(mz)])
        row, at, a, b = out[place], mz[peak], ours[peak], theirs[peak]
        row.is_peak, row.not_in_query, row.not_in_library = 1, a == 0, b == 0
        row.query_height, row.library_height = scratch[_OURS, peak], scratch[_THEIRS, peak]
        row.over_floor = np.log(max(a, b) / (our_floor if a < b else their_floor))

        row.ratio = _ratio(scratch, peak)
        row.off_near = row.ratio - scratch[_EXPECTED, peak]
        row.off_wide = row.ratio - scratch[_EXPECTED + 1, peak]
        row.off_all = row.ratio - scratch[_EXPECTED + 2, peak]
        row.ratio_size, row.off_near_size = abs(row.ratio), abs(row.off_near)
        row.off_wide_size, row.off_all_size = abs(row.off_wide), abs(row.off_all)
        row.before, row.jump_before = _neighbour(mz, scratch, peak, -1, floor)
        row.after, row.jump_after = _neighbour(mz, scratch, peak, 1, floor)
        row.two_before, _ = _neighbour(mz, scratch, peak, -2, floor)

        row.mz, row.mz_by_top, row.is_odd = np.log(at + 1), min(at / top, 1.5), at % 2
        row.is_air, row.is_light = at < 35, at < 46
        loss = mass - at
        row.is_above_mass, row.is_molecular = loss < -0.6, abs(loss) <= 0.6
        row.is_hydrogen_loss, row.is_small_loss = 0.6 < loss < 3.6, 3.6 <= loss < 20.6


@step
def _floor(heights: Floats) -> float:
    floor = 999.0
    for height in heights:
        floor = min(floor, height) if height else floor
    return floor


@step
def _ratio(scratch: Floats, peak: int) -> float:
    return float(scratch[_OURS, peak] - scratch[_THEIRS, peak])


@step
def _expect(mz: Floats, reach: float, scratch: Floats, expected: Floats) -> None:
    """Give each peak the mean log ratio of the others, weighted by height and by nearness."""
    sums = total = 0.0
    for peak in range(len(mz)):
        fading = np.exp((mz[max(peak - 1, 0)] - mz[peak]) / reach)
        sums, total, expected[peak] = sums * fading, total * fading, fading
        scratch[_SUMS, peak], scratch[_TOTALS, peak] = sums, total
        sums += scratch[_WEIGHT, peak] * _ratio(scratch, peak)
        total += scratch[_WEIGHT, peak]
    sums = total = 0.0
    for peak in range(len(mz) - 1, -1, -1):
        fading, weight = expected[peak], scratch[_WEIGHT, peak]
        # The constant draws a peak with no neighbours toward a ratio of 1.
        expected[peak] = (sums + scratch[_SUMS, peak]) / (total + scratch[_TOTALS, peak] + 1)
        sums, total = (sums + weight * _ratio(scratch, peak)) * fading, (total + weight) * fading


@step
def _neighbour(
    mz: Floats, scratch: Floats, peak: int, distance: int, floor: float
) -> tuple[float, float]:
    """Return the log height so far from a peak, and how much the ratio there differs from its."""
    for other in range(max(peak - 2, 0), min(peak + 2, len(mz))):
        if mz[other] == mz[peak] + distance:
            height = max(scratch[_OURS, other], scratch[_THEIRS, other])
            return height, abs(_ratio(scratch, other) - _ratio(scratch, peak))
    return np.log(floor), 0.0
