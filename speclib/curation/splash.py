"""SPLASH, the spectral hash (Wohlgemuth et al. 2016, doi:10.1038/nbt.3689)."""

import hashlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.support.arrays import Floats, Integers, Peaks, list_array

_EPSILON = 1e-7


def splashes(peaks: Peaks) -> list[str]:
    """Hash spectra that are sorted by m/z and each have an intensity above zero."""
    owners, starts = peaks.owners(), peaks.offsets[:-1]
    scaled = peaks.intensity / np.maximum.reduceat(peaks.intensity, starts)[owners] * 100

    strongest_first = np.lexsort((-scaled, owners))
    top = strongest_first[np.arange(len(owners)) - starts[owners] < 10]
    top = top[scaled[top] + _EPSILON >= 10]
    coarse = _histograms(owners[top], peaks.mz[top], scaled[top], width=5, base=3)
    fine = _histograms(owners, peaks.mz, scaled, width=100, base=10)

    mz = ((peaks.mz + _EPSILON) * 1_000_000).astype(np.int64)
    heights = (scaled + _EPSILON).astype(np.int64)
    order = np.lexsort((-heights, mz, owners))
    pairs = pc.binary_join_element_wise(
        pa.array(mz[order]).cast(pa.string()), pa.array(heights[order]).cast(pa.string()), ":"
    )
    texts = pc.binary_join(list_array(peaks.offsets, pairs), " ").cast(pa.binary()).to_pylist()
    return [
        f"splash10-{np.base_repr(block2, 36).lower():0>4}-{block3:010}-"
        + hashlib.sha256(text).hexdigest()[:20]
        for block2, block3, text in zip(coarse, fine, texts, strict=True)
    ]


def _histograms(owners: Integers, mz: Floats, scaled: Floats, width: int, base: int) -> list[int]:
    """Return each spectrum's ten wrapped bins, read as the digits of a number."""
    bins = owners * 10 + (mz / width).astype(np.int64) % 10
    sums = np.bincount(bins, scaled, minlength=(owners[-1] + 1) * 10).reshape(-1, 10)
    digits = (_EPSILON + (base - 1) * sums / sums.max(axis=1, keepdims=True)).astype(np.int64)
    return list((digits @ base ** np.arange(9, -1, -1)).tolist())
