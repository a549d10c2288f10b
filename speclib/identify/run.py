"""A whole identification: weigh each query's candidates, then turn the batch into probabilities."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.identify import repeats, summary
from speclib.identify.candidates import Candidates, Sources, candidates_of
from speclib.identify.comparer import Comparer
from speclib.identify.ei.comparer import EiComparer
from speclib.identify.evidence import evidence_of
from speclib.identify.model import model_for
from speclib.identify.msms.comparer import MsmsComparer
from speclib.identify.options import IdentifyOptions, Tolerances
from speclib.identify.plan import identifiable_groups
from speclib.identify.probabilities import probabilities_of, q_values
from speclib.search.engine import Ranked
from speclib.search.hit_table import further_columns, hit_schema, hit_table
from speclib.search.plan import Group
from speclib.search.queries import Asked
from speclib.search.run import warn_of_idle_filters
from speclib.search.settings import Settings
from speclib.search.top import HIT
from speclib.search.traits import polarities_of, traits_of
from speclib.support import feedback
from speclib.support.arrays import Flags, Floats, Integers, floats_of, owners_of
from speclib.support.threads import in_order
from speclib_schema import tables

_QUERIES_A_ROUND = 256
# A thread holds about this many at once, at a few kB each, however many spectra a compound has.
_MOST_PAIRS = 60_000


class Job(NamedTuple):
    sources: Sources
    options: IdentifyOptions
    settings: Settings
    tolerances: Tolerances
    threads: int


class Identified(NamedTuple):
    hits: pa.Table
    # By kind, the share of the unknowns that the libraries were taken to hold.
    shares: dict[str, float]


class _Weighed(NamedTuple):
    """Candidates, sorted by query."""

    # Counts the queries of the group.
    query: Integers
    # By case, as the model gives them.
    ratios: Floats
    # The best spectrum that passes the user's filters, if `is_listed`.
    hits: NDArray[np.void]
    is_listed: Flags


def identify_in(queries: pa.Table, job: Job, columns: Sequence[str]) -> Identified:
    """Identify queries that `as_spectra` has checked."""
    libraries = job.sources.libraries
    further = further_columns(columns, libraries, identifies=True)
    groups = identifiable_groups(queries, libraries, job.settings)
    warn_of_idle_filters(queries, job.settings, job.sources.allowed)
    schema = pa.schema([*hit_schema(further), *tables.CONFIDENCE])
    parts, shares = [schema.empty_table()], {}
    for group in groups:
        spectra = queries.take(group.rows)
        weighed = weigh(spectra, group.kind, job)
        found = probabilities_of(
            weighed.ratios,
            weighed.query,
            model_for(group.kind).missed,
            _weights(spectra, group.kind, job),
            job.options.expect,
        )
        shares[group.kind] = found.share
        kept = _best(weighed, found.probability, job.options.hits)
        counts = np.bincount(weighed.query[kept], minlength=len(spectra))
        ranked = Ranked(counts, weighed.hits[kept])
        hits = hit_table(ranked, group.algorithm, Asked.of(spectra, group.rows), libraries, further)
        in_library = found.in_library[weighed.query[kept]]
        added = [found.probability[kept], in_library, pa.nulls(len(kept), tables.NUMBER)]
        parts.append(pa.table([*hits.columns, *added], schema=schema))
        summary.explain_misses(queries, Group(*group[:2], group.rows[counts == 0]), job.settings)
    hits = _with_q_values(pa.concat_tables(parts).sort_by("query_no"))
    feedback.remark(summary.summary_of(hits, len(queries), shares, job.options))
    if job.options.fdr is not None:
        hits = hits.filter(floats_of(hits["q_value"]) <= job.options.fdr)
    return Identified(hits, shares)


def comparer_for(spectra: pa.Table, kind: str, settings: Settings, stated: Tolerances) -> Comparer:
    if kind == tables.EI:
        return EiComparer(spectra, settings)
    return MsmsComparer(spectra, settings, stated)


def weigh(spectra: pa.Table, kind: str, job: Job) -> _Weighed:
    starts = range(0, len(spectra), _QUERIES_A_ROUND)
    # Threads share out the rounds. A lone round shares out its search instead.
    across, within = (job.threads, 1) if len(starts) > 1 else (1, job.threads)

    def tasks() -> Iterator[Callable[[], _Weighed]]:
        for start in starts:
            own = spectra.slice(start, _QUERIES_A_ROUND)
            yield partial(_weigh_round, own, start, kind, job._replace(threads=within))

    rounds = []
    with feedback.progress("Identifying", len(starts)) as advance:
        for weighed in in_order(tasks(), across):
            rounds.append(weighed)
            advance(1)
    return _joined(rounds)


def _weigh_round(spectra: pa.Table, first: int, kind: str, job: Job) -> _Weighed:
    comparer = comparer_for(spectra, kind, job.settings, job.tolerances)
    traits = traits_of(spectra, np.arange(len(spectra)))
    parts = [_Weighed(np.empty(0, np.int64), np.empty((0, 3)), np.empty(0, HIT), np.empty(0, bool))]
    for found in candidates_of(
        comparer, traits, job.sources, job.settings, job.threads, _MOST_PAIRS
    ):
        evidence, hits = evidence_of(comparer, traits, found)
        ratios = model_for(kind).likelihood_ratios(evidence)
        best = _best_spectra(found, hits, job.settings)
        parts.append(_Weighed(evidence.query + first, ratios, *best))
    return _joined(parts)


def _joined(parts: Sequence[_Weighed]) -> _Weighed:
    return _Weighed(*map(np.concatenate, zip(*parts, strict=True)))


def _best_spectra(
    candidates: Candidates, hits: NDArray[np.void], settings: Settings
) -> tuple[NDArray[np.void], Flags]:
    passes = hits["matched_peaks"] >= max(settings.min_matched, 1)
    passes &= hits["score"] >= (-np.inf if settings.min_score is None else settings.min_score)
    owner = owners_of(candidates.starts)
    best = np.lexsort((hits["key"], -hits["score"], ~passes, owner))[candidates.starts[:-1]]
    return hits[best], passes[best]


def _weights(spectra: pa.Table, kind: str, job: Job) -> Floats:
    if kind == tables.MSMS:
        return repeats.by_precursor(floats_of(spectra["precursor_mz"]), polarities_of(spectra))
    return repeats.by_peaks(EiComparer(spectra, job.settings).queries)


def _best(weighed: _Weighed, probability: Floats, hits: int) -> Integers:
    """Return each query's most probable candidates, in order."""
    order = np.lexsort((weighed.hits["key"], -weighed.hits["score"], -probability, weighed.query))
    order = order[weighed.is_listed[order]]
    query = weighed.query[order]
    return order[np.arange(len(order)) - query.searchsorted(query) < min(hits, len(order))]


def _with_q_values(hits: pa.Table) -> pa.Table:
    """The kinds of a mixed file share one list, and so one false discovery rate."""
    is_first, values = floats_of(hits["rank"]) == 1, np.zeros(len(hits))
    values[is_first] = q_values(floats_of(hits["probability"])[is_first])
    field = hits.schema.field("q_value")
    return hits.set_column(hits.num_columns - 1, field, pa.array(values, mask=~is_first))
