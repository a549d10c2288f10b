"""The posterior error probability: the chance that one target of a given score is wrong."""

import numpy as np
from scipy.optimize import isotonic_regression

from speclib.psm.confidence.q_values import tallies
from speclib.support.arrays import Flags, Floats


def error_probabilities(scores: Floats, is_decoy: Flags) -> Floats:
    """After competition, wrong targets are as common as decoys at every score.

    So the probability is decoys / targets near that score. The share of decoys is fitted as the
    closest curve that never falls as scores get worse, which has no width or shape to choose.
    """
    level, targets, decoys = tallies(scores, is_decoy)
    # The 1 that q-values add. It keeps the best scores from claiming certainty.
    decoys[:1] += 1
    share = isotonic_regression(decoys / (targets + decoys), weights=targets + decoys).x
    probabilities: Floats = (share / np.maximum(1 - share, share))[level]
    return probabilities
