"""Searching on Dask workers that read the store from a shared folder."""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import speclib
from speclib.library.conditions import spectra_where
from speclib.library.stored import StoredLibrary
from speclib.search.engine import LibraryBatch, Ranked, best_hits, empty_top
from speclib.search.run import Ranker, Round
from speclib.search.scorer import SCORED_COLUMNS, Batch, IndexBatch
from speclib.search.scorers import scorer_for
from speclib.search.settings import Settings
from speclib.search.top import Top, merge
from speclib.search.traits import traits_of
from speclib.storage import catalog_file
from speclib.storage.arrow_files import release_mapped_pages
from speclib.storage.folder import Snapshot
from speclib.support import feedback
from speclib.support.errors import SpeclibError, installing, shortlist

_PATIENCE_SECONDS = 5
# Each task starts with an empty hitlist, so few large tasks prune better than many small ones.
_MOST_BATCHES_A_TASK = 64
_MOST_QUERIES_A_TASK = 256
_TASKS_A_THREAD = 4
# By default, Dask spills at 0.6 of a worker's memory limit, pauses at 0.8 and kills at 0.95.
_SHARE_OF_MEMORY_LIMIT = 0.5
_MEMORY_ADVICE = "Start them with a higher `--memory-limit`, or with `--memory-limit 0` for none."


class _Share(NamedTuple):
    """Some batches of one library."""

    library: str
    version: int
    place: int
    start: int
    end: int
    # How many the client counted in all.
    batches: int


class _Job(NamedTuple):
    root: str
    catalog: bytes
    speclib_version: str
    settings: dict[str, Any]
    algorithm: str
    kind: str
    hits: int


@contextmanager
def cluster_ranker(
    address: str, snapshot: Snapshot, libraries: Sequence[StoredLibrary]
) -> Iterator[Ranker]:
    try:
        import distributed
    except ImportError:
        raise SpeclibError(
            f"--scheduler needs the cluster extra. {installing('cluster')}"
        ) from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SpeclibError(f"The scheduler at {address} cannot be reached ({error}).") from error
    try:
        with client, client.as_current():
            _check_workers(client, snapshot, libraries)
            yield functools.partial(_rank, client, snapshot, libraries)
    except (OSError, distributed.CancelledError) as error:
        raise SpeclibError(f"The scheduler at {address} was lost ({error}).") from error
    except distributed.KilledWorker as error:
        raise SpeclibError(
            f"Several workers died of the same task, perhaps for lack of memory. {_MEMORY_ADVICE}"
        ) from error


def _require_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        if any(each["status"] == "paused" for each in client.scheduler_info()["workers"].values()):
            raise SpeclibError(
                f"Dask has paused all workers near their memory limit. {_MEMORY_ADVICE}"
            ) from None
        raise SpeclibError("The scheduler has no worker. Start one with `dask worker`.") from None


def _check_workers(client: Any, snapshot: Snapshot, libraries: Sequence[StoredLibrary]) -> None:
    # Nested, so that it travels as code and runs where speclib is missing.
    def probe(paths: list[str]) -> tuple[str | None, bool]:
        import importlib.util
        import os

        has_speclib = importlib.util.find_spec("speclib") is not None
        version = importlib.import_module("speclib").__version__ if has_speclib else None
        return version, all(map(os.path.exists, paths))

    _require_workers(client)
    paths = [str(snapshot.root / part.spectra.path) for each in libraries for part in each.parts]
    # A worker that dies meanwhile is Dask's to deal with.
    found = client.run(probe, paths, on_error="ignore")
    if others := [
        f"{at} has {own or 'none'}" for at, (own, _) in found.items() if own != speclib.__version__
    ]:
        raise _other_version(speclib.__version__, shortlist(others))
    if blind := [worker for worker, (_, sees_store) in found.items() if not sees_store]:
        raise SpeclibError(
            f"The store is not at {snapshot.root} on {shortlist(blind)}. Mount it at that path."
        )


def _other_version(wanted: str, found: str) -> SpeclibError:
    return SpeclibError(f"Every worker needs speclib {wanted}, but {found}.")


