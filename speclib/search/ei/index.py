"""The EI index: each spectrum's peaks, and a sketch of them laid out for vector lanes.

Spectra are sorted roughly by their highest m/z, and cut into tiles of 64. A tile has a band for
each eight m/z that it spans, and a band has ten rows of one byte a spectrum:

                  lane 0     lane 1    ...   lane 63
    m/z 40             0         46                0     eight rows of intensities
    m/z 41           143         32               96
    ...
    m/z 47             0          0               51
    any         00000010   00000011         10000010     a bit for each m/z with a peak
    strong      00000010   00000001         10000010     a bit for each m/z with I > 1

An intensity's byte is 0 for no peak, or else sqrt(I) rounded up to a float of three exponent and
five mantissa bits. So it serves twice: shifted into a real float it is an upper bound on sqrt(I),
and as an integer it is close to 32 * log2(sqrt(I)) + 32.
"""

from typing import NamedTuple

import numpy as np

from speclib.search.lanes import WIDTH
from speclib.search.scorer import Arrays, reordered
from speclib.support.arrays import (
    Bytes,
    Floats32,
    Integers,
    Integers32,
    Peaks,
    frozen,
    offsets_from,
)
from speclib.support.compiled import kernel, step

# Tiles that reach this m/z have no bands, and all their spectra are scored exactly.
SKETCHED_MZ = 4096
# The same holds for all tiles if --max-intensity is more than a byte can show.
MAX_SKETCHED_INTENSITY = 15_000
ANY_ROW, STRONG_ROW, BAND_BYTES = 8 * WIDTH, 9 * WIDTH, 10 * WIDTH
# Most queries start within these bands. Norms that start there spare reading the rows below.
FIRST_CUT_BAND, CUT_BANDS = 2, 8


class EiIndex(NamedTuple):
    offsets: Integers
    mz: Integers32
    intensity: Integers32
    # The following three are padded to whole tiles.
    # The lowest m/z before zero peaks were dropped, which is all that such peaks affect.
    lowest_mz: Integers32
    # Over peaks with I > 1: the sums of I, and of I * m/z.
    plain_norm: Floats32
    weighted_norm: Floats32
    tile_first_band: Integers
    tile_offsets: Integers
    # One number: the highest of `lowest_mz`, plus 1, as far as tiles have bands.
    starts_below: Integers
    # These two are last, since the store aligns a batch's end with a cache line, and so each row.
    sketch: Bytes
    # The two norms again, from each of the CUT_BANDS on. Release 1.0.0 did not store them.
    cut_norms: Floats32 = frozen(np.empty(0, np.float32))


class Tile(NamedTuple):
    first_spectrum: int
    # Where a band 0 would start in the sketch, and where it would in the next tile.
    origin: int
    next_origin: int
    first_band: int
    end_band: int


