"""EI search through `store.search`, top 100, against the plain loop."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import speclib
from benchmarks import plain_loop
from benchmarks.common import medians, started
from benchmarks.grown import write_grown
from speclib.library.stored import StoredLibrary
from speclib.search.ei.index import BAND_BYTES, SKETCHED_MZ, EiIndex
from speclib.search.ei.scorer import EiScorer
from speclib.search.lanes import WIDTH
from speclib.search.settings import Settings
from speclib.store import HostedStore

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

    default = partial(store.search, queries, hits=_TOP, threads=1)
    times = medians(
        {
            "plain": lambda: [plain_loop.score_all(ours, at, theirs, is_identity) for at in sample],
            "single": lambda: [search(queries.slice(at, 1), threads=1) for at in sample],
            "batch": lambda: search(queries, threads=1),
            "two threads": lambda: search(queries, threads=2),
        }
        | ({"default rule": default} if is_identity else {})
    )
    plain = times["plain"] / len(sample)
    for name, total in times.items():
        each = total / len(sample if name in ("plain", "single") else queries)
        print(f"{algorithm:11}{name:13}{each * 1e3:8.2f} ms a query {plain / each:6.1f} x plain")
    print(f"{algorithm:11}two threads are {times['batch'] / times['two threads']:.2f} x one")


def _print_traffic(store: speclib.Store, queries: pa.Table) -> None:
    """Count the rows of the sketch that a query's bounds read, and time reading as many bytes."""
    scorer = EiScorer(Settings(), True, "ei")
    library = StoredLibrary(HostedStore(store.path).snapshot(), "grown")
    indexes = [b.view(EiIndex) for b in library.batches(scorer.index) if not callable(b)]
    first = np.concatenate([index.tile_first_band for index in indexes])
    end = first + np.concatenate([np.diff(index.tile_offsets) for index in indexes]) // BAND_BYTES
    bands = np.arange(SKETCHED_MZ // 8)[:, None]
    tiles_with_band = ((first <= bands) & (bands < end)).sum(axis=1)
    offsets, mz, *_ = scorer.prepare(queries)
    peak_rows = tiles_with_band[mz >> 3].sum() / len(queries)
    spans = zip(mz[offsets[:-1]] >> 3, mz[offsets[1:] - 1] >> 3, strict=True)
    bit_rows = 2 * np.mean([tiles_with_band[low : high + 1].sum() for low, high in spans])
    sketches = [index.sketch.view(np.uint64) for index in indexes]
    size = sum(each.nbytes for each in sketches)
    whole = medians({"read": lambda: [each.max() for each in sketches]}, 9)["read"]
    print(f"the sketch has {size / 1e6:.0f} MB, which take {whole * 1e3:.1f} ms to read in order")
    for name, rows in (("peaks", peak_rows), ("peaks and links", peak_rows + bit_rows)):
        share = rows * WIDTH / size
        print(f"rows for {name}: {share * size / 1e6:.0f} MB, {share * whole * 1e3:.1f} ms")


def main() -> None:
    with started(__doc__, spectra=350_000) as (arguments, folder):
        real = speclib.read_spectra(arguments.data / "ei_library.msp.gz")
        queries = speclib.read_spectra(arguments.data / "ei_queries.msp.gz")
        write_grown(real, arguments.spectra, folder / "grown.msp")
        store = speclib.open(folder / "store")
        store.import_library(folder / "grown.msp", curate=False)
        library = store.sql("SELECT mz, intensity FROM spectra")
        print(f"{len(queries)} queries, {len(library):,} spectra")
        _print_traffic(store, queries)
        for algorithm in ("identity", "similarity"):
            _measure(store, queries, library, algorithm)


if __name__ == "__main__":
    main()
