"""A whole search: run the engine for each group of queries, and say which have no hit."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from speclib.search import misses
from speclib.search.engine import LibraryBatch, Ranked, best_hits
from speclib.search.hit_table import FurtherColumn, further_columns, hit_schema, hit_table
from speclib.search.library import Library
from speclib.search.lone import LoneQuery
from speclib.search.plan import Group, groups_of, lone_group
from speclib.search.queries import Asked
from speclib.search.scorer import Queries, Scorer
from speclib.search.scorers import scorer_for
from speclib.search.settings import Settings
from speclib.support import feedback
from speclib.support.arrays import Flags, lengths_of
from speclib.support.errors import counted
from speclib_schema.tables import MSMS

# Queries go in rounds, so that their heaps hold no more hits than this at once.
_MOST_HITS_A_ROUND = 2_000_000


class Round(NamedTuple):
    """Some queries of one group."""

    group: Group
    settings: Settings
    scorer: Scorer
    # None for a lone query, which is never searched elsewhere.
    spectra: pa.Table | None
    asked: Asked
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
    rounds = _rounds(queries, groups, libraries, settings)
    table = _hits_of(rounds, libraries, allowed, further, threads, elsewhere)
    return table.sort_by("query_no") if len(groups) > 1 else table


def search_lone(
    query: LoneQuery,
    libraries: Sequence[Library],
    allowed: Sequence[Flags] | None,
    settings: Settings,
    columns: Sequence[str],
    threads: int,
) -> pa.Table | None:
    """Do what `search_libraries` does, or return None if planning might have something to say."""
    further = further_columns(columns, libraries)
    group = lone_group(query, settings)
    has_retention_filter = settings.ri_tolerance is not None or settings.rt_tolerance is not None
    if group is None or has_retention_filter or _is_hopeless(allowed):
        return None
    if not (hits := _hits_wanted(group, libraries, settings)):
        return None
    scorer = scorer_for(group.algorithm, settings, group.kind)
    prepared = scorer.prepare_lone(query.peaks, query.asked.traits.precursor_mz, query.charges)
    work = Round(group, settings, scorer, None, query.asked, prepared, hits)
    return _hits_of([work], libraries, allowed, further, threads, None)


def _hits_of(
    rounds: Iterable[Round],
    libraries: Sequence[Library],
    allowed: Sequence[Flags] | None,
    further: Sequence[FurtherColumn],
    threads: int,
    elsewhere: Ranker | None,
) -> pa.Table:
    rank = elsewhere or partial(_rank_here, libraries, allowed, threads)
    parts, reasons = [], []
    for work in rounds:
        ranked, (algorithm, kind, _), settings = rank(work), work.group, work.settings
        parts.append(hit_table(ranked, algorithm, work.asked, libraries, further))
        if ranked.counts.all():
            continue
        is_usable = lengths_of(work.prepared.offsets) > 0
        if not is_usable.all():
            advice = "--keep-precursor keeps the peaks at the precursor."
            advice = advice if kind == MSMS and not settings.keep_precursor else ""
            feedback.warn(work.asked.no_hits_for(~is_usable, "no usable peak", advice))
        if (is_missed := is_usable & (ranked.counts == 0)).any() and not _is_hopeless(allowed):
            is_sliver = _have_only_slivers(work, is_missed, rank)
            reasons += misses.reasons(work.asked, kind, is_missed, is_sliver, libraries, settings)
    if len(parts) == 1:
        table = parts[0]
    else:
        table = pa.concat_tables(parts) if parts else hit_schema(further).empty_table()
    for message, has_remedy in reasons:
        # In a batch, some queries without a hit are routine.
        (feedback.warn if has_remedy and not len(table) else feedback.remark)(message)
    return table


def _is_hopeless(allowed: Sequence[Flags] | None) -> bool:
    return allowed is not None and not any(flags.any() for flags in allowed)


def _have_only_slivers(work: Round, is_missed: Flags, rank: Ranker) -> Flags:
    """Flag the queries that would have had a hit if their score had been named."""
    found, (algorithm, kind, rows) = np.zeros_like(is_missed), work.group
    if work.settings.algorithm or kind == MSMS:
        return found
    named = work.settings.only_for(algorithm)
    again = work._replace(settings=named, scorer=scorer_for(algorithm, named, kind), hits=1)
    if work.spectra is not None:
        missed = Group(algorithm, kind, rows[is_missed])
        again = _round(missed, named, work.spectra.filter(is_missed), 1)
    found[is_missed] = rank(again).counts > 0
    return found


def _hits_wanted(group: Group, libraries: Sequence[Library], settings: Settings) -> int:
    return min(int(settings.hits), sum(library.kind_count(group.kind) for library in libraries))


def _rounds(
    queries: pa.Table, groups: Sequence[Group], libraries: Sequence[Library], settings: Settings
) -> Iterator[Round]:
    for group in groups:
        hits = _hits_wanted(group, libraries, settings)
        round_size = max(1, _MOST_HITS_A_ROUND // hits)
        for start in range(0, len(group.rows), round_size):
            rows = group.rows[start : start + round_size]
            spectra = queries if len(rows) == len(queries) else queries.take(rows)
            yield _round(group._replace(rows=rows), settings, spectra, hits)


def _round(group: Group, settings: Settings, spectra: pa.Table, hits: int) -> Round:
    scorer, asked = scorer_for(group.algorithm, settings, group.kind), Asked.of(spectra, group.rows)
    return Round(group, settings, scorer, spectra, asked, scorer.prepare(spectra), hits)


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
    with feedback.progress("Searching", len(work.group.rows) * len(sources)) as advance:
        top = best_hits(
            work.scorer,
            work.prepared,
            work.asked.traits,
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
    if _is_hopeless(allowed):
        feedback.warn("No library spectrum meets the --where condition.")
    for option, tolerance, column in (
        ("--ri-tolerance", settings.ri_tolerance, "retention_index"),
        ("--rt-tolerance", settings.rt_tolerance, "retention_time"),
    ):
        if tolerance is not None and (lacking := queries[column].null_count):
            count = counted(lacking, "query", "queries")
            feedback.warn(f"{option} does not restrict the {count} with no {column}.")
