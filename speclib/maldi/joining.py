"""Joining two tables on numbers that are close."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from speclib.support.arrays import Floats, floats_of
from speclib.support.errors import SettingsError, suggestion
from speclib.support.options import check_choice, check_number, names_in

_POWERS = {"euclidean": 2, "manhattan": 1}


def tolerance_join(
    left: pa.Table,
    right: pa.Table,
    by: str | Sequence[str] | None = None,
    *,
    max_distance: float = 1.0,
    distance: str = "euclidean",
    distance_column: str | None = None,
) -> pa.Table:
    """Pair each left row with every right row within `max_distance`, or else with nulls.

    `by` defaults to the shared columns. Shared names get the endings `_left` and `_right`.
    """
    from scipy.spatial import KDTree

    check_choice("distance", distance, _POWERS)
    check_number("max_distance", max_distance, 0)
    shared = [name for name in left.column_names if name in right.column_names]
    keys = names_in(by) or shared
    if not keys:
        raise SettingsError("The tables share no column to join by.")
    ours, theirs = _points(left, keys), _points(right, keys)
    known, usable = np.isfinite(ours).all(axis=1), np.flatnonzero(np.isfinite(theirs).all(axis=1))
    near = KDTree(theirs[usable]).query_ball_point(
        ours[known], max_distance, _POWERS[distance], return_sorted=True
    )
    partners = dict(zip(np.flatnonzero(known).tolist(), near, strict=True))
    pairs = [
        (row, partner)
        for row in range(len(left))
        for partner in usable[partners.get(row, [])].tolist() or [None]
    ]
    columns: dict[str, pa.Array] = {}
    for side, (table, ending) in enumerate(((left, "_left"), (right, "_right"))):
        taken = table.take(pa.array([pair[side] for pair in pairs], pa.int64()))
        columns |= {name + ending * (name in shared): taken[name] for name in table.column_names}
    if distance_column is not None:
        gaps = [
            None if b is None else np.linalg.norm(ours[a] - theirs[b], _POWERS[distance])
            for a, b in pairs
        ]
        columns[distance_column] = pa.array(gaps, pa.float64())
    return pa.table(columns)


def _points(table: pa.Table, keys: list[str]) -> Floats:
    for key in keys:
        if key not in table.column_names:
            raise SettingsError(f"There is no column {key!r}.{suggestion(key, table.column_names)}")
        if not (pa.types.is_floating(table[key].type) or pa.types.is_integer(table[key].type)):
            raise SettingsError(f"The column {key!r} holds no numbers. Name others in `by`.")
    return np.column_stack([floats_of(table[key]) for key in keys])
