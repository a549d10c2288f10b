"""q-values from the winners of a competition."""

import numpy as np

from speclib.psm.confidence.arrays import Numbers, numbered
from speclib.support.arrays import Flags, Floats


def tallies(scores: Floats, is_decoy: Flags) -> tuple[Numbers, Floats, Floats]:
    """Number the distinct scores from the best, and count the targets and decoys of each."""
    distinct, level = numbered(-scores)
    size = len(distinct)
    targets, decoys = (np.bincount(level[x], minlength=size) for x in (~is_decoy, is_decoy))
    return level, targets.astype(np.float64), decoys.astype(np.float64)


def q_values(scores: Floats, is_decoy: Flags) -> Floats:
    """Give each item the lowest FDR of a threshold that admits it. High scores are good.

    The FDR is (decoys + 1) / targets. Without the 1, it is too low on short lists.
    """
    level, targets, decoys = tallies(scores, is_decoy)
    with np.errstate(divide="ignore"):
        rates = np.minimum((np.cumsum(decoys) + 1) / np.cumsum(targets), 1)
    lowest: Floats = np.minimum.accumulate(rates[::-1])[::-1][level]
    return lowest


def count_accepted(q: Floats, is_decoy: Flags, fdr: float) -> int:
    return int(np.count_nonzero((q <= fdr) & ~is_decoy))
