"""The baseline for EI search, and the tests' reference: a two-pointer merge of every pair.

It uses one thread, 64-bit floats and precomputed weights, and shares no code with speclib.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray


class Prepared(NamedTuple):
    offsets: NDArray[np.int64]
    mz: NDArray[np.int64]
    intensity: NDArray[np.float64]
    weight: NDArray[np.float64]


def prepare(
    spectra: Iterable[tuple[Sequence[float], Sequence[float]]],
    is_identity: bool,
    bin_boundary: float = 0.649,
    max_intensity: int = 999,
    keep_zeros: bool = False,
) -> Prepared:
    offsets, mzs, heights = [0], [], []
    for raw_mz, raw_intensity in spectra:
        sums: dict[int, float] = {}
        for mz, intensity in sorted(zip(raw_mz, raw_intensity, strict=True), key=lambda p: p[0]):
            nominal = math.ceil(mz - bin_boundary)
            sums[nominal] = sums.get(nominal, 0.0) + intensity
        largest = max(sums.values())
        for nominal, total in sums.items():
            scaled = math.floor(max_intensity * (total / largest) + 0.5)
            if scaled or keep_zeros:
                mzs.append(nominal)
                heights.append(scaled)
        offsets.append(len(mzs))
    mz_array, height_array = np.array(mzs, np.int64), np.array(heights, np.float64)
    weights = np.sqrt(height_array * mz_array if is_identity else height_array)
    return Prepared(np.array(offsets), mz_array, height_array, weights)


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def score_all(
    queries: Prepared,
    query: int,
    library: Prepared,
    is_identity: bool,
    reverse: bool = False,
    mz_min: int = -1,
    mz_max: int = 10**7,
) -> tuple[Any, Any]:
    """Return the score and the number of shared peaks for every library spectrum."""
    query_offsets, query_mz, query_height, query_weight = queries
    offsets, library_mz, library_height, library_weight = library
    scores, matched = np.zeros(len(offsets) - 1), np.zeros(len(offsets) - 1, np.int64)
    for spectrum in range(len(scores)):
        q, q_end = query_offsets[query], query_offsets[query + 1]
        s, s_end = offsets[spectrum], offsets[spectrum + 1]
        start = mz_min if mz_min >= 0 else max(query_mz[q], library_mz[s])
        while q < q_end and query_mz[q] < start:
            q += 1
        while s < s_end and library_mz[s] < start:
            s += 1
        ul = uu = ll = r = m = last = 0.0
        n1 = n2 = 0
        while q < q_end or s < s_end:
            ours = query_mz[q] if q < q_end else mz_max + 1
            theirs = library_mz[s] if s < s_end else mz_max + 1
            if min(ours, theirs) > mz_max:
                break
            if ours < theirs:
                if query_height[q] > 1:
                    uu += 0.0 if reverse else query_weight[q] ** 2
                    last = 0.0
                q += 1
            elif theirs < ours:
                if library_height[s] > 1:
                    ll += library_weight[s] ** 2
                    last = 0.0
                s += 1
            else:
                if query_height[q] > 1 or library_height[s] > 1:
                    ul += query_weight[q] * library_weight[s]
                    uu += 0.0 if reverse and library_height[s] == 0 else query_weight[q] ** 2
                    ll += library_weight[s] ** 2
                    rho = 0.0
                    if query_height[q] > 0 and library_height[s] > 0:
                        n1 += 1
                        rho = query_weight[q] / library_weight[s] if is_identity and ours else 0.0
                    if rho > 0 and last > 0:
                        r += ours * min(rho, last) / max(rho, last)
                        m += ours
                        n2 += 1
                    last = rho
                q += 1
                s += 1
        if n1:
            cosine = ul * ul / (uu * ll)
            scores[spectrum] = (
                1000 * ((cosine * n1 + r / m * n2) / (n1 + n2) if n2 else cosine) - 0.5
            )
            matched[spectrum] = n1
    return scores, matched