@step
def tile_at(index: EiIndex, number: int) -> Tile:
    start, end = index.tile_offsets[number], index.tile_offsets[number + 1]
    first = index.tile_first_band[number]
    next_first = index.tile_first_band[min(number + 1, len(index.tile_first_band) - 1)]
    origin, next_origin = start - first * BAND_BYTES, end - next_first * BAND_BYTES
    return Tile(number * WIDTH, origin, next_origin, first, first + (end - start) // BAND_BYTES)


@step
def row_of(mz: int) -> int:
    """Return where the row of an m/z is, from where a band 0 would start."""
    return (mz >> 3) * BAND_BYTES + (mz & 7) * WIDTH


@step
def cut_norm_at(first_spectrum: int, is_weighted: bool, band: int) -> int:
    """Return where a tile's norms from a band on are."""
    return (2 * first_spectrum + is_weighted * WIDTH) * CUT_BANDS + (band - FIRST_CUT_BAND) * WIDTH


@step
def sketch_byte(intensity: float) -> int:
    bits = int(np.float64(np.sqrt(intensity)).view(np.int64))
    rounded_up = (bits + (1 << 47) - 1) >> 47
    return min(rounded_up - (1023 << 5) + 32, 255)


def lowest_mz(peaks: Peaks) -> Integers32:
    return _mz_at(peaks, peaks.offsets[:-1])


def _mz_at(peaks: Peaks, positions: Integers) -> Integers32:
    found = np.zeros(len(positions), np.int32)
    has_peaks = np.diff(peaks.offsets) > 0
    found[has_peaks] = peaks.mz[positions[has_peaks]]
    return found


def _heaviest_mz(peaks: Peaks) -> Integers:
    """Return the m/z of each spectrum's peak with the largest I * m/z, as a key to sort by."""
    weights = (peaks.intensity * peaks.mz).astype(np.int64)
    packed = np.append(weights * SKETCHED_MZ + peaks.mz.astype(np.int64) % SKETCHED_MZ, 0)
    return np.asarray(np.maximum.reduceat(packed, peaks.offsets[:-1]) % SKETCHED_MZ)


def arrange_ei(nominal: Peaks, max_intensity: int) -> tuple[Integers, Arrays]:
    lowest = lowest_mz(nominal)
    peaks = nominal if nominal.intensity.all() else nominal.only(nominal.intensity > 0)
    highest = _mz_at(peaks, peaks.offsets[1:] - 1)
    # Alike spectra in one tile let most queries dismiss it early, which saves a sixth of the time.
    order = np.lexsort((_heaviest_mz(peaks), highest >> 5))
    offsets, sources = reordered(peaks.offsets, order)

    tile_starts = np.arange(0, len(order), WIDTH)
    first_band = np.minimum.reduceat(lowest[order], tile_starts).astype(np.int64) >> 3
    last_mz = np.maximum.reduceat(highest[order], tile_starts)
    bands = np.where(
        (last_mz < SKETCHED_MZ) & (max_intensity <= MAX_SKETCHED_INTENSITY),
        (last_mz >> 3) - first_band + 1,
        0,
    )
    tile_offsets = offsets_from(bands * BAND_BYTES)
    padded = len(tile_starts) * WIDTH
    index = EiIndex(
        offsets,
        peaks.mz.astype(np.int32)[sources],
        peaks.intensity.astype(np.int32)[sources],
        np.pad(lowest[order], (0, padded - len(order))),
        np.zeros(padded, np.float32),
        np.zeros(padded, np.float32),
        first_band,
        tile_offsets,
        np.array([min(lowest.max() + 1, SKETCHED_MZ)], np.int64),
        np.zeros(tile_offsets[-1], np.uint8),
        np.zeros(padded * 2 * CUT_BANDS, np.float32),
    )
    _fill(index)
    return order, index._asdict()


@kernel
def _fill(index: EiIndex) -> None:
    for spectrum in range(len(index.offsets) - 1):
        tile, lane = spectrum // WIDTH, spectrum % WIDTH
        origin = index.tile_offsets[tile] - index.tile_first_band[tile] * BAND_BYTES + lane
        plain = weighted = 0.0
        for peak in range(index.offsets[spectrum + 1] - 1, index.offsets[spectrum] - 1, -1):
            mz, intensity = index.mz[peak], np.float64(index.intensity[peak])
            if index.tile_offsets[tile + 1] > index.tile_offsets[tile]:
                band, bit = origin + (mz >> 3) * BAND_BYTES, 1 << (mz & 7)
                index.sketch[origin + row_of(mz)] = sketch_byte(intensity)
                index.sketch[band + ANY_ROW] |= bit
                index.sketch[band + STRONG_ROW] |= bit * (intensity > 1)
            if intensity > 1:
                plain += intensity
                weighted += intensity * mz
                for cut in range(FIRST_CUT_BAND, min((mz >> 3) + 1, FIRST_CUT_BAND + CUT_BANDS)):
                    index.cut_norms[cut_norm_at(tile * WIDTH, False, cut) + lane] = plain
                    index.cut_norms[cut_norm_at(tile * WIDTH, True, cut) + lane] = weighted
        index.plain_norm[spectrum], index.weighted_norm[spectrum] = plain, weighted
