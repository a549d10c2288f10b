"""Two EI spectra side by side."""

import numpy as np

from speclib.identify.comparer import Pairs
from speclib.search.ei.queries import EiQueries, EiRules
from speclib.support.arrays import Floats
from speclib.support.compiled import step

# A peak of this height, out of 999, is more than noise.
CLEAR = 10
# The isotopes of a molecular ion reach about this far.
ISOTOPES = 4.5


@step
def credible_mass(mass: float, top: float) -> float:
    """A derivative is often listed under the mass of the compound that it was made from."""
    return mass if mass > 0 and mass + ISOTOPES > top else np.inf


@step
def align(
    queries: EiQueries, library: EiQueries, rules: EiRules, pairs: Pairs, pair: int, rows: Floats
) -> tuple[int, int]:
    """List the peaks of both spectra side by side, and note how well they agree.

    Return where those start that both scans covered, and where all end.
    """
    query, spectrum = pairs.query[pair], pairs.spectrum[pair]
    ours, our_end = queries.offsets[query], queries.offsets[query + 1]
    theirs, their_end = library.offsets[spectrum], library.offsets[spectrum + 1]
    shift, count = pairs.first_peak[pair] - ours, 0
    while ours < our_end or theirs < their_end:
        our_mz = queries.mz[ours] if ours < our_end else np.inf
        their_mz = library.mz[theirs] if theirs < their_end else np.inf
        mz = min(our_mz, their_mz)
        a = np.float64(queries.intensity[ours]) if our_mz == mz else 0.0
        b = np.float64(library.intensity[theirs]) if their_mz == mz else 0.0
        if a * b > 0:
            agreement = min(a, b) / max(a, b)
            pairs.agreement[shift + ours] = max(pairs.agreement[shift + ours], agreement)
        if rules.mz_min <= mz <= rules.mz_max:
            rows[0, count], rows[1, count], rows[2, count] = mz, a, b
            count += 1
        ours, theirs = ours + (our_mz == mz), theirs + (their_mz == mz)
    first, lowest = 0, max(queries.lowest_mz[query], library.lowest_mz[spectrum])
    while first < count and rows[0, first] < lowest:
        first += 1
    return first, count


@step
def top_mz(mz: Floats, heights: Floats, count: int) -> float:
    for peak in range(count - 1, -1, -1):
        if heights[peak] >= CLEAR:
            return float(mz[peak])
    return 0.0
