"""Saying why queries have no hit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from speclib.search.library import Library
from speclib.search.msms.pairing import SLACK
from speclib.search.plan import Group
from speclib.search.queries import no_hits_for
from speclib.search.settings import Settings
from speclib.search.traits import Traits, traits_of
from speclib.support.arrays import Flags, Integers
from speclib_schema.tables import MSMS


class Reason(NamedTuple):
    message: str
    has_remedy: bool


def reasons(
    queries: pa.Table,
    missed: Group,
    slivers: Integers,
    libraries: Sequence[Library],
    settings: Settings,
) -> list[Reason]:
    """Return a message for each cause. The queries have usable peaks, and still no hit."""
    rows = np.setdiff1d(missed.rows, slivers)
    causes = [
        (slivers, "matches on only a sliver of its peaks", "--algorithm identity lists those.")
    ]
    if missed.kind == MSMS:
        traits = traits_of(queries.take(rows), rows)
        any_mode, own_mode = _have_candidates(traits, libraries, settings)
        if settings.match == "precursor":
            lack = f"no candidate in the precursor window of {settings.precursor_tolerance}"
            advice = "Widen --precursor-tolerance, or find related compounds with --match hybrid."
            causes.append((rows[~any_mode], lack, advice))
        else:
            causes.append((rows[~any_mode], "no candidate that has a precursor m/z", ""))
        advice = "If the stated ion mode is wrong, use --ion-mode or --any-polarity."
        causes.append((rows[any_mode & ~own_mode], "only candidates of the other polarity", advice))
        rows = rows[own_mode]
    passing = " and passes the filters" if settings.has_filters else ""
    causes.append((rows, f"no candidate that shares a peak{passing}", ""))
    return [
        Reason(no_hits_for(queries, own, lack, advice), bool(advice))
        for own, lack, advice in causes
        if len(own)
    ]


def _have_candidates(
    queries: Traits, libraries: Sequence[Library], settings: Settings
) -> tuple[Flags, Flags]:
    """Say which queries have candidates in any ion mode, and which in one that they accept."""
    low, high = np.full(len(queries.number), -np.inf), np.full(len(queries.number), np.inf)
    if settings.match == "precursor":
        daltons, relative = settings.precursor_window
        width = daltons + relative * queries.precursor_mz + SLACK
        low, high = queries.precursor_mz - width, queries.precursor_mz + width
    any_mode, own_mode = np.zeros((2, len(low)), np.bool_)
    for library in libraries:
        for polarity, rising in library.precursors():
            found: Integers = rising.searchsorted(high, "right") - rising.searchsorted(low)
            any_mode |= found > 0
            own_mode |= (found > 0) & ((polarity * queries.polarity >= 0) | settings.any_polarity)
    return any_mode, own_mode
