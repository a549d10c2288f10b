"""What a selection method returns, and the preprocessing that some of them share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from speclib.support.arrays import Flags, Floats, Integers

# caret's limits.
_FREQUENCY_RATIO, _DISTINCT_SHARE, _CORRELATION = 95 / 5, 0.1, 0.9


class Choice(NamedTuple):
    selected: Flags
    # The higher, the better the column tells classes apart, on the method's own scale.
    score: Floats
    notes: list[str]
    pi0: float | None = None
    p: Floats | None = None
    adjusted_p: Floats | None = None


def best_first(scores: Floats) -> Integers:
    return np.argsort(-scores, kind="stable")


def flags_at(positions: Any, count: int) -> Flags:
    return np.isin(np.arange(count), positions)


def usable_columns(rows: Floats, steps: Sequence[str]) -> Integers:
    """Drop constant columns, and on request nearly constant or highly correlated ones."""
    kept = np.flatnonzero(np.ptp(rows, axis=0) > 0)
    if "nzv" in steps:
        kept = kept[np.array([not _is_nearly_constant(rows[:, each]) for each in kept], bool)]
    if "corr" in steps and len(kept) > 1:
        correlation = np.abs(np.corrcoef(rows[:, kept], rowvar=False))
        apart: list[int] = []
        # Of a correlated pair, the one that is less like all others stays.
        for column in np.argsort(correlation.mean(axis=0), kind="stable").tolist():
            if not (correlation[column, apart] > _CORRELATION).any():
                apart.append(column)
        kept = kept[sorted(apart)]
    return kept


def _is_nearly_constant(values: Floats) -> bool:
    counts = np.sort(np.unique(values, return_counts=True)[1])
    is_lopsided = counts[-1] > _FREQUENCY_RATIO * counts[-2]
    return bool(is_lopsided and len(counts) <= _DISTINCT_SHARE * len(values))


def scaled_alike(training: Floats, others: Floats, steps: Sequence[str]) -> tuple[Floats, Floats]:
    centre = training.mean(axis=0) if "center" in steps else 0
    varies = (np.ptp(training, axis=0) > 0) & ("scale" in steps)
    scale = np.where(varies, training.std(axis=0), 1)
    return (training - centre) / scale, (others - centre) / scale
