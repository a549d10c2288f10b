"""A whole search: choose each query's score, run the engine, and say what could not be searched."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from speclib import feedback
from speclib.arrays import Flags, Integers, flat_peaks, floats_of
from speclib.errors import NotFoundError, SettingsError, counted, shortlist
from speclib.search.engine import Feed, Ranked, best_hits
from speclib.search.hit_table import further_columns, hit_schema, hit_table
from speclib.search.library import Library
from speclib.search.scorer import Queries, Scorer
from speclib.search.scorers import scorer_for
from speclib.search.settings import EI_ALGORITHMS, MSMS_ALGORITHMS, Settings
from speclib.search.traits import Traits, is_msms, traits_of

# Queries go in rounds, so that their heaps hold no more hits than this at once.
_MOST_HITS_A_ROUND = 2_000_000
_FAMILY_NAMES = {"ei": "EI or other MS1 spectra", "msms": "MS/MS spectra with a precursor"}
_DEFAULT_ALGORITHMS = {"ei": "identity", "msms": "entropy"}


class Round(NamedTuple):
    """Some queries that share a score."""

    algorithm: str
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
    groups = _rows_by_algorithm(queries, settings)
    _check_candidates(groups, libraries, settings)
    _warn_of_idle_windows(queries, settings)
    if 0 < (settings.min_score or 0) <= 1 and not groups.keys().isdisjoint(EI_ALGORITHMS):
        feedback.warn("EI scores run up to 999, so a --min-score of 1 or less keeps nearly all.")
    if allowed is not None and not any(flags.any() for flags in allowed):
        feedback.warn("No library spectrum meets the --where condition.")
    rank = elsewhere or partial(_rank_here, libraries, allowed, settings, threads)

    parts = [hit_schema(further).empty_table()] if not groups else []
    for algorithm, rows in groups.items():
        scorer = scorer_for(algorithm, settings)
        candidates = sum(library.candidate_count(scorer.index.family) for library in libraries)
        hits = max(1, min(int(settings.hits), candidates))
        round_size = max(1, _MOST_HITS_A_ROUND // hits)
        for start in range(0, len(rows), round_size):
            chosen = rows[start : start + round_size]
            spectra = queries if len(chosen) == len(queries) else queries.take(chosen)
            traits = traits_of(spectra, chosen)
            prepared = scorer.prepare(flat_peaks(spectra), traits)
            _warn_of(queries, chosen[np.diff(prepared.offsets) == 0], "no usable peak")
            ranked = rank(Round(algorithm, scorer, spectra, traits, prepared, hits))
            parts.append(hit_table(ranked, algorithm, queries, chosen, libraries, further))
    table = pa.concat_tables(parts)
    return table.sort_by("query_no") if len(groups) > 1 else table


def _rank_here(
    libraries: Sequence[Library],
    allowed: Sequence[Flags] | None,
    settings: Settings,
    threads: int,
    work: Round,
) -> Ranked:
    feeds = [
        Feed(batch, place, allowed[place] if allowed else None)
        for place, library in enumerate(libraries)
        for batch in library.batches(work.scorer.index)
    ]
    with feedback.progress("Searching", len(work.spectra) * len(feeds)) as advance:
        top = best_hits(
            work.scorer, work.prepared, work.traits, feeds, settings, work.hits, threads, advance
        )
    return Ranked(*top.ranked())


def _rows_by_algorithm(queries: pa.Table, settings: Settings) -> dict[str, Integers]:
    if settings.algorithm is None:
        msms = is_msms(queries)
        both = {"identity": np.flatnonzero(~msms), "entropy": np.flatnonzero(msms)}
        groups = {algorithm: rows for algorithm, rows in both.items() if len(rows)}
        if groups:
            settings.check_fit(groups)
        if "entropy" in groups and (settings.min_score or 0) > 1:
            feedback.warn("MS/MS scores run from 0 to 1, so --min-score leaves them no hit.")
        return groups

    rows = np.arange(len(queries))
    if settings.algorithm in MSMS_ALGORITHMS and settings.match != "open":
        lacking = np.isnan(floats_of(queries["precursor_mz"]))
        reason = f"no precursor m/z, which --match {settings.match} needs"
        advice = "State it, or use --match open or --algorithm identity."
        if lacking.all() and len(queries):
            raise SettingsError(f"The queries have {reason}. {advice}")
        _warn_of(queries, rows[lacking], reason, advice)
        rows = rows[~lacking]
    return {settings.algorithm: rows} if len(rows) else {}


def _warn_of(queries: pa.Table, rows: Integers, lack: str, advice: str = "") -> None:
    if len(rows):
        names = queries["name"].take(rows).to_pylist()
        listed = shortlist(
            f"{row + 1} ({name})" if name else row + 1
            for row, name in zip(rows, names, strict=True)
        )
        count = counted(len(rows), "query", "queries")
        feedback.warn(f"No hits for {count} with {lack}: {listed}. {advice}".rstrip())


def _check_candidates(
    groups: dict[str, Integers], libraries: Sequence[Library], settings: Settings
) -> None:
    """Warn of libraries that a score cannot search, and fail if nothing can be searched."""
    messages, searchable = [], False
    for algorithm in groups:
        family = scorer_for(algorithm, settings).index.family
        other = "ei" if family == "msms" else "msms"
        idle = [library for library in libraries if not library.candidate_count(family)]
        searchable |= len(idle) < len(libraries)
        if idle:
            names = shortlist(repr(library.name) for library in idle)
            advice = "MS/MS records need a precursor m/z to be searched."
            if any(library.candidate_count(other) for library in idle):
                advice = f"--algorithm {_DEFAULT_ALGORITHMS[other]} fits the spectra there."
            messages.append(
                f"No candidates for {algorithm} in {names}: it compares with "
                f"{_FAMILY_NAMES[family]}. {advice}"
            )
    if messages and not searchable:
        raise NotFoundError(" ".join(messages))
    for message in messages:
        feedback.warn(message)


def _warn_of_idle_windows(queries: pa.Table, settings: Settings) -> None:
    for option, tolerance, column in (
        ("--ri-tolerance", settings.ri_tolerance, "retention_index"),
        ("--rt-tolerance", settings.rt_tolerance, "retention_time"),
    ):
        if tolerance is not None and (lacking := queries[column].null_count):
            count = counted(lacking, "query", "queries")
            feedback.warn(f"{option} does not restrict the {count} with no {column}.")
