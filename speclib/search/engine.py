"""Streaming library batches past the queries, on several threads, for any score."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.arrays import Flags, Integers, frozen
from speclib.feedback import Advance
from speclib.search.scorer import MOST_BATCHES_IN_MEMORY, Queries, Scorer, arrays_in
from speclib.search.settings import Settings
from speclib.search.top import LIBRARY_SHIFT, Sieve, Top, merge
from speclib.search.traits import Traits
from speclib.threads import submit

Result = TypeVar("Result")
RunAll = Callable[[Sequence[Callable[[], Any]]], list[Any]]

# A task takes some tens of milliseconds at most, so that threads stay even and Ctrl-C is prompt.
_MOST_QUERIES_A_TASK = 256
_FEWEST_QUERIES_A_TASK = 16


class Feed(NamedTuple):
    """One batch of a library, not yet loaded."""

    # Gives None if the batch turns out to hold no candidate.
    load: Callable[[], pa.RecordBatch | None]
    library_place: int
    # By spectrum_no, or None for all.
    allowed: Flags | None


class Ranked(NamedTuple):
    """How many hits each query has, and all hits by query and rank."""

    counts: Integers
    hits: NDArray[np.void]


def best_hits(
    scorer: Scorer,
    queries: Queries,
    traits: Traits,
    feeds: Sequence[Feed],
    settings: Settings,
    hits: int,
    threads: int,
    advance: Advance = lambda steps: None,
) -> Ranked:
    """Find each query's best `hits`. `advance` hears of each query done with a feed."""
    count = len(traits.number)
    usable = np.flatnonzero(np.diff(queries.offsets))
    blocks = _blocks(usable, threads)
    # Threads share out the queries. Where those are too few, they also share out the batches.
    shards = max(1, min(threads // max(len(blocks), 1), len(feeds), MOST_BATCHES_IN_MEMORY))
    floor = -np.inf if settings.min_score is None else float(settings.min_score)
    tops = [Top.empty(count, hits, floor, bool(settings.best_per_compound)) for _ in range(shards)]

    with _workers(threads) as run_all:
        for loaded in _in_groups(
            feeds if blocks else [], min(threads, MOST_BATCHES_IN_MEMORY), run_all
        ):
            for first in range(0, len(loaded), shards):
                tasks = []
                for top, (feed, batch) in zip(tops, loaded[first:], strict=False):
                    if batch is not None:
                        sieve = sieve_for(traits, batch, feed, settings, scorer)
                        scan = partial(scorer.scan, queries, batch=batch, sieve=sieve, top=top)
                        tasks += [partial(scan, rows) for rows in blocks]
                run_all(tasks)
                advance(count * len(loaded[first : first + shards]))
    for other in tops[1:]:
        merge(tops[0], other)
    return Ranked(*tops[0].ranked())


def _blocks(rows: Integers, threads: int) -> list[Integers]:
    even_share = math.ceil(len(rows) / (1 if threads == 1 else 8 * threads))
    size = min(max(even_share, _FEWEST_QUERIES_A_TASK), _MOST_QUERIES_A_TASK)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _in_groups(
    feeds: Sequence[Feed], size: int, run_all: RunAll
) -> Iterator[list[tuple[Feed, pa.RecordBatch | None]]]:
    """Load a few feeds at a time. Without a stored index, that is most of the work."""
    for start in range(0, len(feeds), size):
        group = feeds[start : start + size]
        yield list(zip(group, run_all([feed.load for feed in group]), strict=True))


def sieve_for(
    queries: Traits, batch: pa.RecordBatch, feed: Feed, settings: Settings, scorer: Scorer
) -> Sieve:
    return Sieve(
        queries,
        arrays_in(batch, Traits),
        feed.library_place << LIBRARY_SHIFT,
        frozen(np.empty(0, np.bool_) if feed.allowed is None else feed.allowed),
        math.inf if settings.ri_tolerance is None else float(settings.ri_tolerance),
        math.inf if settings.rt_tolerance is None else float(settings.rt_tolerance),
        scorer.index.family == "msms" and not settings.any_polarity,
        max(int(settings.min_matched), 1),
    )


@contextmanager
def _workers(threads: int) -> Iterator[RunAll]:
    """Give a function that runs tasks and returns their results in order."""
    pool = ThreadPoolExecutor(threads, "speclib-search")

    def run_all(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        if threads == 1 or len(tasks) == 1:
            return [task() for task in tasks]
        futures = [submit(pool, task) for task in tasks]
        return [future.result() for future in futures]

    try:
        yield run_all
    finally:
        pool.shutdown(cancel_futures=True)
