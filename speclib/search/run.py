"""A whole search: run the engine for each group of queries, and say which have no hit."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from speclib.search import misses
from speclib.search.engine import LibraryBatch, Ranked, best_hits
from speclib.search.hit_table import further_columns, hit_schema, hit_table
from speclib.search.library import Library
from speclib.search.plan import Group, groups_of
from speclib.search.queries import no_hits_for
from speclib.search.scorer import Queries, Scorer
from speclib.search.scorers import scorer_for
from speclib.search.settings import Settings
from speclib.search.traits import Traits, traits_of
from speclib.support import feedback
from speclib.support.arrays import Flags, Integers
from speclib.support.errors import counted
from speclib_schema.tables import MSMS

# Queries go in rounds, so that their heaps hold no more hits than this at once.
_MOST_HITS_A_ROUND = 2_000_000


class Round(NamedTuple):
    """Some queries of one group."""

    group: Group
    settings: Settings
    scorer: Scorer
    spectra: pa.Table
    traits: Traits
    prepared: Queries
    hits: int


# Finds a round's best hits, in this process or elsewhere.
Ranker = Callable[[Round], Ranked]


def search_libraries(
    queries: pa.Table,
    libraries: Sequence[Library],
    allowed: Sequence[Flags] | None,
    settings: Settings,
    columns: Sequence[str],
    threads: int,
    elsewhere: Ranker | None = None,
) -> pa.Table:
    """Search with queries that `as_spectra` has checked.

    `allowed` tells for each library, by spectrum_no, which spectra meet `settings.where`.
    """
    further = further_columns(columns, libraries)
    groups = groups_of(queries, libraries, settings)
    warn_of_idle_filters(queries, settings, allowed)
    is_hopeless = allowed is not None and not any(flags.any() for flags in allowed)
    rank = elsewhere or partial(_rank_here, libraries, allowed, threads)

    parts, reasons = [hit_schema(further).empty_table()] if not groups else [], []
    for work in _rounds(queries, groups, libraries, settings):
        ranked, (algorithm, kind, rows) = rank(work), work.group
        parts.append(hit_table(ranked, algorithm, queries, rows, libraries, further))
        is_usable = np.diff(work.prepared.offsets) > 0
        if not is_usable.all():
            advice = "--keep-precursor keeps the peaks at the precursor."
            advice = advice if kind == MSMS and not settings.keep_precursor else ""
            feedback.warn(no_hits_for(queries, rows[~is_usable], "no usable peak", advice))
        if len(missed := rows[is_usable & (ranked.counts == 0)]) and not is_hopeless:
            own = Group(algorithm, kind, missed)
            slivers = _with_only_slivers(queries, own, libraries, settings, rank)
            reasons += misses.reasons(queries, own, slivers, libraries, settings)
    table = pa.concat_tables(parts)
    for message, has_remedy in reasons:
        # In a batch, some queries without a hit are routine.
        (feedback.warn if has_remedy and not len(table) else feedback.remark)(message)
    return table.sort_by("query_no") if len(groups) > 1 else table


def _with_only_slivers(
    queries: pa.Table, missed: Group, libraries: Sequence[Library], settings: Settings, rank: Ranker
) -> Integers:
    """Return the queries that would have had a hit if their score had been named."""
    if settings.algorithm or missed.kind == MSMS:
        return missed.rows[:0]
    named = settings.only_for(missed.algorithm, hits=1)
    counts = [rank(work).counts for work in _rounds(queries, [missed], libraries, named)]
    return np.asarray(missed.rows[np.concatenate(counts) > 0])


def _rounds(
    queries: pa.Table, groups: Sequence[Group], libraries: Sequence[Library], settings: Settings
) -> Iterator[Round]:
    for group in groups:
        scorer = scorer_for(group.algorithm, settings, group.kind)
        candidates = sum(library.kind_count(group.kind) for library in libraries)
        hits = max(1, min(int(settings.hits), candidates))
        round_size = max(1, _MOST_HITS_A_ROUND // hits)
        for start in range(0, len(group.rows), round_size):
            rows = group.rows[start : start + round_size]
            spectra = queries if len(rows) == len(queries) else queries.take(rows)
            traits, prepared = traits_of(spectra, rows), scorer.prepare(spectra)
            yield Round(
                group._replace(rows=rows), settings, scorer, spectra, traits, prepared, hits
            )


def _rank_here(
    libraries: Sequence[Library],
    allowed: Sequence[Flags] | None,
    threads: int,
    work: Round,
) -> Ranked:
    sources = [
        LibraryBatch(batch, place, allowed[place] if allowed else None)
        for place, library in enumerate(libraries)
        for batch in library.batches(work.scorer.index)
    ]
    with feedback.progress("Searching", len(work.spectra) * len(sources)) as advance:
        top = best_hits(
            work.scorer,
            work.prepared,
            work.traits,
            sources,
            work.settings,
            work.hits,
            threads,
            advance,
        )
    return Ranked(*top.ranked())


def warn_of_idle_filters(
    queries: pa.Table, settings: Settings, allowed: Sequence[Flags] | None
) -> None:
    if allowed is not None and not any(flags.any() for flags in allowed):
        feedback.warn("No library spectrum meets the --where condition.")
    for option, tolerance, column in (
        ("--ri-tolerance", settings.ri_tolerance, "retention_index"),
        ("--rt-tolerance", settings.rt_tolerance, "retention_time"),
    ):
        if tolerance is not None and (lacking := queries[column].null_count):
            count = counted(lacking, "query", "queries")
            feedback.warn(f"{option} does not restrict the {count} with no {column}.")
