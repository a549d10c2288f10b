"""How good a list of first hits is. Each takes their probability or score, and which are right."""

import numpy as np

from speclib.support.arrays import Flags, Floats


def right_at_precision(score: Floats, is_right: Flags, precision: float = 0.9) -> int:
    """Count the right hits in the longest list, cut by score, of which this share is right."""
    order = np.argsort(-score, kind="stable")
    right = np.cumsum(is_right[order])
    is_cut = np.diff(score[order], append=-np.inf) != 0
    return int(right[is_cut & (right >= precision * np.arange(1, len(right) + 1))].max(initial=0))


def calibration_gap(probability: Floats, is_right: Flags) -> float:
    """The mean gap between probability and share right, over ten bins weighted by their counts."""
    bins = np.minimum(probability * 10, 9).astype(int)
    return float(np.abs(np.bincount(bins, probability - is_right)).sum() / len(probability))
