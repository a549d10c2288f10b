"""Pointwise averages of spectra, which may be too many to hold in memory."""

from collections.abc import Iterable

import numpy as np

from speclib.maldi.formats.profile import Spectrum
from speclib.support.temporary import temporary_file

_BLOCK_VALUES = 1 << 21


def average(name: str, spectra: Iterable[Spectrum], method: str) -> Spectrum:
    """Average on the first spectrum's axis. A spectrum counts only where it reaches."""
    remaining = iter(spectra)
    _, axis, first = next(remaining)
    resampled = (np.interp(axis, mz, values, np.nan, np.nan) for _, mz, values in remaining)
    if method == "mean":
        total, count = first.copy(), np.ones(len(axis))
        for values in resampled:
            total += np.nan_to_num(values)
            count += ~np.isnan(values)
        return Spectrum(name, axis, total / count)

    # A median needs all spectra at once, so they wait on disk and come back a stretch at a time.
    with temporary_file(8 * _BLOCK_VALUES) as file:
        file.write(first.tobytes())
        for values in resampled:
            file.write(values.tobytes())
        rows, medians = file.tell() // first.nbytes, np.empty(len(axis))
        width = max(1, _BLOCK_VALUES // rows)
        for start in range(0, len(axis), width):
            block = np.empty((min(width, len(axis) - start), rows))
            for row in range(rows):
                file.seek(8 * (row * len(axis) + start))
                block[:, row] = np.frombuffer(file.read(8 * len(block)))
            block.sort(axis=1)
            present, points = rows - np.isnan(block).sum(axis=1), np.arange(len(block))
            lower, upper = block[points, (present - 1) // 2], block[points, present // 2]
            medians[start : start + width] = (lower + upper) / 2
    return Spectrum(name, axis, medians)
