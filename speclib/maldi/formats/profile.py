"""A raw MALDI-TOF spectrum, and the checks that every reader's output passes."""

from typing import Any, NamedTuple

import numpy as np

from speclib.support.arrays import MAX_INTENSITY, MAX_MZ, Floats
from speclib.support.errors import FormatError, counted

FEWEST_POINTS = 32


class Spectrum(NamedTuple):
    """A profile spectrum, or the peaks of one, by rising m/z."""

    name: str
    mz: Floats
    intensity: Floats


class NotASpectrumError(FormatError):
    """A file of another kind, as is to be expected in a folder."""


class EmptySpectrumError(FormatError):
    """A spectrum that was read, but holds no signal."""


def checked_profile(name: str, mz: Any, intensity: Any) -> Spectrum:
    """Return a spectrum that processing can rely on: finite, rising, sampled and not flat."""
    mz, intensity = np.asarray(mz, np.float64), np.asarray(intensity, np.float64)
    if mz.ndim != 1 or mz.shape != intensity.shape:
        raise FormatError(f"{name}: has {mz.size:,} m/z values and {intensity.size:,} intensities.")
    if len(mz) == 0:
        raise EmptySpectrumError(f"{name}: the spectrum is empty.")
    fits = (mz >= 0) & (mz <= MAX_MZ) & (np.abs(intensity) <= MAX_INTENSITY)
    if not fits.all():
        at = int(np.argmin(fits))
        raise FormatError(
            f"{name}: point {at + 1:,} (m/z {mz[at]}, intensity {intensity[at]}) is out of range."
        )
    if intensity.min() == intensity.max():
        raise EmptySpectrumError(
            f"{name}: the spectrum is empty (every intensity is {intensity[0]:g})."
        )
    if len(mz) < FEWEST_POINTS:
        raise FormatError(
            f"{name}: has only {counted(len(mz), 'point')}. A raw profile spectrum is needed."
        )
    if (mz[1:] <= mz[:-1]).all():
        mz, intensity = mz[::-1], intensity[::-1]
    _check_axis(name, mz)
    return Spectrum(name, np.ascontiguousarray(mz), np.ascontiguousarray(intensity))


def _check_axis(name: str, mz: Floats) -> None:
    gaps = np.diff(mz)
    if (gaps < 0).any():
        at = int(np.argmax(gaps < 0))
        raise FormatError(
            f"{name}: m/z falls from {mz[at]} to {mz[at + 1]} at point {at + 2:,}. A file must "
            "hold one spectrum, in the order of m/z, with m/z in the first column."
        )
    gaps = gaps[gaps > 0]
    if len(gaps) < len(mz) // 2:
        raise FormatError(f"{name}: most m/z values are repeated. Export it with more decimals.")
    # Neighbouring gaps of a sampled axis are alike. Of random peaks, 57 % differ by this factor.
    ratios = gaps[1:] / gaps[:-1]
    if np.mean((ratios > 2.5) | (ratios < 1 / 2.5)) > 0.3:
        raise centroided(name)


def centroided(name: str) -> FormatError:
    return FormatError(f"{name}: is a list of picked peaks. A raw profile spectrum is needed.")
