"""One spectrum from several measurements of the same ion."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.support.arrays import Flags, Floats, Integers

# Peaks this close are one: in Da for accurate and for nominal masses, and in proportion.
_ACCURATE, _NOMINAL, _RELATIVE = 0.01, 0.4, 2e-5
# A measurement less like the most typical one than this is of something else.
_LEAST_COSINE = 0.5
# A peak in just half of the measurements stays if it is this high there, as a part of the base.
_CLEAR = 0.05


class Measured(NamedTuple):
    mz: Floats
    intensity: Floats


class Consensus(NamedTuple):
    mz: Floats
    # The base peak is 1000.
    intensity: Floats
    # The measurement that is most like the others, and those that were averaged.
    typical: int
    is_member: Flags


def is_nominal(mz: Floats) -> bool:
    """Say whether most m/z are given to one decimal or none."""
    return bool(np.mean(np.abs(mz - np.round(mz, 1)) < 2e-5) > 0.5)


def consensus_of(
    spectra: Sequence[Measured], nominal: bool = False, weights: Floats | None = None
) -> Consensus:
    """Average the peaks that most of the alike measurements have. Each needs a peak above 0."""
    weights = np.ones(len(spectra)) if weights is None else weights
    heights, mz = aligned(spectra, nominal)
    similarity = cosines(heights)
    typical = int(np.argmax(np.round(similarity @ weights, 9)))
    is_member = similarity[typical] >= _LEAST_COSINE
    heights, mz, weights = heights[is_member], mz[is_member], weights[is_member]
    seen = np.round(weights @ (heights > 0) / weights.sum(), 9)
    is_kept = (seen > 0.5) | ((seen == 0.5) & (heights.max(axis=0) >= _CLEAR))
    # Every member shares much with the typical one, but they may share little among themselves.
    is_kept |= heights[np.count_nonzero(is_member[:typical])] >= 0.5
    # Where some state accurate masses, the nominal ones would only blur them.
    is_accurate = np.array([not is_nominal(each.mz) for each in spectra])[is_member]
    votes = (heights * (weights * np.where(is_accurate, 1, 1e-9))[:, None])[:, is_kept]
    mean = weights @ heights[:, is_kept]
    centres = (votes * mz[:, is_kept]).sum(axis=0) / votes.sum(axis=0)
    return Consensus(
        np.round(centres, 5), np.round(1000 * mean / mean.max(), 3), typical, is_member
    )


def cosines(heights: Floats) -> Floats:
    roots = np.sqrt(heights / heights.sum(axis=1, keepdims=True))
    return np.asarray(roots @ roots.T)


def aligned(spectra: Sequence[Measured], nominal: bool = False) -> tuple[Floats, Floats]:
    """Return heights up to 1 and m/z, with a row for each spectrum and a column for each peak."""
    nominal = nominal or any(is_nominal(each.mz) for each in spectra)
    mz = np.concatenate([each.mz for each in spectra])
    height = np.concatenate([each.intensity / each.intensity.max() for each in spectra])
    owner = np.repeat(np.arange(len(spectra)), [len(each.mz) for each in spectra])
    order = np.argsort(mz, kind="stable")
    order = order[height[order] > 0]
    mz, height, owner = mz[order], height[order], owner[order]
    width = np.maximum(_NOMINAL if nominal else _ACCURATE, _RELATIVE * mz)
    column = np.unique(_strongest_nearby(mz, height, width), return_inverse=True)[1]
    heights, moments = np.zeros((2, len(spectra), column.max() + 1))
    np.add.at(heights, (owner, column), height)
    np.add.at(moments, (owner, column), height * mz)
    return heights / heights.max(axis=1, keepdims=True), moments / np.maximum(heights, 1e-300)


def _strongest_nearby(mz: Floats, height: Floats, width: Floats) -> Integers:
    """From the strongest down, let each free peak take the free ones within reach."""
    leader = np.full(len(mz), -1)
    low, high = mz.searchsorted(mz - width).tolist(), mz.searchsorted(mz + width, "right").tolist()
    for peak in np.argsort(-height, kind="stable").tolist():
        if leader[peak] < 0:
            near = leader[low[peak] : high[peak]]
            near[near < 0] = peak
    return leader
