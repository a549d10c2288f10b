"""Letting candidates compete, so that one is left for each spectrum or peptide."""

import numpy as np

from speclib.psm.confidence.arrays import Numbers, firsts
from speclib.support.arrays import Flags, Floats


def winners(contest: Numbers, scores: Floats, is_decoy: Flags) -> Numbers:
    """Return the places of the highest score in each contest, in order of place.

    NaN never wins. A tie goes to a decoy, so that no order of the rows favours the targets, and
    then to the first.
    """
    best = np.full(int(contest.max(initial=-1)) + 1, np.nan)
    np.fmax.at(best, contest, scores)
    tied = np.flatnonzero(scores == best[contest]).astype(np.int32)
    has_decoy = np.zeros(len(best), np.bool_)
    has_decoy[contest[tied[is_decoy[tied]]]] = True
    tied = tied[is_decoy[tied] == has_decoy[contest[tied]]]
    tied = tied[np.argsort(contest[tied], kind="stable")]
    return np.sort(tied[firsts(contest[tied])])
