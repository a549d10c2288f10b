"""Cosine similarity. With hybrid matching it is the modified cosine."""

from collections.abc import Callable

import numpy as np

from speclib.search.msms.pairing import (
    Comparison,
    choose_pairs,
    half_width,
    list_pairs,
    precursor_shift,
    rounded,
)
from speclib.search.msms.scorer import MsmsScorer, Scan, scan_with
from speclib.search.top import PairScore
from speclib.support.arrays import Floats, Peaks
from speclib.support.compiled import kernel, step


class CosineScorer(MsmsScorer):
    @property
    def weighting(self) -> str:
        return f"cosine={float(self.settings.intensity_power)},{float(self.settings.mz_power)}"

    def weigh(self, cleaned: Peaks) -> tuple[Floats, Floats]:
        settings = self.settings
        weight = cleaned.intensity**settings.intensity_power * cleaned.mz**settings.mz_power
        weight = np.maximum(weight, 1e-100)
        weight /= np.sqrt(cleaned.sums(weight * weight))
        return weight, weight

    def kernel(self) -> Callable[[Comparison, Scan], None]:
        return _scan


@kernel
def _scan(data: Comparison, scan: Scan) -> None:
    scan_with(_cosine, data, scan)


@step
def _cosine(data: Comparison, query: int, spectrum: int) -> PairScore:
    pairing = data.pairing
    listed = list_pairs(data, query, spectrum, 0.0, 0) if pairing.direct else 0
    if pairing.by_loss:
        shift = precursor_shift(data, query, spectrum)
        precursors_differ = abs(shift) > half_width(pairing.tolerance, data.query_precursors[query])
        if precursors_differ or not pairing.direct:
            listed = list_pairs(data, query, spectrum, shift, listed)
    count = choose_pairs(data, query, spectrum, listed, listed)
    dot = paired_norm = 0.0
    for pair in pairing.order[:count]:
        dot += pairing.products[pair]
        paired_norm += data.queries.weight[pairing.ours[pair]] ** 2
    score = dot / np.sqrt(paired_norm) if data.reverse and dot > 0 else dot
    return rounded(score), np.nan, np.nan, count
