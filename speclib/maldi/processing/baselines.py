"""Estimating the baseline under a spectrum."""

import numpy as np

from speclib.support.arrays import Floats, Integers, frozen
from speclib.support.compiled import kernel


def snip(intensity: Floats, iterations: int) -> Floats:
    """Clip each point to the mean of its neighbours, at a distance that shrinks to 1."""
    baseline = intensity.copy()
    _clip(baseline, min(iterations, (len(baseline) - 1) // 2), np.empty_like(baseline))
    return baseline


@kernel
def _clip(baseline: Floats, widest: int, means: Floats) -> None:
    for reach in range(widest, 0, -1):
        inner, after = baseline[reach:-reach], baseline[2 * reach :]
        for at in range(len(inner)):
            means[at] = (baseline[at] + after[at]) * 0.5
        for at in range(len(inner)):
            inner[at] = means[at] if means[at] < inner[at] else inner[at]


def tophat(intensity: Floats, half_window: int) -> Floats:
    from scipy.ndimage import grey_opening

    baseline: Floats = grey_opening(intensity, size=2 * half_window + 1, mode="nearest")
    return baseline


def convex_hull(mz: Floats, intensity: Floats) -> Floats:
    vertices = np.empty(len(mz), np.int64)
    vertices = vertices[: _lower_hull(frozen(mz), frozen(intensity), vertices)]
    return np.interp(mz, mz[vertices], intensity[vertices])


@kernel
def _lower_hull(x: Floats, y: Floats, vertices: Integers) -> int:
    """Andrew's monotone chain."""
    count = 0
    for point in range(len(x)):
        while count >= 2:
            a, b = vertices[count - 2], vertices[count - 1]
            if (x[b] - x[a]) * (y[point] - y[a]) > (y[b] - y[a]) * (x[point] - x[a]):
                break
            count -= 1
        vertices[count] = point
        count += 1
    return count
