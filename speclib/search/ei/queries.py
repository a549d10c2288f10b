"""EI queries, and the tables by m/z that the kernels look their peaks up in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speclib.search.ei.index import SKETCHED_MZ, row_of, sketch_byte
from speclib.support.arrays import Integers, Integers32
from speclib.support.compiled import step

# `lanes.tiny_floats` gives sqrt(I) * 2**-126. Weights undo part of that, and stay in range.
WEIGHT_SCALE = 2.0**90
# docs/scores.md explains the rule on slivers, and the data that chose these.
MOST_COUNTED_PEAKS = 20
LEAST_SUPPORT = 0.8


class EiQueries(NamedTuple):
    """The queries' peaks within the m/z range, without zeros."""

    offsets: Integers
    mz: Integers32
    intensity: Integers32
    lowest_mz: Integers32


class EiRules(NamedTuple):
    is_identity: bool
    reverse: bool
    # -1 starts the range at the larger of the two spectra's lowest m/z.
    mz_min: int
    mz_max: int
    skips_slivers: bool


# One query, as the bounds need it.
SKETCH = np.dtype(
    [
        ("first_band", np.int64),
        ("end_band", np.int64),
        # The most that links can weigh, counting each as its band plus 1.
        ("link_weight", np.int64),
        # For the rule on slivers: what a shared peak and a unit of shared weight count at most,
        # and the weight of the peaks with I = 1.
        ("peak_share", np.float32),
        ("norm_share", np.float32),
        ("weak_norm", np.float32),
        # By peak.
        ("row", np.int32, SKETCHED_MZ),
        ("weight", np.float32, SKETCHED_MZ),
        ("code", np.uint8, SKETCHED_MZ),
        ("bit", np.uint8, SKETCHED_MZ),
        # What the peak adds to UU even if it is not shared: 0 where I = 1.
        ("square", np.float32, SKETCHED_MZ),
        # By band, with one more at the end: its first peak, and its bits as in the index.
        ("first_peak", np.int32, SKETCHED_MZ // 8 + 1),
        ("any", np.uint8, SKETCHED_MZ // 8),
        ("strong", np.uint8, SKETCHED_MZ // 8),
        # By a library spectrum's lowest m/z: a lower bound on UU.
        ("norm", np.float32, SKETCHED_MZ),
    ],
    align=True,
)
# One query at one m/z, as the exact score needs it. "Strong" peaks have I > 1.
CELL = np.dtype(
    [("intensity", np.int32), ("strong_below", np.int32), ("strong_norm_from", np.float64)]
)


@step
def range_start(queries: EiQueries, query: int, rules: EiRules) -> int:
    """Return the m/z below which library peaks are ignored."""
    return int(queries.lowest_mz[query]) if rules.mz_min < 0 else rules.mz_min


@step
def fill_sketch(
    sketch: np.void, queries: EiQueries, query: int, rules: EiRules, norms_needed: int
) -> None:
    mzs = queries.mz[queries.offsets[query] : queries.offsets[query + 1]]
    heights = queries.intensity[queries.offsets[query] : queries.offsets[query + 1]]
    count, norm, sketch["link_weight"] = 0, 0.0, 0
    strong, weak_norm = 0, 0.0
    for peak in range(len(mzs)):
        mz, height = mzs[peak], np.float64(heights[peak])
        factor = np.float64(mz) if rules.is_identity else 1.0
        square = height * factor * (height > 1)
        norm += square
        strong += 1 if height > 1 else 0
        weak_norm += factor * (height == 1)
        if mz < SKETCHED_MZ:
            sketch["row"][peak], sketch["bit"][peak] = row_of(mz), 1 << (mz & 7)
            sketch["code"][peak], sketch["square"][peak] = sketch_byte(height), square
            sketch["weight"][peak] = np.sqrt(height) * factor * WEIGHT_SCALE
            sketch["link_weight"] += (mz >> 3) + 1
            count += 1

    sketch["peak_share"] = 1 / min(max(strong, 1), MOST_COUNTED_PEAKS)
    sketch["norm_share"], sketch["weak_norm"] = 1 / max(norm + weak_norm, 1.0), weak_norm
    sketch["first_band"] = min(mzs[0], SKETCHED_MZ) >> 3
    sketch["end_band"] = (mzs[count - 1] >> 3) + 1 if count else 0
    peak = 0
    for band in range(sketch["first_band"], sketch["end_band"]):
        sketch["first_peak"][band], sketch["any"][band], sketch["strong"][band] = peak, 0, 0
        while peak < count and mzs[peak] >> 3 == band:
            sketch["any"][band] |= sketch["bit"][peak]
            sketch["strong"][band] |= sketch["bit"][peak] * (heights[peak] > 1)
            peak += 1
    sketch["first_peak"][sketch["end_band"]] = count

    peak = 0
    for lowest in range(norms_needed):
        sketch["norm"][lowest] = norm
        if peak < count and mzs[peak] == lowest and rules.mz_min < 0:
            # Whole numbers, so nothing is lost to rounding.
            norm -= heights[peak] * (heights[peak] > 1) * (lowest if rules.is_identity else 1)
            peak += 1


@step
def fill_cells(cells: NDArray[np.void], queries: EiQueries, query: int, rules: EiRules) -> int:
    """Fill cells and return how many. The last one stands for every m/z above its peaks."""
    first, peak = queries.offsets[query], queries.offsets[query + 1] - 1
    own = cells[: queries.mz[peak] + 2]
    strong_from, norm = 0, 0.0
    for mz in range(len(own) - 1, -1, -1):
        intensity = 0
        if peak >= first and queries.mz[peak] == mz:
            intensity = queries.intensity[peak]
            peak -= 1
        if intensity > 1:
            strong_from += 1
            norm += np.float64(intensity) * (mz if rules.is_identity else 1)
        # Counted down from the top, since only differences are used.
        own[mz]["intensity"], own[mz]["strong_below"] = intensity, -strong_from
        own[mz]["strong_norm_from"] = norm
    return len(own)
