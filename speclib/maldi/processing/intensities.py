"""The steps that each spectrum takes alone: transform, smoothing, baseline and calibration."""

import numpy as np

from speclib.maldi.formats.profile import FEWEST_POINTS, Spectrum
from speclib.maldi.options import Processing
from speclib.maldi.processing import baselines, smoothing
from speclib.support.arrays import Floats
from speclib.support.errors import SpeclibError, counted

_TRANSFORMS = {"sqrt": np.sqrt, "log": np.log, "log2": np.log2, "log10": np.log10}
_HALF_WINDOWS = {"savitzky-golay": 10, "moving-average": 2}


class UnusableSpectrumError(SpeclibError):
    """Processing leaves nothing of a spectrum."""


def cleaned(raw: Spectrum, options: Processing) -> Spectrum:
    """Take a raw spectrum through calibration. PQN gets its first half here, which is TIC."""
    name, mz, intensity = _transformed(raw, options.transform)
    intensity = _smoothed(name, intensity, options)
    if options.baseline == "snip":
        intensity = intensity - baselines.snip(intensity, options.snip_iterations)
    elif options.baseline == "tophat":
        intensity = intensity - baselines.tophat(intensity, options.tophat_half_window)
    elif options.baseline == "convex-hull":
        intensity = intensity - baselines.convex_hull(mz, intensity)
    if options.calibration == "none":
        return Spectrum(name, mz, intensity)
    if options.calibration == "median":
        divisor = smoothing.median(intensity)
    else:
        divisor = float(np.trapezoid(intensity, mz))
    if not divisor > 0:
        what = "median" if options.calibration == "median" else "area"
        raise UnusableSpectrumError(
            f"{name}: cannot be calibrated, since its {what} is {divisor:g}."
        )
    return Spectrum(name, mz, np.maximum(intensity / divisor, 0))


def _transformed(raw: Spectrum, transform: str) -> Spectrum:
    if transform == "none":
        return raw
    name, mz, intensity = raw
    if intensity.min() < 0:
        mz, intensity = mz[intensity >= 0], intensity[intensity >= 0]
    with np.errstate(divide="ignore"):
        intensity = np.maximum(_TRANSFORMS[transform](intensity), 0)
    if len(mz) < FEWEST_POINTS or intensity.min() == intensity.max():
        raise UnusableSpectrumError(f"{name}: the {transform} transform leaves no signal.")
    return Spectrum(name, mz, intensity)


def _smoothed(name: str, intensity: Floats, options: Processing) -> Floats:
    if options.smoothing == "none":
        return intensity
    if options.smoothing == "wavelet":
        return smoothing.wavelet(intensity, options.wavelet_levels)
    half_window = options.smoothing_half_window or _HALF_WINDOWS[options.smoothing]
    if 2 * half_window >= len(intensity):
        points = counted(len(intensity), "point")
        raise UnusableSpectrumError(f"{name}: its {points} do not fill the smoothing window.")
    if options.smoothing == "savitzky-golay":
        return smoothing.savitzky_golay(intensity, half_window)
    return smoothing.moving_average(intensity, half_window)


def pqn_quotient(spectrum: Spectrum, reference: Spectrum) -> float:
    """Return the median ratio to the reference, or NaN if there is none to divide by."""
    values = np.interp(reference.mz, spectrum.mz, spectrum.intensity, np.nan, np.nan)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratios = values / reference.intensity
    ratios = ratios[~np.isnan(ratios)]
    quotient = smoothing.median(ratios) if len(ratios) else np.nan
    return quotient if 0 < quotient < np.inf else np.nan
