"""Saying why queries have no hit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.search.library import Library
from speclib.search.msms.pairing import SLACK
from speclib.search.queries import Asked
from speclib.search.settings import Settings
from speclib.search.traits import Traits
from speclib.support.arrays import Flags, Integers
from speclib_schema.tables import MSMS


class Reason(NamedTuple):
    message: str
    has_remedy: bool


def reasons(
    asked: Asked,
    kind: str,
    is_missed: Flags,
    is_sliver: Flags,
    libraries: Sequence[Library],
    settings: Settings,
) -> list[Reason]:
    """Return a message for each cause. The missed queries have usable peaks, and still no hit."""
    rest = is_missed & ~is_sliver
    causes = [
        (is_sliver, "matches on only a sliver of its peaks", "--algorithm identity lists those.")
    ]
    if kind == MSMS:
        any_mode, own_mode = _have_candidates(asked.traits, libraries, settings)
        if settings.match == "precursor":
            lack = f"no candidate in the precursor window of {settings.precursor_tolerance}"
            advice = "Widen --precursor-tolerance, or find related compounds with --match hybrid."
            causes.append((rest & ~any_mode, lack, advice))
        else:
            causes.append((rest & ~any_mode, "no candidate that has a precursor m/z", ""))
        advice = "If the stated ion mode is wrong, use --ion-mode or --any-polarity."
        causes.append(
            (rest & any_mode & ~own_mode, "only candidates of the other polarity", advice)
        )
        rest = rest & own_mode
    passing = " and passes the filters" if settings.has_filters else ""
    causes.append((rest, f"no candidate that shares a peak{passing}", ""))
    return [
        Reason(asked.no_hits_for(own, lack, advice), bool(advice))
        for own, lack, advice in causes
        if own.any()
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
