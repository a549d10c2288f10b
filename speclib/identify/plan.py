"""Which queries can be identified, and why the others cannot."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from speclib.formats.fields.kinds import is_kind
from speclib.search.library import Library
from speclib.search.plan import DEFAULT_ALGORITHMS, Group, warn_of_doubts
from speclib.search.queries import listed_queries, no_hits_for
from speclib.search.scorers import scorer_for
from speclib.search.settings import Settings
from speclib.support import feedback
from speclib.support.arrays import floats_of
from speclib.support.errors import NotFoundError, SettingsError, counted, shortlist
from speclib_schema.tables import EI, KIND_LABELS, MS1, MSMS


def identifiable_groups(
    queries: pa.Table, libraries: Sequence[Library], settings: Settings
) -> list[Group]:
    """Return the EI and the MS/MS queries. Those that cannot be identified are reported."""
    _refuse_ms1(queries)
    groups = [
        Group(DEFAULT_ALGORITHMS[kind], kind, rows)
        for kind in (EI, MSMS)
        if len(rows := np.flatnonzero(is_kind(queries, kind)))
    ]
    if groups:
        settings.check_fit([group.algorithm for group in groups], can_choose=False)
    warn_of_doubts(queries, groups, settings)
    held = [g for g in groups if any(library.kind_count(g.kind) for library in libraries)]
    for group in groups:
        lack = f"no {KIND_LABELS[group.kind]} spectra in the libraries"
        if not held:
            names = shortlist(repr(library.name) for library in libraries)
            raise NotFoundError(
                f"No candidates in {names}: there are {lack}. If the queries are of another kind, "
                f"use --kind. If the libraries are, import them with --kind {group.kind}."
            )
        if all(group.kind != each.kind for each in held):
            feedback.warn(no_hits_for(queries, group.rows, lack))
    usable = (_usable(queries, group, settings) for group in held)
    return [group for group in usable if len(group.rows)]


def _refuse_ms1(queries: pa.Table) -> None:
    rows = np.flatnonzero(is_kind(queries, MS1))
    if not len(rows):
        return
    message = (
        f"identify is calibrated for EI and MS/MS, not for the kind ms1 (MS1 by ESI, CI and the "
        f"like): {counted(len(rows), 'query', 'queries')}, {listed_queries(queries, rows)}. "
        "`speclib search` scores such spectra. If the kind is wrong, use --kind."
    )
    if len(rows) == len(queries):
        raise SettingsError(message)
    feedback.warn(message)


def _usable(queries: pa.Table, group: Group, settings: Settings) -> Group:
    spectra = queries.take(group.rows)
    lacks_precursor = np.isnan(floats_of(spectra["precursor_mz"])) & (group.kind == MSMS)
    if lacks_precursor.any():
        advice = "Give its --precursor-mz. If it is EI, use --kind ei."
        lack = "MS/MS but no precursor m/z"
        feedback.warn(no_hits_for(queries, group.rows[lacks_precursor], lack, advice))
    scorer = scorer_for(group.algorithm, Settings() if group.kind == MSMS else settings)
    lacks_peaks = (np.diff(scorer.prepare(spectra).offsets) == 0) & ~lacks_precursor
    if lacks_peaks.any():
        lack = "no usable peak" + (" but the precursor" if group.kind == MSMS else "")
        # A run of MS/MS scans nearly always has some.
        is_routine = group.kind == MSMS and not lacks_peaks.all()
        say = feedback.remark if is_routine else feedback.warn
        say(no_hits_for(queries, group.rows[lacks_peaks], lack))
    return group._replace(rows=group.rows[~lacks_precursor & ~lacks_peaks])
