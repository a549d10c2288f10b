"""The MS/MS index: cleaned, weighted peaks by spectrum, and again by m/z and by neutral loss.

Spectra are sorted by precursor m/z. The two inverted lists run over all peaks of a batch:

    fragment_mz       77.039  77.039  77.040  91.054 ...
    fragment_spectrum     12     407       3      12
    fragment_bound      0.31    0.08    0.77    0.52

A pair of peaks adds at most the product of their `bound` values to a score.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speclib.search.scorer import Arrays, reordered
from speclib.support.arrays import Floats, Floats32, Integers


class WeightedPeaks(NamedTuple):
    offsets: Integers
    mz: Floats
    weight: Floats
    bound: Floats


class PlainSpectra(NamedTuple):
    """The part of an index that scoring a pair needs."""

    offsets: Integers
    mz: Floats
    weight: Floats
    precursor_mz: Floats


class MsmsIndex(NamedTuple):
    offsets: Integers
    mz: Floats
    weight: Floats
    precursor_mz: Floats
    fragment_mz: Floats32
    fragment_spectrum: NDArray[np.uint16]
    fragment_bound: Floats32
    loss_mz: Floats32
    loss_spectrum: NDArray[np.uint16]
    loss_bound: Floats32


def arrange_msms(peaks: WeightedPeaks, precursor_mz: Floats) -> tuple[Integers, Arrays]:
    order = np.argsort(precursor_mz, kind="stable")
    offsets, sources = reordered(peaks.offsets, order)
    mz = peaks.mz[sources]
    # The least value keeps a product of two from vanishing, which would read as no shared peak.
    bound = np.maximum(peaks.bound[sources], 1e-10).astype(np.float32)
    owners = np.repeat(np.arange(len(order)), np.diff(offsets))
    arrays: Arrays = {"offsets": offsets, "mz": mz, "weight": peaks.weight[sources]}
    for name, values in (("fragment", mz), ("loss", precursor_mz[order][owners] - mz)):
        with np.errstate(over="ignore"):
            keys = values.astype(np.float32)
        rising = np.argsort(keys)
        arrays[f"{name}_mz"] = keys[rising]
        arrays[f"{name}_spectrum"] = owners[rising].astype(np.uint16)
        arrays[f"{name}_bound"] = bound[rising]
    return order, arrays
