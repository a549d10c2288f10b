"""A data set's two files: its rows, and a summary that says where they came from."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

import speclib
from speclib.psm import fdr
from speclib.psm.formats.columns import base_name
from speclib.psm.rows import Rows, quoted
from speclib.storage.catalog import Item, StoredFile, now
from speclib.storage.folder import PARQUET_OPTIONS, Snapshot, Transaction
from speclib.storage.items import Kind
from speclib.storage.sql.confined import Confined
from speclib.support.errors import FormatError, SqlError, StoreError, shortlist
from speclib_schema.psm import DATASET_SUMMARY, PSM, STORED_PSM

DATASETS = Kind("psm_dataset", "data set")
_ROW_GROUP = 122_880

# A row of the view psm_datasets.
Summary = Mapping[str, Any]


def read_summary(snapshot: Snapshot, item: Item) -> Summary:
    with snapshot.parquet(item.files["summary"]) as file:
        summary: Summary = file.read().to_pylist()[0]
    return summary


def rows_in(snapshot: Snapshot, file: StoredFile, summary: Summary) -> Rows:
    """Columns that nothing supplied are hidden, so that using one fails and names it."""
    engine = Confined(snapshot, file, "stored")
    names = Counter(map(base_name, set(summary["source_files"])))
    namesakes = [name for name, count in names.items() if count > 1]
    rows = Rows(engine, "stored", summary["had_decoys"], summary["files_without_decoys"], namesakes)
    return rows.without("dataset", *summary["missing_columns"])


def write_dataset(
    transaction: Transaction,
    name: str,
    schema: pa.Schema,
    batches: Iterable[pa.RecordBatch],
    origin: Summary,
) -> dict[str, StoredFile]:
    """`origin` gives the summary's fields that the rows cannot tell."""
    path = transaction.new_path("parquet")
    _write_rows(path, name, schema, batches)
    _check_view(transaction.snapshot, name, pq.read_schema(path))
    summary = {**origin, "missing_columns": [n for n in PSM.names if n not in schema.names]}
    file = transaction.seal(path)
    rows = rows_in(transaction.snapshot, file, summary)
    _check_readable(rows, schema, summary["source_files"])
    summary["rows"], summary["decoy_rows"] = rows.values("count(*), count(*) FILTER (is_decoy)")
    summary |= {f"{level}s": sum(fdr.tally(rows, level)) for level in fdr.KEYS}
    summary |= {
        "name": name,
        "saved_at": datetime.fromisoformat(now()),
        "speclib_version": speclib.__version__,
    }
    table = pa.Table.from_pylist([summary], DATASET_SUMMARY)
    return {"rows": file, "summary": transaction.write_table(table)}


def _check_view(snapshot: Snapshot, name: str, schema: pa.Schema) -> None:
    """Refuse a column that the view `psms` could not unite with its namesake, for everyone."""
    ours = {field.name.lower(): field.type for field in schema}
    for other, item in DATASETS.items(snapshot.catalog).items():
        if other == name:
            continue
        try:
            theirs = pq.read_schema(snapshot.root / item.files["rows"].path)
        except (OSError, pa.ArrowInvalid):
            # Damage to one data set must not stop work on the others.
            continue
        for field in theirs:
            kinds = (field.type, ours.get(field.name.lower(), field.type))
            if kinds[0] != kinds[1] and not all(map(_is_plain, kinds)):
                raise StoreError(
                    f"The column {field.name!r} is {kinds[1]} here, but {kinds[0]} in the data set "
                    f"{other!r}. Give it another name."
                )


def _check_readable(rows: Rows, schema: pa.Schema, files: list[str]) -> None:
    """Refuse values that Arrow holds and DuckDB cannot, which would break `psms` for everyone."""
    for name in (field.name for field in schema if not _is_plain(field.type)):
        try:
            rows.values(f"sum(hash({quoted(name)}))")
        except SqlError as error:
            raise FormatError(
                f"{shortlist(files)}: SQL cannot read the column {name!r} ({error})."
            ) from error


def _is_plain(kind: pa.DataType) -> bool:
    return not (pa.types.is_nested(kind) or pa.types.is_temporal(kind) or kind == pa.binary())


def _write_rows(
    path: Path, name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> None:
    further = (each.remove_metadata() for each in schema if each.name not in PSM.names)
    stored = pa.schema([*STORED_PSM, *further])
    waiting: list[pa.RecordBatch] = []
    with pq.ParquetWriter(path, stored, **PARQUET_OPTIONS) as writer:
        for batch in batches:
            own = dict(zip(schema.names, batch.columns, strict=True))
            own["dataset"] = pa.repeat(name, len(batch))
            arrays = [
                own[each.name] if each.name in own else pa.nulls(len(batch), each.type)
                for each in stored
            ]
            waiting.append(pa.record_batch(arrays, schema=stored))
            if sum(map(len, waiting)) >= _ROW_GROUP:
                writer.write_table(pa.Table.from_batches(waiting))
                waiting.clear()
        if waiting:
            writer.write_table(pa.Table.from_batches(waiting))
