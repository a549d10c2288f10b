"""EI search through `store.search`, top 100, against the plain loop."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import speclib
from benchmarks import plain_loop
from benchmarks.common import medians, started
from benchmarks.grown import write_grown

_TOP = 100
# The plain loop and the single searches take every so many queries.
_SAMPLE_STEP = 40


def _pairs(spectra: pa.Table) -> Any:
    for batch in spectra.to_batches(4096):
        yield from zip(batch["mz"].to_pylist(), batch["intensity"].to_pylist(), strict=True)


def _measure(store: speclib.Store, queries: pa.Table, library: pa.Table, algorithm: str) -> None:
    is_identity, sample = algorithm == "identity", range(0, len(queries), _SAMPLE_STEP)
    ours, theirs = (plain_loop.prepare(_pairs(each), is_identity) for each in (queries, library))
    search = partial(store.search, algorithm=algorithm, hits=_TOP)
    for row in sample[:3]:
        best = np.sort(plain_loop.score_all(ours, row, theirs, is_identity)[0])[::-1][:_TOP]
        np.testing.assert_allclose(search(queries.slice(row, 1))["score"], best, atol=1e-6)

    times = medians(
        {
            "plain": lambda: [plain_loop.score_all(ours, at, theirs, is_identity) for at in sample],
            "single": lambda: [search(queries.slice(at, 1), threads=1) for at in sample],
            "batch": lambda: search(queries, threads=1),
            "two threads": lambda: search(queries, threads=2),
        }
    )
    plain = times["plain"] / len(sample)
    for name, total in times.items():
        each = total / len(sample if name in ("plain", "single") else queries)
        print(f"{algorithm:11}{name:12}{each * 1e3:8.2f} ms a query {plain / each:6.1f} x plain")
    print(f"{algorithm:11}two threads are {times['batch'] / times['two threads']:.2f} x one")


def main() -> None:
    with started(__doc__, spectra=350_000) as (arguments, folder):
        real = speclib.read_spectra(arguments.data / "ei_library.msp.gz")
        queries = speclib.read_spectra(arguments.data / "ei_queries.msp.gz")
        write_grown(real, arguments.spectra, folder / "grown.msp")
        store = speclib.open(folder / "store")
        store.import_library(folder / "grown.msp", curate=False)
        library = store.sql("SELECT mz, intensity FROM spectra")
        print(f"{len(queries)} queries, {len(library):,} spectra")
        for algorithm in ("identity", "similarity"):
            _measure(store, queries, library, algorithm)


if __name__ == "__main__":
    main()
