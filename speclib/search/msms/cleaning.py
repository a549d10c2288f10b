"""Cleaning for the MS/MS scores."""

from typing import NamedTuple

import numpy as np

from speclib.search.settings import Settings
from speclib.support.arrays import Floats, Integers, Peaks
from speclib.support.compiled import kernel, step

_PRECURSOR_MARGIN = 1.6
# A peak exactly on a limit counts as within it, whatever the rounding.
_SLACK = 1e-9


class Cleaning(NamedTuple):
    merge_distance: float
    noise: float
    keep_precursor: bool

    @classmethod
    def of(cls, settings: Settings) -> "Cleaning":
        distance = max(0.05, 2.5 * settings.fragment_window.daltons)
        return cls(distance, float(settings.noise), bool(settings.keep_precursor))


def cleaned_peaks(
    peaks: Peaks, precursor_mz: Floats, charges: Integers, cleaning: Cleaning
) -> Peaks:
    """Drop the precursor, merge close peaks, drop noise, and scale each spectrum to a sum of 1."""
    result, order = peaks.blank(), np.empty(len(peaks.mz), np.int64)
    _clean(peaks, precursor_mz, charges, cleaning, result, order)
    return result.trimmed()


@kernel
def _clean(
    peaks: Peaks,
    precursor_mz: Floats,
    charges: Integers,
    cleaning: Cleaning,
    result: Peaks,
    order: Integers,
) -> None:
    for spectrum in range(len(precursor_mz)):
        start = result.offsets[spectrum]
        mz, intensity, count = result.mz[start:], result.intensity[start:], 0
        for peak in range(peaks.offsets[spectrum], peaks.offsets[spectrum + 1]):
            is_precursor = not cleaning.keep_precursor and _is_no_fragment(
                peaks.mz[peak], precursor_mz[spectrum], charges[spectrum]
            )
            if peaks.mz[peak] > 0 and peaks.intensity[peak] > 0 and not is_precursor:
                mz[count], intensity[count] = peaks.mz[peak], peaks.intensity[peak]
                count += 1

        reach = too_close = cleaning.merge_distance + _SLACK
        while _smallest_gap(mz, count) <= too_close:
            count = _merge(mz[:count], intensity[:count], reach, order)
            too_close = cleaning.merge_distance - _SLACK

        largest = total = 0.0
        for peak in range(count):
            largest = max(largest, intensity[peak])
        kept = 0
        for peak in range(count):
            if intensity[peak] >= cleaning.noise * largest * (1 - 1e-12):
                mz[kept], intensity[kept] = mz[peak], intensity[peak]
                total += intensity[peak]
                kept += 1
        for peak in range(kept):
            intensity[peak] /= total
        result.offsets[spectrum + 1] = start + kept


@step
def _is_no_fragment(mz: float, precursor_mz: float, charge: int) -> bool:
    """A multiply charged ion also has fragments between its m/z and its mass."""
    is_near = abs(mz - precursor_mz) < _PRECURSOR_MARGIN - _SLACK
    return is_near or mz > charge * precursor_mz + _SLACK


@step
def _smallest_gap(mz: Floats, count: int) -> float:
    gap = np.inf
    for peak in range(1, count):
        gap = min(gap, mz[peak] - mz[peak - 1])
    return gap


@step
def _merge(mz: Floats, intensity: Floats, reach: float, order: Integers) -> int:
    """From the strongest down, let each peak take those within reach. Return how many remain."""
    count = len(mz)
    for peak in range(count):
        order[peak] = peak
    sort_falling(order[:count], intensity)
    for strongest in order[:count]:
        if intensity[strongest] <= 0:
            continue
        # A positive intensity marks a peak as still free; a merged one is negative until the end.
        centre, total, moment = mz[strongest], 0.0, 0.0
        first = strongest
        while first > 0 and intensity[first - 1] > 0 and centre - mz[first - 1] <= reach:
            first -= 1
        for peak in range(first, count):
            if intensity[peak] <= 0 or mz[peak] - centre > reach:
                break
            total += intensity[peak]
            moment += intensity[peak] * (mz[peak] - centre)
            intensity[peak] = 0
        mz[strongest], intensity[strongest] = centre + moment / total, -total
    # Each group is a run of neighbours, so the merged peaks are still in order.
    kept = 0
    for peak in range(count):
        if intensity[peak] < 0:
            mz[kept], intensity[kept] = mz[peak], -intensity[peak]
            kept += 1
    return kept


@step
def sort_falling(order: Integers, values: Floats) -> None:
    """Sort positions by falling value, and equal values by rising position.

    This is Shell's sort, since numba's own sorts allocate and take seconds to compile.
    """
    gap = 1
    while gap < len(order) // 3:
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, len(order)):
            moved, slot = order[start], start
            while slot >= gap:
                other = order[slot - gap]
                if values[other] > values[moved] or (
                    values[other] == values[moved] and other < moved
                ):
                    break
                order[slot] = other
                slot -= gap
            order[slot] = moved
        gap //= 3
