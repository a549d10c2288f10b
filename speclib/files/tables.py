"""Writing any table as CSV, TSV, JSON, Parquet or an Excel workbook."""

import csv
import datetime
import decimal
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from speclib.support.errors import SqlError

_to_json = json.JSONEncoder(ensure_ascii=False).encode

_FORMULA_START = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def encoded_table(batches: pa.RecordBatchReader, file_format: str) -> Iterator[bytes]:
    """Yield the file, piece by piece."""
    names = distinct_names(batches.schema.names)
    if file_format == "parquet":
        fields = [field.with_name(name) for field, name in zip(batches.schema, names, strict=True)]
        renamed = (batch.rename_columns(names) for batch in batches)
        yield from encoded_parquet(renamed, pa.schema(fields))
    elif file_format == "xlsx":
        from speclib.files.workbooks import encoded_workbook

        yield from encoded_workbook(names, _workbook_rows(batches))
    elif file_format == "json":
        separator = "[\n"
        for batch in filter(len, batches):
            rows = zip(*map(plain_values, batch.columns), strict=True)
            texts = (_to_json(dict(zip(names, row, strict=True))) for row in rows)
            yield (separator + ",\n".join(texts)).encode()
            separator = ",\n"
        yield b"[]\n" if separator == "[\n" else b"\n]\n"
    else:
        delimiter = "," if file_format == "csv" else "\t"
        yield _delimited(iter([tuple(map(_cell, names))]), delimiter)
        for batch in batches:
            columns = [list(map(_cell, plain_values(column))) for column in batch.columns]
            yield _delimited(zip(*columns, strict=True), delimiter)


def _workbook_rows(batches: pa.RecordBatchReader) -> Iterator[list[Any]]:
    for batch in batches:
        for row in zip(*map(plain_values, batch.columns), strict=True):
            yield [_to_json(each) if isinstance(each, list | dict) else each for each in row]


def encoded_parquet(
    batches: Iterable[pa.Table | pa.RecordBatch], schema: pa.Schema
) -> Iterator[bytes]:
    pending = io.BytesIO()
    try:
        writer = pq.ParquetWriter(pending, schema, compression="zstd")
    except pa.ArrowNotImplementedError as error:
        raise SqlError(f"Parquet cannot hold a column; cast it to VARCHAR. {error}") from error
    with writer:
        for batch in batches:
            writer.write(batch)
            yield pending.getvalue()
            # The writer counts its own position.
            pending.seek(0)
            pending.truncate()
    yield pending.getvalue()


def distinct_names(names: list[str]) -> list[str]:
    """Number repeated names, as a join's `SELECT *` gives them."""
    taken: dict[str, None] = {}
    for name in names:
        chosen, number = name, 0
        while chosen in taken or (number and chosen in names):
            number += 1
            chosen = f"{name}_{number}"
        taken[chosen] = None
    return list(taken)


def plain_values(column: pa.Array) -> list[Any]:
    """Return a column's values as JSON can hold them."""
    kind = column.type
    if pa.types.is_string(kind) or pa.types.is_integer(kind):
        return list(column.to_pylist())
    if pa.types.is_float64(kind):
        return [x if x is None or math.isfinite(x) else _plain(x) for x in column.to_pylist()]
    try:
        values = column.to_pylist(maps_as_pydicts="strict")
    except (OverflowError, ValueError):  # Dates beyond Python's range
        values = column.cast(pa.string()).to_pylist()
    return [_plain(value) for value in values]


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {str(_plain(key)): _plain(each) for key, each in value.items()}
    if isinstance(value, decimal.Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, pa.MonthDayNano):
        seconds = f"{value.nanoseconds / 1e9:.6f}".rstrip("0").rstrip(".")
        return f"P{value.months}M{value.days}DT{seconds}S"
    return value.hex() if isinstance(value, bytes) else str(value)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run "=..." or "+..." as a formula. The apostrophe keeps it text.
        is_formula = _FORMULA_START.match(value) and not _NUMBER.fullmatch(value)
        return f"'{value}" if is_formula else value
    if isinstance(value, list | dict | bool):
        return _to_json(value)
    return value


def _delimited(rows: Iterator[tuple[Any, ...]], delimiter: str) -> bytes:
    lines = _Lines()
    # The writer quotes only those line breaks that its terminator holds.
    csv.writer(lines, delimiter=delimiter, lineterminator="\r\n").writerows(rows)
    return lines.getvalue().encode()


class _Lines(io.StringIO):
    def write(self, row: str) -> int:
        return super().write(row[:-2] + "\n")
