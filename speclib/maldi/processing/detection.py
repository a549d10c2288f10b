"""Noise, and the peaks that stand out of it."""

from typing import NamedTuple

import numpy as np

from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.processing.smoothing import median
from speclib.support.arrays import Flags, Floats, frozen
from speclib.support.compiled import kernel

_SPANS = (0.05, 0.2, 0.5)


class PeakList(NamedTuple):
    mz: Floats
    intensity: Floats
    snr: Floats


class PeakRule(NamedTuple):
    noise: str
    half_window: int
    snr: float


def detect(spectrum: Spectrum, rule: PeakRule) -> PeakList:
    _, mz, intensity = spectrum
    if rule.noise == "mad":
        noise = np.full(len(mz), mad_noise(intensity))
    else:
        noise = supersmoother(mz, intensity)
    is_peak = intensity > rule.snr * noise
    _keep_local_maxima(frozen(intensity), rule.half_window, is_peak)
    peaks = np.flatnonzero(is_peak)
    with np.errstate(divide="ignore"):
        return PeakList(mz[peaks], intensity[peaks], intensity[peaks] / noise[peaks])


def mad_noise(intensity: Floats) -> float:
    return 1.4826 * median(np.abs(intensity - median(intensity)))


@kernel
def _keep_local_maxima(intensity: Floats, half_window: int, is_peak: Flags) -> None:
    """Beyond the ends lie zeros, and the leftmost point of a plateau wins."""
    count = len(intensity)
    for at in range(count):
        if not is_peak[at]:
            continue
        for reach in range(1, half_window + 1):
            before = intensity[at - reach] if at >= reach else 0.0
            after = intensity[at + reach] if at + reach < count else 0.0
            if intensity[at] <= before or intensity[at] < after:
                is_peak[at] = False
                break


class _RunningLine:
    """Least-squares lines in a moving window, which stays put near the ends."""

    def __init__(self, x: Floats, span: float) -> None:
        self._x = x
        self._width = min(2 * max(2, int(span * len(x) / 2 + 0.5)) + 1, len(x))
        self._mean = self._sums(x) / self._width
        self._spread = self._sums(x * x) - self._width * self._mean**2
        self._spread[self._spread <= 0] = np.inf

    def _sums(self, values: Floats) -> Floats:
        running = np.concatenate(([0], np.cumsum(values)))
        sums = running[self._width :] - running[: -self._width]
        return np.pad(sums, (self._width // 2, (self._width - 1) // 2), "edge")

    def fit(self, y: Floats) -> Floats:
        total = self._sums(y)
        slope = (self._sums(self._x * y) - self._mean * total) / self._spread
        return total / self._width + slope * (self._x - self._mean)

    def leverage(self) -> Floats:
        return 1 / self._width + (self._x - self._mean) ** 2 / self._spread


def supersmoother(x: Floats, y: Floats) -> Floats:
    """Friedman's variable-span smoother (1984)."""
    fine, middle, _ = lines = [_RunningLine(x - x.mean(), span) for span in _SPANS]
    fits = [line.fit(y) for line in lines]
    residuals = [
        middle.fit(np.abs(y - fit) / np.maximum(1 - line.leverage(), 1e-12))
        for line, fit in zip(lines, fits, strict=True)
    ]
    spans = middle.fit(np.array(_SPANS)[np.argmin(residuals, axis=0)])
    shares = [np.interp(spans, _SPANS, unit) for unit in np.eye(len(_SPANS))]
    return fine.fit(np.sum(np.multiply(shares, fits), axis=0))
