"""The features of a data set's matches, or of an even sample of its spectra if it is large."""

from dataclasses import dataclass

import numpy as np

from speclib.psm.confidence.arrays import Keys, scrambled
from speclib.psm.confidence.features import Feature
from speclib.psm.confidence.matches import Candidates, Matches
from speclib.support.arrays import Flags, Floats

# Far more than a few dozen weights need.
_MOST_MATCHES = 200_000
# The folds' salts are not negative, so the sample is independent of the folds.
_SALT = -2


@dataclass(frozen=True)
class Sample:
    features: list[Feature]
    # A line for each feature, with NaN where it is unknown.
    values: Floats
    candidates: Candidates
    # Of each match.
    spectrum_keys: Keys
    # Which of the data set's matches these are.
    is_taken: Flags


def sample_of(matches: Matches, features: list[Feature]) -> Sample:
    is_taken = matches.peptide_keys != 0
    spectrum = matches.candidates.spectrum
    if (share := _MOST_MATCHES / max(int(is_taken.sum()), 1)) < 1:
        is_taken &= (scrambled(matches.spectrum_keys, _SALT) < share * 2.0**64)[spectrum]
    place = np.cumsum(is_taken, dtype=np.int32) - 1
    values = np.full((len(features), np.count_nonzero(is_taken)), np.nan)
    if features:
        for match, lines in matches.values([each.sql for each in features]):
            rows = is_taken[match]
            places = place[match[rows]]
            # A match's rows differ in their flanks, and the most regular ones count.
            for target, line in zip(values, lines, strict=True):
                np.fmin.at(target, places, line[rows])
    keys = matches.spectrum_keys[spectrum[is_taken]]
    taken = matches.candidates.among(is_taken)
    renumbered = np.unique(taken.spectrum, return_inverse=True)[1].astype(np.int32)
    return Sample(features, values, Candidates(renumbered, taken.is_decoy), keys, is_taken)


def tells_the_label(values: Floats, is_decoy: Flags, ratio: float = 1.0) -> bool:
    """Whether a column parts targets from decoys better than any honest score can.

    Wrong targets look like decoys, and there are about `ratio` of them for each decoy. So on either
    side of the decoys' median, an honest score has that many targets at least.
    """
    decoys, targets = values[is_decoy], values[~is_decoy]
    decoys = decoys[~np.isnan(decoys)]
    if not len(decoys):
        return False
    for sign in (1, -1):
        middle = np.median(sign * decoys)
        expected = ratio * np.count_nonzero(sign * decoys <= middle)
        if np.count_nonzero(sign * targets <= middle) < 0.5 * expected - 1.5 * np.sqrt(expected):
            return True
    return False


def wrong_targets_per_decoy(scores: Floats, is_decoy: Flags) -> float:
    """1 for an even search, and less if it had several decoys for each target."""
    scored = ~np.isnan(scores)
    if not np.any(is_decoy & scored):
        return 0.0
    is_poor = scores <= np.median(scores[is_decoy & scored])
    targets, decoys = (int(np.sum(is_poor & side)) for side in (~is_decoy, is_decoy))
    return min(targets / max(decoys, 1), 1.0)
