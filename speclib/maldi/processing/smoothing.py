"""Smoothing the intensities of a spectrum."""

import functools
import math

import numpy as np

from speclib.support.arrays import Floats
from speclib.support.compiled import kernel, step

_DEPTH, _TAPS = 4, 8
_REACH = (_TAPS - 1) << (_DEPTH - 1)


def savitzky_golay(intensity: Floats, half_window: int) -> Floats:
    from scipy.signal import savgol_filter

    smooth: Floats = savgol_filter(intensity, 2 * half_window + 1, 3, mode="interp")
    return np.maximum(smooth, 0)


def moving_average(intensity: Floats, half_window: int) -> Floats:
    width = 2 * half_window + 1
    means = np.convolve(intensity, np.ones(width), "valid") / width
    smooth: Floats = np.pad(means, half_window, "edge")
    return np.maximum(smooth, 0)


@functools.cache
def _filters() -> tuple[Floats, Floats]:
    import pywt

    low = np.array(pywt.Wavelet("sym4").dec_lo) / math.sqrt(2)
    return low, low[::-1] * (-1.0) ** np.arange(_TAPS)


def wavelet(intensity: Floats, levels: int) -> Floats:
    """Hard-threshold the finest `levels` of an undecimated transform of the mirrored signal.

    PyWavelets' own transform needs a length that is a multiple of 16, and is slower.
    """
    low, high = _filters()
    size = 2 * len(intensity)
    # Each row is a periodic signal, with a copy of its other end in the margin on either side.
    rows = np.empty((_DEPTH + 2, size + 2 * _REACH))
    details, smooth, spare = rows[:_DEPTH], rows[_DEPTH], rows[_DEPTH + 1]
    inner = slice(_REACH, _REACH + size)
    smooth[inner] = np.concatenate((intensity, intensity[::-1]))
    for level, detail in enumerate(details):
        _split(smooth, low, high, 1 << level, spare, detail)
        smooth, spare = spare, smooth
    sigma = math.sqrt(2) * median(np.abs(details[0, inner])) / 0.6745
    for level in reversed(range(_DEPTH)):
        if level < levels:
            limit = sigma * math.sqrt(2 * math.log(size) / 2 ** (level + 1))
            _threshold(details[level, inner], limit)
        _merge(smooth, details[level], low, high, 1 << level, spare)
        smooth, spare = spare, smooth
    result: Floats = smooth[_REACH : _REACH + len(intensity)].copy()
    return result


def median(values: Floats) -> float:
    """Return the median of finite values. numpy's partitions twice, and then looks for NaN."""
    middle = len(values) // 2
    parted = np.partition(values, middle)
    return float(
        parted[middle] if len(values) % 2 else (parted[:middle].max() + parted[middle]) / 2
    )


@step
def _wrap(row: Floats) -> None:
    size = len(row) - 2 * _REACH
    for at in range(_REACH):
        row[at] = row[_REACH + (at - _REACH) % size]
        row[_REACH + size + at] = row[_REACH + at % size]


@kernel
def _split(
    signal: Floats, low: Floats, high: Floats, stride: int, smooth: Floats, detail: Floats
) -> None:
    _wrap(signal)
    for at in range(_REACH, len(signal) - _REACH):
        slow = fast = 0.0
        for tap in range(_TAPS):
            # An unsigned index needs no check for being negative, so the loop can be vectorised.
            value = signal[np.uint64(at - stride * tap)]
            slow += low[tap] * value
            fast += high[tap] * value
        smooth[np.uint64(at)], detail[np.uint64(at)] = slow, fast


@kernel
def _merge(
    smooth: Floats, detail: Floats, low: Floats, high: Floats, stride: int, signal: Floats
) -> None:
    _wrap(smooth)
    _wrap(detail)
    for at in range(_REACH, len(signal) - _REACH):
        total = 0.0
        for tap in range(_TAPS):
            source = np.uint64(at + stride * tap)
            total += high[tap] * detail[source] + low[tap] * smooth[source]
        signal[np.uint64(at)] = total


@kernel
def _threshold(detail: Floats, limit: float) -> None:
    for at in range(len(detail)):
        detail[at] *= abs(detail[at]) > limit
