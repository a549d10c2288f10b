"""Simulated measurements of real spectra, for what MassBank has too few examples of."""

from typing import Any

import numpy as np
import pyarrow as pa

from speclib.formats.fields.extras import with_columns
from speclib.search.queries import as_spectra
from speclib.support.arrays import flat_peaks, list_array


def made_nominal(table: pa.Table, random: np.random.Generator) -> pa.Table:
    """As by a quadrupole or an ion trap: m/z a little off, and given to one decimal or none."""
    peaks, scale = flat_peaks(table), random.choice([1.0, 10.0], len(table))

    def rough(mz: Any, scale: Any) -> Any:
        return np.maximum(np.rint((mz + random.normal(0, 0.08, len(mz))) * scale) / scale, 1)

    mz = list_array(peaks.offsets, rough(peaks.mz, scale[peaks.owners()]))
    precursors = pa.array(rough(table["precursor_mz"].to_numpy(), scale))
    return as_spectra(with_columns(table, {"mz": mz, "precursor_mz": precursors}))


def measured_again(table: pa.Table, random: np.random.Generator) -> pa.Table:
    """As by another EI instrument: tilted, scattered, with stray peaks, and cut off elsewhere.

    Few compounds have real replicates. These let all the others teach which have close isomers.
    """
    spectra = []
    for row in table.select(["mz", "intensity"]).to_pylist():
        mz, height = np.array(row["mz"]), np.array(row["intensity"]) / max(row["intensity"])
        harshness, floor = random.lognormal(0.4, 0.6), max(height.min(), 0.001)
        # Peaks that lay just under the first instrument's floor, and an impurity's.
        faint = random.choice(mz, len(mz) // 2) + random.choice([-2, -1, 1, 2], len(mz) // 2)
        stray = np.rint(random.uniform(mz[0], 1.1 * mz[-1], random.poisson(1.5 * harshness)))
        mz = np.concatenate([mz, np.maximum(faint, 1), stray])
        added = floor * random.uniform(0.1, 0.7, len(faint)), random.lognormal(-4.5, 1, len(stray))
        height = np.concatenate([height, *added])
        place = np.log(mz / np.average(mz, weights=height))
        tilt = random.normal(0, 0.5) * place + random.normal(0, 0.3) * place**2
        scatter = random.normal(0, 0.09 + 0.015 / np.sqrt(height + 0.003))
        height *= np.exp(np.clip(harshness * (tilt + scatter), -3, 3))
        start = random.choice([0, 0, 0, 25, 40, 50])
        is_kept = (height >= height.max() * min(floor * random.lognormal(0, 0.7), 0.05)) & (
            mz >= start
        )
        is_kept[height.argmax()] = True
        spectra.append({"mz": mz[is_kept], "intensity": height[is_kept], "kind": "ei"})
    return as_spectra(spectra)
