"""What a user says of the queries, beside what their files state."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from speclib.files.sources import PathLike
from speclib.formats.fields.extras import with_columns, with_extra
from speclib.formats.fields.kinds import KIND_KEY, is_kind, kinds_of
from speclib.formats.readers.ladder import checked_ladder, read_ladder
from speclib.search.queries import listed_queries
from speclib.support import feedback
from speclib.support.arrays import MAX_MZ, floats_of
from speclib.support.errors import SettingsError, counted
from speclib.support.options import check_choice, check_number, flag, from_keywords
from speclib_schema.tables import KINDS, MSMS


@dataclass(frozen=True)
class QueryOptions:
    kind: str | None = None
    precursor_mz: float | None = None
    ion_mode: str | None = None
    retention_index: float | None = None
    # A file, or minutes by carbon number.
    ri_ladder: PathLike | Mapping[int, float] | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        check_choice("ion_mode", self.ion_mode, ("positive", "negative"))
        for name in ("precursor_mz", "retention_index"):
            check_number(name, getattr(self, name), 1, int(MAX_MZ))
        if self.ri_ladder is not None:
            if self.retention_index is not None:
                raise SettingsError("Choose one of --retention-index and --ri-ladder.")
            object.__setattr__(self, "ri_ladder", _as_ladder(self.ri_ladder))

    @classmethod
    def taken_from(cls, keywords: dict[str, Any]) -> "QueryOptions":
        """Remove these options from a search's keywords."""
        given = {name: keywords.pop(name) for name in _NAMES if name in keywords}
        is_silent = all(each is None for each in given.values())
        return NONE_STATED if is_silent else from_keywords(cls, given)

    def as_dict(self) -> dict[str, Any]:
        """Return the options that were given, as JSON can hold them."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {
            name: each.item() if hasattr(each, "item") else each for name, each in given.items()
        }

    def applied_to(self, queries: pa.Table) -> pa.Table:
        """Return queries that `as_spectra` has checked, with these options written into them."""
        if not self.as_dict():
            return queries
        for name in ("precursor_mz", "retention_index"):
            if (number := getattr(self, name)) is not None:
                _refuse_to_overwrite_many(queries, name)
                queries = with_columns(queries, {name: pa.repeat(float(number), len(queries))})
        if self.ion_mode is not None:
            queries = with_columns(queries, {"ion_mode": pa.repeat(self.ion_mode, len(queries))})
        if isinstance(self.ri_ladder, Mapping):
            queries = _with_retention_indexes(queries, self.ri_ladder)
        if self.kind is not None:
            queries = with_extra(queries, KIND_KEY, pa.repeat(self.kind, len(queries)))
        queries = with_columns(queries, {"kind": kinds_of(queries)})
        if self.precursor_mz and self.kind is None and not is_kind(queries, MSMS).all():
            feedback.warn(
                "--precursor-mz does not make a query MS/MS if it states EI or MS1. "
                "--kind msms does."
            )
        return queries


_NAMES = [field.name for field in dataclasses.fields(QueryOptions)]
NONE_STATED = QueryOptions()


def _refuse_to_overwrite_many(queries: pa.Table, name: str) -> None:
    if len(queries) > 1 and queries[name].null_count < len(queries):
        raise SettingsError(
            f"{flag(name)} is for a single query, or for queries that state none. Some of these "
            f"{len(queries):,} state their own."
        )


def _as_ladder(given: object) -> dict[int, float]:
    if isinstance(given, str | os.PathLike):
        return read_ladder(given)
    if not isinstance(given, Mapping):
        raise SettingsError("ri_ladder must be a file, or a dict of minutes by carbon number.")
    rungs = []
    for key, minutes in given.items():
        # JSON, in which a hitlist keeps its settings, has only text for keys.
        carbons = int(key) if isinstance(key, str) and key.isdecimal() else key
        check_number("ri_ladder", carbons or 0, 1, 150, whole=True)
        check_number("ri_ladder", -1 if minutes is None else minutes, 0)
        rungs.append((int(carbons), float(minutes), "ri_ladder"))
    return checked_ladder(rungs, "ri_ladder")


def _with_retention_indexes(queries: pa.Table, ladder: Mapping[int, float]) -> pa.Table:
    """Interpolate linearly between the alkanes, as van den Dool and Kratz (1963) do."""
    times, rungs = floats_of(queries["retention_time"]), list(ladder.values())
    indexes = np.interp(times, rungs, 100.0 * np.array(list(ladder)), np.nan, np.nan)
    span = f"C{min(ladder)} to C{max(ladder)}, {rungs[0]:g} to {rungs[-1]:g} minutes"
    stated = floats_of(queries["retention_index"])
    for lacks, why in (
        (np.isnan(times), "with no retention time"),
        (np.isnan(indexes) & ~np.isnan(times), f"outside it ({span})"),
    ):
        if lacks.any():
            count = counted(int(lacks.sum()), "query", "queries")
            kept = " Stated indexes stay." if not np.isnan(stated[lacks]).all() else ""
            feedback.warn(
                f"The ladder gives no retention index to {count} {why}: "
                f"{listed_queries(queries, np.flatnonzero(lacks))}.{kept}"
            )
    if replaced := int((~np.isnan(indexes) & ~np.isnan(stated)).sum()):
        count = counted(replaced, "query", "queries")
        feedback.remark(f"The ladder replaced the stated retention index of {count}.")
    indexes = np.where(np.isnan(indexes), stated, indexes)
    return with_columns(queries, {"retention_index": pa.array(indexes, mask=np.isnan(indexes))})
