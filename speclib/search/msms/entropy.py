"""Entropy similarity (Li et al. 2021, doi:10.1038/s41592-021-01331-z)."""

from collections.abc import Callable

import numpy as np

from speclib.search.msms.pairing import (
    Comparison,
    choose_pairs,
    list_pairs,
    precursor_shift,
    rounded,
)
from speclib.search.msms.scorer import MsmsScorer, Scan, scan_with
from speclib.search.top import PairScore
from speclib.support.arrays import Floats, Peaks
from speclib.support.compiled import kernel, step


class EntropyScorer(MsmsScorer):
    weighting = "entropy"

    def weigh(self, cleaned: Peaks) -> tuple[Floats, Floats]:
        share = np.maximum(cleaned.intensity, np.finfo(float).tiny)
        entropy = cleaned.sums(-share * np.log(share))
        flattened = share ** np.where(entropy < 3, 0.25 + 0.25 * entropy, 1)
        weight = flattened / cleaned.sums(flattened) / 2
        # A pair adds (a + b) * H(a / (a + b)), and binary entropy H(p) <= 2 * sqrt(p * (1 - p)).
        return weight, np.sqrt(2 * weight)

    def kernel(self) -> Callable[[Comparison, Scan], None]:
        return _scan


@kernel
def _scan(data: Comparison, scan: Scan) -> None:
    scan_with(entropy_similarity, data, scan)


@step
def entropy_similarity(data: Comparison, query: int, spectrum: int) -> PairScore:
    pairing = data.pairing
    listed = direct = list_pairs(data, query, spectrum, 0.0, 0) if pairing.direct else 0
    if pairing.by_loss:
        listed = list_pairs(data, query, spectrum, precursor_shift(data, query, spectrum), direct)
    count = choose_pairs(data, query, spectrum, direct, listed)
    score = 0.0
    for pair in pairing.order[:count]:
        a, b = data.queries.weight[pairing.ours[pair]], data.library.weight[pairing.theirs[pair]]
        # f(a + b) - f(a) - f(b) with f(x) = x * ln(x), in two logarithms.
        score -= a * np.log(a / (a + b)) + b * np.log(b / (a + b))
    return rounded(score / np.log(2.0)), np.nan, np.nan, count