def _rank(
    client: Any,
    snapshot: Snapshot,
    libraries: Sequence[StoredLibrary],
    work: Round,
) -> Ranked:
    assert work.spectra is not None
    count, wanted = len(work.spectra), _TASKS_A_THREAD * max(sum(client.nthreads().values()), 1)
    size = min(max(math.ceil(count / wanted), 16), _MOST_QUERIES_A_TASK)
    starts = range(0, count, size)
    shares = _shares(libraries, work, math.ceil(wanted / len(starts)))
    catalog = catalog_file.encode(snapshot.catalog)
    job = _Job(
        str(snapshot.root),
        catalog,
        speclib.__version__,
        work.settings.as_dict(),
        work.group.algorithm,
        work.group.kind,
        work.hits,
    )
    # Submitted, not scattered: Dask can make a task's result again when its worker dies.
    shared_job = client.submit(_Job, *job, pure=False)
    queries = work.spectra.select(SCORED_COLUMNS)
    tops, pending = [], {}
    for start in starts:
        # Taken, not sliced, or each block would carry all queries along.
        rows = queries.take(np.arange(start, min(start + size, count)))
        block = client.submit(pa.table, rows, pure=False)
        tops.append(empty_top(len(rows), work.hits, work.settings))
        for share in shares:
            pending[client.submit(_search_share, shared_job, share, block, pure=False)] = tops[-1]

    with feedback.progress("Searching", len(pending)) as advance:
        for top, found in _as_they_finish(client, pending):
            merge(top, found)
            advance(1)
    counts, hits = zip(*(top.ranked() for top in tops), strict=True)
    return Ranked(np.concatenate(counts), np.concatenate(hits))


def _shares(libraries: Sequence[StoredLibrary], work: Round, wanted: int) -> list[_Share]:
    counts = [len(library.batches(work.scorer.index)) for library in libraries]
    size = min(max(math.ceil(sum(counts) / wanted), 1), _MOST_BATCHES_A_TASK)
    return [
        _Share(library.name, library.version, place, start, start + size, count)
        for place, (library, count) in enumerate(zip(libraries, counts, strict=True))
        for start in range(0, count, size)
    ]


def _as_they_finish(client: Any, pending: dict[Any, Top]) -> Iterator[tuple[Top, Top]]:
    import distributed

    while pending:
        try:
            done = distributed.wait(list(pending), _PATIENCE_SECONDS, "FIRST_COMPLETED").done
        except TimeoutError:
            _require_workers(client)
            continue
        for future in done:
            yield pending.pop(future), future.result()


@functools.lru_cache(maxsize=2)
def _pinned(root: str, catalog: bytes) -> Snapshot:
    return Snapshot(Path(root), catalog_file.decode(catalog))


def _search_share(job: _Job, share: _Share, queries: pa.Table) -> Top:
    """Run on a worker, on one thread."""
    # A worker may have joined since they were all checked.
    if speclib.__version__ != job.speclib_version:
        raise _other_version(job.speclib_version, f"one has {speclib.__version__}")
    snapshot, settings = _pinned(job.root, job.catalog), Settings(**job.settings)
    library = StoredLibrary(snapshot, share.library, share.version)
    scorer = scorer_for(job.algorithm, settings, job.kind)
    batches = library.batches(scorer.index)
    if len(batches) != share.batches:
        raise SpeclibError(f"A worker sees other indexes of {share.library!r}. Run `reindex`.")
    allowed = None
    if settings.where is not None:
        key = ("where", share.library, share.version)
        condition, allowed = snapshot.cache.get(key, (None, None))
        if condition != settings.where:
            allowed = spectra_where(snapshot, {share.library: share.version}, settings.where)[0]
            snapshot.cache[key] = settings.where, allowed
    sources = [
        LibraryBatch(functools.partial(_with_room, batch), share.place, allowed)
        for batch in batches[share.start : share.end]
    ]
    traits = traits_of(queries, np.arange(len(queries)))
    prepared = scorer.prepare(queries)
    top = best_hits(scorer, prepared, traits, sources, settings, job.hits, threads=1)
    _make_room()
    # Only the hits travel, not the room that is left for more.
    return top._replace(heaps=top.heaps[:, : top.sizes.max()].copy())


def _with_room(batch: Batch) -> IndexBatch | None:
    """The engine calls this just before it scans the batch."""
    _make_room()
    return batch() if callable(batch) else batch


def _make_room() -> None:
    """Dask counts the mapped pages of indexes as a worker's memory, though they cost it none."""
    import distributed
    import psutil

    limit = distributed.get_worker().memory_manager.memory_limit
    if limit and psutil.Process().memory_info().rss > _SHARE_OF_MEMORY_LIMIT * limit:
        release_mapped_pages()
