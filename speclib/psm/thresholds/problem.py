"""Threshold optimisation as flat arrays, and the best point that a search has seen."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "<=": operator.le,
    "<": operator.lt,
}


class Problem:
    """`values` has an array for each criterion, with NaN for NULL.

    `unit` numbers each row's identification from 0, or is -1 if the row is not counted.
    """

    def __init__(
        self,
        values: Sequence[Floats],
        operators: Sequence[str],
        unit: NDArray[np.int64],
        is_decoy_row: Mask,
        max_fdr: float,
    ) -> None:
        self.operators = operators
        self.max_fdr = max_fdr
        # Quantiles come from all rows, also from those that can never pass.
        self._finite = [np.sort(column[np.isfinite(column)]) for column in values]
        can_pass = unit >= 0
        for column, sign in zip(values, operators, strict=True):
            can_pass &= ~np.isnan(column)
            if sign in (">", "<"):
                can_pass &= column != (-np.inf if sign == ">" else np.inf)
        self.values = [column[can_pass] for column in values]
        self.unit = unit[can_pass]
        self.is_decoy = np.zeros(unit.max(initial=-1) + 1, np.bool_)
        self.is_decoy[self.unit] = is_decoy_row[can_pass]
        self.best: list[float] | None = None
        self.best_size = 0

    def among(self, is_kept: Mask) -> "Problem":
        """Return the same problem for some of the identifications."""
        rows = is_kept[self.unit]
        unit, values = self.unit[rows], [column[rows] for column in self.values]
        return Problem(values, self.operators, unit, self.is_decoy[unit], self.max_fdr)

    def quantile(self, criterion: int, probability: float) -> float:
        """Interpolate linearly between the sorted values."""
        ordered = self._finite[criterion]
        if not len(ordered):
            return 0.0
        position = min(max(probability, 0), 1) * (len(ordered) - 1)
        low, high = ordered[int(position)], ordered[min(int(position) + 1, len(ordered) - 1)]
        return float(low + (high - low) * (position % 1))

    def probability(self, criterion: int, threshold: float) -> float:
        ordered = self._finite[criterion]
        return float(np.searchsorted(ordered, threshold) / max(len(ordered), 1))

    def passing(self, thresholds: Sequence[float | None]) -> Mask:
        """Mark the rows that pass. A threshold of None lets all through."""
        mask = np.ones(len(self.unit), np.bool_)
        for column, sign, limit in zip(self.values, self.operators, thresholds, strict=True):
            if limit is not None:
                mask &= _COMPARISONS[sign](column, limit)
        return mask

    def evaluate(self, thresholds: Sequence[float]) -> tuple[int, int]:
        """Return the targets and decoys that pass, and remember the first best feasible point."""
        is_found = np.zeros(len(self.is_decoy), np.bool_)
        is_found[self.unit[self.passing(thresholds)]] = True
        size = int(np.count_nonzero(is_found))
        decoys = int(np.count_nonzero(is_found & self.is_decoy))
        if size > self.best_size and self.is_feasible(size - decoys, decoys):
            self.best, self.best_size = list(thresholds), size
        return size - decoys, decoys

    def is_feasible(self, targets: int, decoys: int) -> bool:
        return targets > 0 and decoys / targets <= self.max_fdr
