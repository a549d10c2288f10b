"""The EI index: each spectrum's peaks, and a one-byte sketch of them laid out for vector lanes.

Spectra are sorted by their highest m/z and cut into tiles of 64. A tile has a row for each m/z
from its lowest to its highest, and in each row a byte for each spectrum:

             lane 0   lane 1  ...  lane 63
    m/z 41     143       0           96
    m/z 42       0      32          101
    m/z 43     192     180            0

A byte is 0 for no peak, or else sqrt(I) rounded up to a float of three exponent and five mantissa
bits. So it serves twice: shifted into a real float it is an upper bound on sqrt(I), and as an
integer it is close to 32 * log2(sqrt(I)) + 32.
"""

from typing import NamedTuple

import numpy as np

from speclib.arrays import Bytes, Floats, Floats32, Integers, Integers32, Peaks, offsets_from
from speclib.compiled import kernel
from speclib.search.lanes import WIDTH
from speclib.search.scorer import Arrays, reordered

# Tiles that reach this m/z have no rows, and all their spectra are scored exactly.
SKETCHED_MZ = 4096
# The byte for I = 1, a peak that counts only where it faces a larger one.
WEAK = 32
MAX_SKETCHED_INTENSITY = 15_000


class EiIndex(NamedTuple):
    offsets: Integers
    mz: Integers32
    intensity: Integers32
    # The lowest m/z before zero peaks were dropped, which is all that such peaks affect.
    lowest_mz: Integers32
    # Over peaks with I > 1, padded to whole tiles: the sums of I, and of I * m/z.
    plain_norm: Floats32
    weighted_norm: Floats32
    tile_first_mz: Integers
    tile_offsets: Integers
    sketch: Bytes


def sketch_bytes(intensity: Floats) -> Bytes:
    """Encode whole intensities from 1 up. Those too large for a byte come out as 255."""
    bits = np.sqrt(intensity, dtype=np.float64).view(np.int64)
    rounded_up = (bits + (1 << 47) - 1) >> 47
    return np.asarray(np.minimum(rounded_up - (1023 << 5) + WEAK, 255), np.uint8)


def lowest_mz(peaks: Peaks) -> Integers32:
    return _mz_at(peaks, peaks.offsets[:-1])


def _mz_at(peaks: Peaks, positions: Integers) -> Integers32:
    has_peaks = np.diff(peaks.offsets) > 0
    return np.where(has_peaks, np.append(peaks.mz, 0)[positions], 0).astype(np.int32)


def arrange_ei(nominal: Peaks) -> tuple[Integers, Arrays]:
    lowest = lowest_mz(nominal)
    peaks = nominal.only(nominal.intensity > 0)
    highest = _mz_at(peaks, peaks.offsets[1:] - 1)
    order = np.argsort(highest, kind="stable")
    offsets, sources = reordered(peaks.offsets, order)
    peaks = Peaks(offsets, peaks.mz[sources], peaks.intensity[sources])

    tile_starts = np.arange(0, len(order), WIDTH)
    first_mz = np.minimum.reduceat(lowest[order], tile_starts).astype(np.int64)
    last_mz = np.maximum.reduceat(highest[order], tile_starts)
    is_sketched = (last_mz < SKETCHED_MZ) & (
        peaks.intensity.max(initial=0) <= MAX_SKETCHED_INTENSITY
    )
    tile_offsets = offsets_from(np.where(is_sketched, last_mz - first_mz + 1, 0) * WIDTH)
    padded = len(tile_starts) * WIDTH
    index = EiIndex(
        offsets,
        peaks.mz.astype(np.int32),
        peaks.intensity.astype(np.int32),
        np.pad(lowest[order], (0, padded - len(order))),
        np.zeros(padded, np.float32),
        np.zeros(padded, np.float32),
        first_mz,
        tile_offsets,
        np.zeros(tile_offsets[-1], np.uint8),
    )
    _fill(index, sketch_bytes(peaks.intensity))
    return order, index._asdict()


@kernel
def _fill(index: EiIndex, encoded: Bytes) -> None:
    for spectrum in range(len(index.offsets) - 1):
        tile, lane = spectrum // WIDTH, spectrum % WIDTH
        start = index.tile_offsets[tile]
        plain = weighted = 0.0
        for peak in range(index.offsets[spectrum], index.offsets[spectrum + 1]):
            if index.tile_offsets[tile + 1] > start:
                row = index.mz[peak] - index.tile_first_mz[tile]
                index.sketch[start + row * WIDTH + lane] = encoded[peak]
            if index.intensity[peak] > 1:
                plain += index.intensity[peak]
                weighted += index.intensity[peak] * index.mz[peak]
        index.plain_norm[spectrum], index.weighted_norm[spectrum] = plain, weighted
