"""A row of features for each of the strongest peaks of an unknown and a candidate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from speclib.support.arrays import Floats
from speclib.support.compiled import step

# With 40, the fitting data gave the same results.
MOST_PEAKS = 24

# Records with a field for each feature. The first is 1; a row with no peak is all 0.
PeakRows = NDArray[np.void]


def blank_rows(candidates: int, features: Sequence[str]) -> PeakRows:
    return np.zeros((candidates, MOST_PEAKS), [(name, np.float32) for name in features])


@step
def take_strongest(strengths: Floats) -> int:
    """Return the place of the largest, which will not be returned again."""
    strongest = 0
    for peak in range(len(strengths)):
        if strengths[peak] > strengths[strongest]:
            strongest = peak
    strengths[strongest] = -1
    return strongest
