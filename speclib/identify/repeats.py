"""Weights that let repeated scans of one unknown count once toward the share in the libraries."""

import numpy as np

from speclib.search.ei.queries import EiQueries
from speclib.support.arrays import Floats, Integers, owners_of

# Scans of one ion differ by less than this, in Da.
_SAME_PRECURSOR = 0.01
# Scans of one GC peak have a higher cosine than this, and centres closer than this many Da.
_SAME_COSINE = 0.9
_SAME_CENTRE = 10
_BINS = 256
_QUERIES_AT_ONCE = 256


def by_precursor(precursor_mz: Floats, polarity: Integers) -> Floats:
    """The peaks cannot tell, since one ion looks quite different at another collision energy."""
    weights = np.empty(len(precursor_mz))
    for sign in np.unique(polarity):
        own = precursor_mz[polarity == sign]
        rising = np.sort(own)
        low, high = own - _SAME_PRECURSOR, own + _SAME_PRECURSOR
        weights[polarity == sign] = 1 / (rising.searchsorted(high) - rising.searchsorted(low))
    return weights


def by_peaks(nominal: EiQueries) -> Floats:
    """Each spectrum must have a peak."""
    count, owners = len(nominal.offsets) - 1, owners_of(nominal.offsets)
    weight = nominal.intensity * (nominal.mz + 1.0)
    centres = np.bincount(owners, weight * nominal.mz) / np.bincount(owners, weight)
    order = np.argsort(centres)
    vectors = np.zeros((count, _BINS), np.float32)
    np.add.at(vectors, (owners, nominal.mz % _BINS), np.sqrt(weight).astype(np.float32))
    vectors, centres = vectors[order], centres[order]
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    weights = np.empty(count)
    for start in range(0, count, _QUERIES_AT_ONCE):
        rows = slice(start, start + _QUERIES_AT_ONCE)
        low, high = centres.searchsorted(centres[rows][[0, -1]] + [-_SAME_CENTRE, _SAME_CENTRE])
        is_alike = vectors[rows] @ vectors[low:high].T > _SAME_COSINE
        weights[order[rows]] = 1 / is_alike.sum(axis=1)
    return weights
