"""Peak lists as rows of a matrix."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from speclib.maldi.options import Matching, tolerance
from speclib.support.arrays import Flags, Floats, offsets_from


class HasPeaks(Protocol):
    @property
    def mz(self) -> Floats: ...
    @property
    def intensity(self) -> Floats: ...


def sparse_matrix(lists: Sequence[HasPeaks], normalize: str) -> tuple[Floats, Any]:
    """Return the distinct m/z of binned peaks, and a CSR array with a column for each."""
    from scipy.sparse import csr_array

    bins, columns = np.unique(np.concatenate([each.mz for each in lists]), return_inverse=True)
    values = np.concatenate([_scaled(each.intensity, normalize) for each in lists])
    offsets = offsets_from(np.array([len(each.mz) for each in lists]))
    return bins, csr_array((values, columns, offsets), shape=(len(lists), len(bins)))


def _scaled(values: Floats, normalize: str) -> Floats:
    tallest = float(values.max(initial=0))
    return values / tallest if normalize == "max" and tallest > 0 else values


def matched_matrix(
    lists: Sequence[HasPeaks], targets: Floats, options: Matching
) -> tuple[Floats, Floats]:
    """Give each target its nearest peak's intensity.

    Also return by how many Da each row's tolerance was widened, or NaN if nothing matched.
    """
    window = tolerance("match_tolerance", options.match_tolerance)
    limits = window.daltons + window.relative * targets
    rows = np.full((len(lists), len(targets)), options.no_match)
    widened = np.full(len(lists), np.nan)
    for at, peaks in enumerate(lists):
        if len(peaks.mz) == 0:
            continue
        above = np.minimum(np.searchsorted(peaks.mz, targets), len(peaks.mz) - 1)
        below = np.maximum(above - 1, 0)
        is_lower = np.abs(targets - peaks.mz[below]) <= np.abs(peaks.mz[above] - targets)
        nearest = np.where(is_lower, below, above)
        distances = np.abs(peaks.mz[nearest] - targets)
        for further in options.widening * np.arange(options.max_widenings + 1):
            is_matched: Flags = distances <= limits + further
            if is_matched.any():
                # `no_match` is a value of the finished row: it takes no part in the scaling.
                found = peaks.intensity[nearest[is_matched]]
                rows[at, is_matched], widened[at] = _scaled(found, options.normalize), further
                break
    return rows, widened
