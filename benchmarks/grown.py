"""Simulated libraries of any size, grown from real spectra."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from speclib.support.arrays import Floats, flat_peaks

# What a substituent adds: 2 H, CH2, O, F for H, C2H4, CH2O, Cl for H, C3H6, C4H8, C6H4.
_SHIFTS = np.array([2.0157, 14.0157, 15.9949, 17.9906, 28.0313, 30.0106, 33.961, 42.047, 56.0626])


def variants(
    real: pa.Table, count: int, seed: int = 1
) -> Iterator[tuple[int, float, Floats, Floats]]:
    """Yield the row of a real spectrum, a mass shift, and varied m/z and intensities.

    The first round is the real spectra. In every later one, the peaks above a random point move
    by a substituent's mass, a tenth of the peaks go, and intensities scatter by a factor of 1.6.
    """
    random = np.random.default_rng(seed)
    peaks = flat_peaks(real)
    for number in range(count):
        row = number % len(real)
        span = slice(peaks.offsets[row], peaks.offsets[row + 1])
        mz, intensity, shift = peaks.mz[span], peaks.intensity[span], 0.0
        if number >= len(real):
            shift = float(random.choice(_SHIFTS) * (-1 if mz[0] > 70 and number % 3 == 0 else 1))
            mz = mz + shift * (np.arange(len(mz)) >= random.integers(len(mz)))
            kept = (random.random(len(mz)) > 0.1) | (intensity == intensity.max())
            mz, intensity = mz[kept], (intensity * random.lognormal(0, 0.5, len(mz)))[kept]
        yield row, shift, mz, intensity


def write_grown(real: pa.Table, count: int, path: Path) -> None:
    fields = real.select(["name", "formula", "inchikey", "smiles", "precursor_mz", "ion_mode"])
    rows = fields.to_pylist()
    with path.open("w", encoding="utf-8") as file:
        for number, (row, shift, mz, intensity) in enumerate(variants(real, count), 1):
            stated = rows[row] | {"name": f"{rows[row]['name']} (simulated {number})"}
            if stated["precursor_mz"]:
                stated["precursor_mz"] = round(stated["precursor_mz"] + shift, 4)
            file.writelines(f"{key}: {value}\n" for key, value in stated.items() if value)
            pairs = np.column_stack((mz, intensity)).ravel().tolist()
            lines = "%.4f %.5g\n" * len(mz) % tuple(pairs)
            file.write(f"DB#: SIM{number}\nNum Peaks: {len(mz)}\n{lines}\n")
