"""Preprocessing for the EI scores: whole m/z values and whole intensities."""

import numpy as np

from speclib.support.arrays import Peaks
from speclib.support.compiled import kernel


def nominal_peaks(peaks: Peaks, bin_boundary: float, max_intensity: int, keep_zeros: bool) -> Peaks:
    """Bin peaks that are sorted by m/z, and scale each base peak to `max_intensity`."""
    result = peaks.blank()
    _bin_and_scale(peaks, float(bin_boundary), float(max_intensity), bool(keep_zeros), result)
    return result.trimmed()


@kernel
def _bin_and_scale(
    peaks: Peaks, bin_boundary: float, max_intensity: float, keep_zeros: bool, result: Peaks
) -> None:
    offsets, mz, intensity = result
    for spectrum in range(len(offsets) - 1):
        start = end = offsets[spectrum]
        largest = 0.0
        for peak in range(peaks.offsets[spectrum], peaks.offsets[spectrum + 1]):
            nominal = np.ceil(peaks.mz[peak] - bin_boundary) + 0.0
            if end == start or mz[end - 1] != nominal:
                mz[end], intensity[end] = nominal, 0.0
                end += 1
            intensity[end - 1] += peaks.intensity[peak]
            largest = max(largest, intensity[end - 1])
        kept = start
        for peak in range(start, end if largest > 0 else start):
            # In this order, halves round as they do in mssearchr.
            scaled = np.floor(max_intensity * (intensity[peak] / largest) + 0.5)
            if scaled > 0 or keep_zeros:
                mz[kept], intensity[kept] = mz[peak], scaled
                kept += 1
        offsets[spectrum + 1] = kept
