"""Between Arrow's list arrays and the flat arrays that kernels see."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Integers = NDArray[np.int64]
Integers32 = NDArray[np.int32]
Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

# Far above any real spectrum, and low enough that nominal m/z and sums cannot overflow.
MAX_MZ = 1e6
MAX_INTENSITY = 1e100


class Peaks(NamedTuple):
    """The peaks of many spectra: spectrum i owns `offsets[i]:offsets[i + 1]`."""

    offsets: Integers
    mz: Floats
    intensity: Floats

    def owners(self) -> Integers:
        """Return the spectrum that each peak belongs to."""
        return owners_of(self.offsets)

    def blank(self) -> "Peaks":
        """Return room for as many peaks, which a kernel fills from the start."""
        count = len(self.mz)
        return Peaks(np.zeros(len(self.offsets), np.int64), np.empty(count), np.empty(count))

    def trimmed(self) -> "Peaks":
        return Peaks(self.offsets, self.mz[: self.offsets[-1]], self.intensity[: self.offsets[-1]])

    def only(self, kept: Flags) -> "Peaks":
        return Peaks(offsets_from(kept)[self.offsets], self.mz[kept], self.intensity[kept])

    def sums(self, values: Floats) -> Floats:
        """Give each peak the sum of `values` over its spectrum."""
        owners = self.owners()
        return np.bincount(owners, values).astype(np.float64, copy=False)[owners]

    def rising_order(self) -> Integers | None:
        """Return the order that sorts each spectrum by m/z, or None if all are sorted."""
        falls = np.flatnonzero(self.mz[1:] < self.mz[:-1]) + 1
        if (self.offsets[np.searchsorted(self.offsets, falls)] == falls).all():
            return None
        return np.lexsort((self.mz, self.owners()))

    def first_out_of_range(self) -> dict[int, int]:
        """Map each spectrum with a negative, non-finite or huge number to its first such peak."""
        mz_fits = (self.mz >= 0) & (self.mz <= MAX_MZ)
        intensity_fits = (self.intensity >= 0) & (self.intensity <= MAX_INTENSITY)
        peaks = np.flatnonzero(~(mz_fits & intensity_fits))[::-1]
        spectra = np.searchsorted(self.offsets, peaks, side="right") - 1
        return dict(zip(spectra.tolist(), peaks.tolist(), strict=True))


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Mark an array read-only, as Arrow's are, so that numba compiles each kernel once."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def flat_peaks(spectra: pa.Table | pa.RecordBatch) -> Peaks:
    """Return the `mz` and `intensity` lists, which must be of equal lengths and not null."""
    mz, intensity = (single_chunk(spectra[name]) for name in ("mz", "intensity"))
    offsets = mz.offsets.to_numpy().astype(np.int64)
    # A sliced array keeps its parent's values, and its offsets still index into them.
    values = (frozen(lists.flatten().to_numpy(zero_copy_only=False)) for lists in (mz, intensity))
    return Peaks(frozen(offsets - offsets[0]), *values)


def floats_of(column: pa.Array | pa.ChunkedArray) -> Floats:
    """Return a column of numbers, with NaN for null."""
    return frozen(single_chunk(column).to_numpy(zero_copy_only=False).astype(np.float64))


def single_chunk(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(column, pa.ChunkedArray):
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return column


def offsets_from(lengths: NDArray[Any]) -> Integers:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


def lengths_of(offsets: Integers) -> Integers:
    # np.diff takes several times as long for a lone query.
    return offsets[1:] - offsets[:-1]


def owners_of(offsets: Integers) -> Integers:
    """Return for each element the run that it belongs to."""
    return np.arange(len(offsets) - 1).repeat(lengths_of(offsets))


def map_entries(maps: pa.MapArray) -> tuple[Integers, pa.Array, pa.Array]:
    """Return the row, the key and the value of each entry."""
    offsets = maps.offsets.to_numpy()
    # A sliced array keeps all of its parent's keys and items.
    own = slice(offsets[0], offsets[-1])
    return owners_of(offsets), maps.keys[own], maps.items[own]


def list_array(offsets: Integers, values: Any, nulls: Flags | None = None) -> pa.ListArray:
    mask = None if nulls is None else pa.array(nulls)
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), values, mask=mask)


def string_array(data: Bytes, offsets: Integers32, count: int) -> pa.Array:
    return pa.StringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(data))
