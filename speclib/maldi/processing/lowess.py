"""Cleveland's robust locally weighted regression (1979), with R's defaults.

statsmodels has it too, but would bring in pandas for this one function.
"""

import numpy as np

from speclib.maldi.processing.smoothing import median
from speclib.support.arrays import Floats, frozen
from speclib.support.compiled import kernel, step

_SPAN, _ROBUST_PASSES, _DELTA = 2 / 3, 3, 0.01


def lowess(x: Floats, y: Floats) -> Floats:
    """Return the fitted values at `x`, which rises and has at least two values."""
    x, y = frozen(x), frozen(y)
    window = max(2, int(_SPAN * len(x) + 1e-7))
    fitted, robustness = np.empty(len(x)), np.ones(len(x))
    for remaining in range(_ROBUST_PASSES, -1, -1):
        _fit(x, y, window, _DELTA * (x[-1] - x[0]), robustness, fitted)
        residuals = np.abs(y - fitted)
        scale = 6 * median(residuals)
        if not remaining or scale <= 1e-7 * residuals.mean():
            break
        shares = residuals / scale
        robustness = np.where(shares <= 0.999, (1 - shares**2) ** 2, 0.0)
        robustness[shares <= 0.001] = 1
    return fitted


@step
def _local_line(x: Floats, y: Floats, at: int, left: int, window: int, robustness: Floats) -> float:
    radius = max(x[at] - x[left], x[left + window - 1] - x[at])
    total = sum_x = sum_y = sum_xx = sum_xy = 0.0
    for other in range(left, len(x)):
        offset = x[other] - x[at]
        if abs(offset) <= 0.999 * radius:
            is_central = abs(offset) <= 0.001 * radius
            weight = 1.0 if is_central else (1 - (abs(offset) / radius) ** 3) ** 3
            weight *= robustness[other]
            total += weight
            sum_x += weight * offset
            sum_y += weight * y[other]
            sum_xx += weight * offset * offset
            sum_xy += weight * offset * y[other]
    if total <= 0:
        return float(y[at])
    mean_x, mean_y = sum_x / total, sum_y / total
    variance = sum_xx / total - mean_x * mean_x
    if variance <= (0.001 * (x[-1] - x[0])) ** 2:
        return mean_y
    return mean_y - mean_x * (sum_xy / total - mean_x * mean_y) / variance


@kernel
def _fit(
    x: Floats, y: Floats, window: int, delta: float, robustness: Floats, fitted: Floats
) -> None:
    """Fit a line at points about `delta` apart, and interpolate between them."""
    count, left, done, at = len(x), 0, -1, 0
    while done < count - 1:
        while left + window < count and x[at] - x[left] > x[left + window] - x[at]:
            left += 1
        fitted[at] = _local_line(x, y, at, left, window, robustness)
        for between in range(done + 1, at):
            share = (x[between] - x[done]) / (x[at] - x[done])
            fitted[between] = share * fitted[at] + (1 - share) * fitted[done]
        done = at
        beyond = done + 1
        while beyond < count and x[beyond] <= x[done] + delta:
            if x[beyond] == x[done]:
                fitted[beyond] = fitted[done]
                done = beyond
            beyond += 1
        at = max(done + 1, beyond - 1)
