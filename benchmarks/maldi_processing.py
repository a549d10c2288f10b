"""Time default MALDI-TOF processing: `python -m benchmarks.maldi_processing [FOLDER]`.

It covers what MSclassifR's SignalProcessing and PeakDetection do, through alignment and binning,
and leaves out reading. Without a folder of spectra, it simulates some of 33,000 points.
"""

import itertools
import resource
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from speclib import maldi
from speclib.support.options import thread_count

# Measured with R on the 14 Citrobacter spectra, on another machine. R is not run here.
R_CPU_MS = 187
_RUNS, _STREAMED = 7, (500, 2000)


def simulated() -> list[maldi.Spectrum]:
    """Sample the simulated spectra as finely as an instrument does, with fresh shot noise."""
    random, spectra = np.random.default_rng(0), []
    for name, mz, counts in maldi.read_spectra(
        Path(__file__).parents[1] / "sample_libs" / "simulated_maldi"
    ):
        fine = np.linspace(mz[0], mz[-1], 33_000)
        spectra.append(
            maldi.Spectrum(name, fine, random.poisson(np.interp(fine, mz, counts)).astype(float))
        )
    return spectra


def stream(spectra: list[maldi.Spectrum], count: int) -> Iterator[maldi.Spectrum]:
    """Yield fresh copies, each a little off calibration, as reading many files would."""
    drifts = 1 + np.random.default_rng(0).normal(0, 1e-4, count)
    for drift, (name, mz, intensity) in zip(drifts, itertools.cycle(spectra)):
        yield maldi.Spectrum(name, mz * drift, intensity.copy())


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main(folder: str | None) -> None:
    spectra = simulated() if folder is None else list(maldi.read_spectra(folder))
    print(f"{len(spectra)} spectra of {len(spectra[0].mz):,} points")
    maldi.find_peaks(spectra, threads=1)
    times = []
    for _ in range(_RUNS):
        started = time.process_time()
        maldi.find_peaks(spectra, threads=1)
        times.append(1000 * (time.process_time() - started) / len(spectra))
    cpu = statistics.median(times)
    print(f"1 thread: {cpu:.2f} ms of CPU a spectrum, {R_CPU_MS / cpu:.0f}x R's stated speed")
    print(f"peak memory so far: {peak_megabytes():.0f} MB")
    for count, threads in itertools.product(_STREAMED, sorted({1, thread_count(None)})):
        started = time.perf_counter()
        maldi.find_peaks(stream(spectra, count), threads=threads)
        rate, raw = count / (time.perf_counter() - started), 16e-6 * count * len(spectra[0].mz)
        print(
            f"{count} spectra ({raw:.0f} MB raw), threads={threads}: {rate:.0f} a second, "
            f"peak memory {peak_megabytes():.0f} MB"
        )


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
