"""MS/MS search through `store.search`, top 10, one thread, against ms-entropy and matchms."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

import speclib
from benchmarks.common import medians, started
from benchmarks.grown import write_grown
from speclib.support.arrays import flat_peaks

_FLASH_METHODS = {
    "precursor": "identity",
    "open": "open",
    "neutral-loss": "neutral_loss",
    "hybrid": "hybrid",
}
_MATCHMS_MODES = {"open": "fragment", "hybrid": "hybrid"}

Peer = tuple[str, str, Callable[[], Any]]


def _spectra(table: pa.Table) -> list[tuple[float, Any]]:
    offsets, mz, intensity = flat_peaks(table)
    peaks = np.split(np.column_stack((mz, intensity)), offsets[1:-1])
    return list(zip(table["precursor_mz"].to_pylist(), peaks, strict=True))


def _top_ten(scores: Any) -> Any:
    """The quickest way that a careful user would write. `get_topn_matches` is far slower."""
    rows = np.flatnonzero(scores > 0)
    if len(rows) > 10:
        rows = rows[np.argpartition(scores[rows], -10)[-10:]]
    return rows[np.argsort(-scores[rows])]


def _ms_entropy(queries: pa.Table, library: pa.Table) -> Iterator[Peer]:
    """Time cleaning, searching and the top 10, but not building the index."""
    import ms_entropy

    flash = ms_entropy.FlashEntropySearch()
    flash.build_index([{"precursor_mz": mz, "peaks": peaks} for mz, peaks in _spectra(library)])
    listed = _spectra(queries)

    def search(method: str) -> None:
        for precursor_mz, peaks in listed:
            scores = flash.search(precursor_mz, peaks, 0.01, 0.02, method={method})
            _top_ten(scores[f"{method}_search"])

    for match, method in _FLASH_METHODS.items():
        yield "entropy", match, partial(search, method)


def _matchms(queries: pa.Table, library: pa.Table) -> Iterator[Peer]:
    """FlashSimilarity builds its index in each call, so a call with one query is timed too."""
    from matchms import Spectrum
    from matchms.similarity import FlashSimilarity

    logging.disable(logging.WARNING)
    ours, theirs = (
        [
            Spectrum(*peaks.T.copy(), {"precursor_mz": mz}, metadata_harmonization=False)
            for mz, peaks in _spectra(table)
        ]
        for table in (queries, library)
    )

    def search(mode: str, count: int) -> None:
        flash = FlashSimilarity("cosine", mode, 0.02, remove_precursor=True, merge_within=0.05)
        for scores in flash.matrix(ours[:count], theirs, n_jobs=0):
            _top_ten(scores)

    for match, mode in _MATCHMS_MODES.items():
        search(mode, 1)
        yield "cosine", match, partial(search, mode)


def main() -> None:
    with started(__doc__, spectra=0, queries=1000, rounds=3, cosine=1) as (arguments, folder):
        path = arguments.data / "ms2_library.msp.gz"
        if arguments.spectra:
            write_grown(speclib.read_spectra(path), arguments.spectra, path := folder / "grown.msp")
        store = speclib.open(folder / "store")
        store.import_library(path, curate=False)
        library = store.sql("SELECT precursor_mz, mz, intensity FROM spectra")
        queries = speclib.read_spectra(arguments.data / "ms2_queries.msp.gz")
        queries = queries.take(np.linspace(0, len(queries) - 1, arguments.queries).astype(int))
        print(f"{len(queries)} queries, {len(library):,} spectra; ms a query")
        for peer in (_ms_entropy, _matchms)[: 1 + bool(arguments.cosine)]:
            for algorithm, match, theirs in peer(queries, library):
                search = partial(
                    store.search, algorithm=algorithm, match=match, any_polarity=True, threads=1
                )
                _compare(search, queries, theirs, algorithm, match, arguments.rounds)


def _compare(
    search: Any, queries: pa.Table, theirs: Any, algorithm: str, match: str, rounds: int
) -> None:
    search(queries)
    singles = [queries.slice(row, 1) for row in range(0, len(queries), 10)]
    actions: dict[str, Any] = {
        "batch": partial(search, queries),
        "single": lambda: list(map(search, singles)),
    }
    if algorithm == "cosine":
        actions |= {"peer": partial(theirs, len(queries)), "index": partial(theirs, 1)}
    times = medians({"peer": theirs} | actions, rounds)
    peer, batch = (
        (times["peer"] - times.get("index", 0)) / len(queries),
        times["batch"] / len(queries),
    )
    single = times["single"] / len(singles)
    print(
        f"{algorithm:8}{match:13} peer {peer * 1e3:7.2f}  speclib {batch * 1e3:6.3f}  "
        f"{peer / batch:6.1f} x   one call a query {single * 1e3:5.2f} {peer / single:5.2f} x",
        flush=True,
    )


if __name__ == "__main__":
    main()
