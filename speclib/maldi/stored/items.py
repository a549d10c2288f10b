"""The three kinds of MALDI-TOF item, and reading their tables. This needs no extra."""

from datetime import datetime
from typing import Any

import pyarrow as pa

import speclib
from speclib.storage.catalog import now
from speclib.storage.folder import Snapshot
from speclib.storage.items import Kind
from speclib_schema.maldi import STORED_TABLES

SETS = Kind("maldi_set", "MALDI set")
MODELS = Kind("maldi_model", "MALDI model")
PREDICTIONS = Kind("maldi_prediction", "saved prediction")


def read(snapshot: Snapshot, kind: Kind, name: str, role: str) -> pa.Table:
    with snapshot.parquet(kind.get(snapshot.catalog, name).files[role]) as file:
        return file.read()


def summary_of(snapshot: Snapshot, kind: Kind, name: str) -> dict[str, Any]:
    return dict(read(snapshot, kind, name, "summary").to_pylist()[0])


def summaries(snapshot: Snapshot, kind: Kind) -> pa.Table:
    schema = STORED_TABLES[f"{kind.key}_summary"]
    rows = [summary_of(snapshot, kind, name) for name in sorted(kind.items(snapshot.catalog))]
    return pa.Table.from_pylist(rows, schema)


def new_summary(kind: Kind, time_column: str, /, **values: Any) -> pa.Table:
    made = {time_column: datetime.fromisoformat(now()), "speclib_version": speclib.__version__}
    return pa.Table.from_pylist([values | made], STORED_TABLES[f"{kind.key}_summary"])


def owned_by(name: str, columns: list[Any], schema: pa.Schema) -> pa.Table:
    """Make a stored table, whose first column names its item."""
    return pa.Table.from_arrays([pa.repeat(name, len(columns[0])), *columns], schema=schema)


def saved_calls(snapshot: Snapshot, name: str) -> pa.Table:
    """Return a saved prediction in the shape that `predict` gave it."""
    calls = read(snapshot, PREDICTIONS, name, "calls")
    scores = [dict(pairs) for pairs in calls["scores"].to_pylist()]
    return pa.table(
        {
            column: pa.array([row[column] for row in scores], pa.float64())
            if column in scores[0]
            else calls[column]
            for column in summary_of(snapshot, PREDICTIONS, name)["columns"]
        }
    )
