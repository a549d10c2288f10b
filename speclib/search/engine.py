"""Streaming library batches past the queries, on several threads, for any score."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from speclib.search.scorer import (
    MAX_BATCH_SPECTRA,
    MOST_BATCHES_IN_MEMORY,
    Batch,
    Filtered,
    IndexBatch,
    Queries,
    Scorer,
)
from speclib.search.settings import Settings
from speclib.search.top import LIBRARY_SHIFT, Filters, Top, merge
from speclib.search.traits import Traits
from speclib.support.arrays import Flags, Integers, frozen, lengths_of
from speclib.support.feedback import Advance
from speclib.support.threads import submit
from speclib_schema.tables import EI, MS1, MSMS

Result = TypeVar("Result")
RunAll = Callable[[Sequence[Callable[[], Any]]], list[Any]]

# Threads wait for each other after each group of batches.
# The limit keeps progress reports and Ctrl-C prompt.
_MOST_PAIRS_A_GROUP = 200_000_000
_MOST_QUERIES_A_TASK = 1024
_FEWEST_QUERIES_A_TASK = 16
# Starting threads costs a lone query as much as scanning about so many batches.
_BATCHES_WORTH_THREADS = {EI: 3, MS1: 3, MSMS: 32}
_ALL_ALLOWED = frozen(np.empty(0, np.bool_))


class LibraryBatch(NamedTuple):
    """One batch of a library."""

    batch: Batch
    library_place: int
    # By spectrum_no, or None for all.
    allowed: Flags | None


class Ranked(NamedTuple):
    """How many hits each query has, and all hits by query and rank."""

    counts: Integers
    hits: NDArray[np.void]


def empty_top(queries: int, hits: int, settings: Settings) -> Top:
    floor = -np.inf if settings.min_score is None else float(settings.min_score)
    return Top.empty(queries, hits, floor, bool(settings.best_per_compound))


def best_hits(
    scorer: Scorer,
    queries: Queries,
    traits: Traits,
    sources: Sequence[LibraryBatch],
    settings: Settings,
    hits: int,
    threads: int,
    advance: Advance = lambda steps: None,
) -> Top:
    """Find each query's best `hits`. `advance` hears of each query done with a batch."""
    count = len(traits.number)
    usable = lengths_of(queries.offsets).nonzero()[0]
    if count == len(usable) == 1 and _is_light(sources, scorer, threads):
        top = empty_top(1, hits, settings)
        if batches := _filtered(
            sources, [each.batch for each in sources], traits, settings, scorer
        ):
            for _ in scorer.scan(queries, usable, batches, top):
                advance(1)
        return top
    blocks = _blocks(usable, threads)
    # Threads share out the queries. Where those are too few, they also share out the batches.
    shards = max(1, min(threads // max(len(blocks), 1), len(sources)))
    tops = [empty_top(count, hits, settings) for _ in range(shards)]
    stopping = threading.Event()

    def scan(rows: Integers, batches: Filtered, top: Top) -> None:
        for _ in scorer.scan(queries, rows, batches, top) if batches else ():
            if stopping.is_set():
                return

    with _workers(threads, stopping) as run_all:
        for group in _groups(sources if blocks else [], count, threads):
            built = iter(run_all([source.batch for source in group if callable(source.batch)]))
            loaded = [next(built) if callable(each.batch) else each.batch for each in group]
            batches = _filtered(group, loaded, traits, settings, scorer)
            run_all(
                [
                    partial(scan, rows, batches[shard::shards], top)
                    for shard, top in enumerate(tops)
                    for rows in blocks
                ]
            )
            advance(count * len(group))
    for other in tops[1:]:
        merge(tops[0], other)
    return tops[0]


def _is_light(sources: Sequence[LibraryBatch], scorer: Scorer, threads: int) -> bool:
    """Say whether a lone query is best searched with no pool of threads."""
    is_short = threads == 1 or len(sources) <= _BATCHES_WORTH_THREADS[scorer.index.kind]
    return is_short and not any(callable(source.batch) for source in sources)


def _filtered(
    sources: Sequence[LibraryBatch],
    loaded: Sequence[Any],
    traits: Traits,
    settings: Settings,
    scorer: Scorer,
) -> Filtered:
    return [
        (batch, filters_for(traits, batch, source, settings, scorer))
        for source, batch in zip(sources, loaded, strict=True)
        if batch is not None
    ]


def _blocks(rows: Integers, threads: int) -> list[Integers]:
    """Cut the queries into ever smaller tasks, so that the threads finish together."""
    blocks = []
    while len(rows):
        share = len(rows) if threads == 1 else len(rows) // (2 * threads)
        size = min(max(share, _FEWEST_QUERIES_A_TASK), _MOST_QUERIES_A_TASK)
        blocks.append(rows[:size])
        rows = rows[size:]
    return blocks


def _groups(
    sources: Sequence[LibraryBatch], queries: int, threads: int
) -> Iterator[list[LibraryBatch]]:
    group: list[LibraryBatch] = []
    unbuilt = 0
    for source in sources:
        group.append(source)
        unbuilt += callable(source.batch)
        is_long = len(group) * MAX_BATCH_SPECTRA * queries >= _MOST_PAIRS_A_GROUP
        if is_long or unbuilt >= min(threads, MOST_BATCHES_IN_MEMORY):
            yield group
            group, unbuilt = [], 0
    if group:
        yield group


def filters_for(
    queries: Traits, batch: IndexBatch, source: LibraryBatch, settings: Settings, scorer: Scorer
) -> Filters:
    return Filters(
        queries,
        batch.view(Traits),
        source.library_place << LIBRARY_SHIFT,
        _ALL_ALLOWED if source.allowed is None else frozen(source.allowed),
        math.inf if settings.ri_tolerance is None else float(settings.ri_tolerance),
        math.inf if settings.rt_tolerance is None else float(settings.rt_tolerance),
        scorer.index.kind == MSMS and not settings.any_polarity,
        max(int(settings.min_matched), 1),
    )


@contextmanager
def _workers(threads: int, stopping: threading.Event) -> Iterator[RunAll]:
    """Give a function that runs tasks and returns their results in order."""
    pool = ThreadPoolExecutor(threads, "speclib-search")

    def run_all(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        if threads == 1 or len(tasks) <= 1:
            return [task() for task in tasks]
        futures = [submit(pool, task) for task in tasks]
        return [future.result() for future in futures]

    try:
        yield run_all
    finally:
        stopping.set()
        # A thread that is compiling would keep Ctrl-C waiting for seconds.
        pool.shutdown(wait=False, cancel_futures=True)
