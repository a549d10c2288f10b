"""Write the simulated MALDI-TOF files: `python sample_libs/make_maldi_samples.py [FOLDER]`.

The species are made up. They share most peaks, and each has a few of its own.
"""

import gzip
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SHARED_MZ = (2150, 2480, 2830, 3210, 3630, 4070, 4540, 5100, 5610, 5880)
MARKER_MZ = {
    "Simulatus alpha": (2310, 3420, 4800),
    "Simulatus beta": (2650, 3850, 5350),
    "Simulatus gamma": (3020, 4300, 4950),
}
_STRAINS, _REPLICATES, _POINTS = 4, 2, 1500


def simulate(peaks: dict[float, float], random: np.random.Generator) -> tuple[Floats, Floats]:
    """Return counts for peak heights by m/z: off calibration, on a baseline, with shot noise."""
    mz = np.linspace(2000**0.5, 6000**0.5, _POINTS) ** 2
    drift, expected = 1 + random.normal(0, 4e-4), 40 + 300 * np.exp((2000 - mz) / 900)
    for centre, height in peaks.items():
        shape = np.exp(-0.5 * ((mz - centre * drift) / (centre / 700)) ** 2)
        expected += height * random.lognormal(0, 0.15) * shape
    return mz, random.poisson(expected).astype(np.float64)


def _strain(species: str, random: np.random.Generator) -> dict[float, float]:
    shared = {float(mz): 1500 * random.lognormal(0, 0.3) for mz in SHARED_MZ}
    return shared | {float(mz): 900 * random.lognormal(0, 0.3) for mz in MARKER_MZ[species]}


def _write(path: Path, mz: Floats, counts: Floats) -> None:
    lines = ["# Simulated", *(f"{x:.2f}\t{y:.0f}" for x, y in zip(mz, counts, strict=True))]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress("\n".join([*lines, ""]).encode(), mtime=0))


def main(folder: Path) -> None:
    random, rows = np.random.default_rng(2016), ["file,species,strain"]
    for number, species in enumerate(MARKER_MZ, 1):
        for strain in (f"{species.split()[1]}{each + 1}" for each in range(_STRAINS)):
            peaks = _strain(species, random)
            for name in (f"{strain}_{each + 1}.txt.gz" for each in range(_REPLICATES)):
                _write(folder / "simulated_maldi" / name, *simulate(peaks, random))
                rows.append(f"{name},{species},{strain}")
        unknown = folder / "simulated_maldi_unknowns" / f"unknown{number}.txt.gz"
        _write(unknown, *simulate(_strain(species, random), random))
    (folder / "simulated_maldi_labels.csv").write_bytes("\n".join([*rows, ""]).encode())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
