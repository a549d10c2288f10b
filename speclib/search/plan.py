"""Which score each query gets, and which kind of library spectrum it is compared with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from speclib.formats.fields.kinds import UNSTATED, ionizations_of, is_kind, stated_kinds
from speclib.search.library import Library
from speclib.search.lone import LoneQuery
from speclib.search.queries import listed_queries, no_hits_for
from speclib.search.settings import EI_ALGORITHMS, MSMS_ALGORITHMS, Settings
from speclib.support import feedback
from speclib.support.arrays import Flags, Floats, Integers, flat_peaks, floats_of
from speclib.support.errors import NotFoundError, SettingsError, counted, shortlist
from speclib_schema.tables import EI, KIND_LABELS, KINDS, MS1, MSMS

DEFAULT_ALGORITHMS = {EI: "identity", MS1: "identity", MSMS: "entropy"}
# Nine in ten of MassBank's MS/MS spectra have fewer peaks than this.
_FEW_PEAKS = 60
_ACCURATE_DECIMALS = 3


class Group(NamedTuple):
    """Queries that share a score and their candidates."""

    algorithm: str
    # The kind of library spectrum that they are compared with.
    kind: str
    rows: Integers


def groups_of(queries: pa.Table, libraries: Sequence[Library], settings: Settings) -> list[Group]:
    """Sort the queries into groups. Those that cannot be searched are reported and left out."""
    held = {kind for kind in KINDS if any(library.kind_count(kind) for library in libraries)}
    groups = [
        Group(settings.algorithm or DEFAULT_ALGORITHMS[kind], kind, rows)
        for kind, rows in _rows_by_kind(queries, held, settings).items()
        if len(rows)
    ]
    algorithms = list(dict.fromkeys(group.algorithm for group in groups))
    if algorithms:
        settings.check_fit(algorithms)
    warn_of_doubts(queries, groups, settings)
    groups = [_with_precursors(group, queries, settings) for group in groups]
    return _with_candidates([each for each in groups if len(each.rows)], queries, libraries, held)


def lone_group(query: LoneQuery, settings: Settings) -> Group | None:
    """Return a lone query's group, unless `groups_of` might warn of it."""
    algorithm = settings.algorithm or DEFAULT_ALGORITHMS[query.kind]
    kind = MSMS if algorithm in MSMS_ALGORITHMS else MS1 if query.kind == MS1 else EI
    traits, (_, mz, _) = query.asked.traits, query.peaks
    if settings.min_score or (kind == MSMS and np.isnan(traits.precursor_mz[0])):
        return None
    may_be_msms = kind == EI and settings.algorithm is None and query.is_vague
    if may_be_msms and len(mz) < _FEW_PEAKS and _is_accurate(mz).any():
        return None
    settings.check_fit([algorithm])
    return Group(algorithm, kind, traits.number)


def warn_of_doubts(queries: pa.Table, groups: Sequence[Group], settings: Settings) -> None:
    """Warn of what is allowed, but probably not meant."""
    if settings.algorithm is None:
        suspects = _like_msms(queries, np.flatnonzero(is_kind(queries, EI)))
        if len(suspects := _stating_no_ionization(queries, suspects)):
            count = counted(len(suspects), "query", "queries")
            feedback.warn(
                f"Searched as EI, but with accurate masses and few peaks it may be MS/MS: {count}, "
                f"{listed_queries(queries, suspects)}. Give its --precursor-mz if so, or else "
                "--kind ei."
            )
    algorithms = {group.algorithm for group in groups}
    if "entropy" in algorithms and (settings.min_score or 0) > 1:
        feedback.warn("MS/MS scores run from 0 to 1, so --min-score leaves them no hit.")
    if 0 < (settings.min_score or 0) <= 1 and not algorithms.isdisjoint(EI_ALGORITHMS):
        feedback.warn("EI scores run up to 999, so a --min-score of 1 or less keeps nearly all.")


def _rows_by_kind(queries: pa.Table, held: set[str], settings: Settings) -> dict[str, Integers]:
    if settings.algorithm in MSMS_ALGORITHMS:
        return {MSMS: np.arange(len(queries))}
    flags = {kind: is_kind(queries, kind) for kind in KINDS}
    if settings.algorithm:
        flags[EI] = flags[EI] | flags.pop(MSMS)
    rows = {kind: np.flatnonzero(own) for kind, own in flags.items()}
    if EI not in held and MS1 in held:
        vague = _stating_no_ionization(queries, rows[EI])
        rows[EI], rows[MS1] = np.setdiff1d(rows[EI], vague), np.union1d(rows[MS1], vague)
    return rows


def _stating_no_ionization(queries: pa.Table, rows: Integers) -> Integers:
    if not len(rows):
        return rows
    states_no_kind = np.asarray(stated_kinds(queries).is_null())[rows]
    return np.asarray(rows[states_no_kind & (ionizations_of(queries, rows) == UNSTATED)])


def _like_msms(queries: pa.Table, rows: Integers) -> Integers:
    """Return those with few peaks, mostly at accurate masses, that state no level or index."""
    if not len(rows):
        return rows
    peaks = flat_peaks(queries)
    is_accurate = _is_accurate(peaks.mz)
    counts = np.diff(peaks.offsets)
    is_like = (counts < _FEW_PEAKS) & (2 * np.diff(peaks.only(is_accurate).offsets) > counts)
    for name in ("ms_level", "retention_index"):
        is_like &= np.isnan(floats_of(queries[name]))
    return np.asarray(rows[is_like[rows]])


def _is_accurate(mz: Floats) -> Flags:
    return np.asarray(np.abs(mz - mz.round(_ACCURATE_DECIMALS - 1)) > 5e-5)


def _with_precursors(group: Group, queries: pa.Table, settings: Settings) -> Group:
    if group.kind != MSMS or settings.match == "open":
        return group
    lacking = np.isnan(floats_of(queries["precursor_mz"]))[group.rows]
    reason = f"no precursor m/z, which --match {settings.match} needs"
    advice = "Give its --precursor-mz, or use --match open. If it is EI, use --kind ei."
    if lacking.all() and settings.algorithm:
        raise SettingsError(
            f"The queries have {reason}. State it, or use --match open or --algorithm identity."
        )
    if lacking.any():
        feedback.warn(no_hits_for(queries, group.rows[lacking], f"MS/MS but {reason}", advice))
    return group._replace(rows=group.rows[~lacking])


def _with_candidates(
    groups: list[Group], queries: pa.Table, libraries: Sequence[Library], held: set[str]
) -> list[Group]:
    """Leave out the groups whose kind the libraries lack, and fail if that is all of them."""
    searchable = [group for group in groups if group.kind in held]
    names = shortlist(repr(library.name) for library in libraries)
    advice = " ".join(
        f"{DEFAULT_ALGORITHMS[kind].capitalize() if place else DEFAULT_ALGORITHMS[kind]} fits the "
        f"{KIND_LABELS[kind]} spectra there, with --kind {kind}."
        for place, kind in enumerate(sorted(held))
    )
    for algorithm, kind, rows in groups:
        if kind not in held:
            lack = f"no {KIND_LABELS[kind]} spectra in the libraries"
            if not searchable:
                raise NotFoundError(
                    f"No candidates for {algorithm} in {names}: there are {lack}; {advice} "
                    f"If those are really {KIND_LABELS[kind]}, import them with --kind {kind}."
                )
            feedback.warn(no_hits_for(queries, rows, lack))
    return searchable
