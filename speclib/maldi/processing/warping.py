"""Functions that move a spectrum's m/z axis onto reference peaks."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from speclib.maldi.processing.binning import pooled_anchors
from speclib.maldi.processing.detection import PeakList
from speclib.maldi.processing.lowess import lowess
from speclib.search.settings import Tolerance
from speclib.support.arrays import Floats

Warp = Callable[[Floats], Floats]

_FEWEST_ANCHORS = {"lowess": 2, "cubic": 4, "landmark": 1}


def anchors_of(
    lists: Sequence[PeakList], reference: Floats, method: str, tolerance: Tolerance
) -> list[tuple[Floats, Floats]]:
    if method == "landmark":
        return [_landmarks(peaks.mz, reference, tolerance) for peaks in lists]
    return pooled_anchors(lists, reference, tolerance)


def _landmarks(mz: Floats, reference: Floats, tolerance: Tolerance) -> tuple[Floats, Floats]:
    """Walk both lists, and pair a peak with the reference peak in whose window it lies."""
    peaks, targets = mz.tolist(), reference.tolist()
    windows = (tolerance.daltons + tolerance.relative * reference).tolist()
    own: list[int] = []
    paired: list[int] = []
    peak = target = 0
    while peak < len(peaks) and target < len(targets):
        offset = peaks[peak] - targets[target]
        to_next = abs(peaks[peak] - targets[target + 1]) if target + 1 < len(targets) else np.inf
        if offset < -windows[target]:
            peak += 1
        elif offset > windows[target] or (to_next < abs(offset) and to_next <= windows[target + 1]):
            target += 1
        else:
            own.append(peak)
            paired.append(target)
            peak, target = peak + 1, target + 1
    return mz[own], reference[paired]


def warp_through(own: Floats, target: Floats, method: str) -> Warp | None:
    """Fit a warp to anchors, or return None if they are too few."""
    if len(own) < _FEWEST_ANCHORS[method]:
        return None
    if method == "lowess":
        shifts = lowess(own, target - own)
        return lambda mz: mz + np.interp(mz, own, shifts)
    if method == "cubic":
        # With `full`, anchors too close to fix a cubic give their rank instead of a warning.
        cubic, (_, rank, *_) = np.polynomial.Polynomial.fit(own, target - own, 3, full=True)
        return (lambda mz: mz + cubic(mz)) if rank == 4 else None
    return partial(_polyline, own, target)


def _polyline(own: Floats, target: Floats, mz: Floats) -> Floats:
    if len(own) == 1:
        return mz + float(target[0] - own[0])
    segment = np.clip(np.searchsorted(own, mz) - 1, 0, len(own) - 2)
    slopes = np.diff(target) / np.diff(own)
    warped: Floats = target[segment] + slopes[segment] * (mz - own[segment])
    return warped
