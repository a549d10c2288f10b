"""Reading spectra from Parquet, as `export` writes them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.files import limits
from speclib.files.parquet_batches import reading_parquet
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.columns import ReadOptions
from speclib.formats.readers.msp import MixedBlock
from speclib.formats.readers.plain_parquet import read_plain_rows
from speclib.formats.records import PeakLayout, RawRecord
from speclib.formats.rows import Row, column_fields, extra_fields, peak_lines
from speclib.support.errors import FormatError
from speclib.support.threads import in_order
from speclib_schema import tables

_BATCH_ROWS = 4096
_MOST_THREADS = 4


def read_parquet(
    stream: IO[bytes], file: str, options: ReadOptions, threads: int
) -> Iterator[RawRecord | MixedBlock]:
    """Rows get the checks of any file's records, and a row's number is its line."""
    with reading_parquet(stream, file, _BATCH_ROWS) as batches:
        if not {"name", "mz", "intensity"} <= set(batches.schema.names):
            raise FormatError(f"{file}: Parquet needs the columns name, mz and intensity.")

        def tasks() -> Iterator[Callable[[], Sequence[RawRecord | MixedBlock]]]:
            first = 1
            for batch in batches:
                yield partial(_read, batch, file, first, options)
                first += len(batch)

        for items in in_order(tasks(), min(threads, _MOST_THREADS)):
            yield from items


def _read(
    batch: pa.RecordBatch, file: str, first: int, options: ReadOptions
) -> Sequence[RawRecord | MixedBlock]:
    _check_lengths(batch, file, first)
    numbers = np.arange(len(batch)) + first
    plain, is_plain = read_plain_rows(batch, options)
    rest = _rows(batch.filter(~is_plain) if len(plain) else batch, file, first)
    others = [
        _record(row, file, n) for row, n in zip(rest, numbers[~is_plain].tolist(), strict=True)
    ]
    if not len(plain):
        return others
    return [
        MixedBlock(
            SpectrumBatch(plain, [file] * len(plain), numbers[is_plain].tolist()), list(others)
        )
    ]


def _check_lengths(batch: pa.RecordBatch, file: str, first: int) -> None:
    for field, column in zip(batch.schema, batch.columns, strict=True):
        if pa.types.is_list(field.type) or pa.types.is_large_list(field.type):
            at = pc.index(pc.greater(pc.list_value_length(column), limits.PEAKS), True).as_py()
            if at >= 0:
                raise limits.LimitError.of(
                    f"{file}:{first + at}", field.name, limits.PEAKS, "values"
                )


def _rows(batch: pa.RecordBatch, file: str, first: int) -> list[Row]:
    try:
        return list(batch.to_pylist())
    except (OverflowError, ValueError) as error:  # Dates beyond Python's range
        raise FormatError(
            f"{file}:{first}: from here, a value cannot be read ({error})."
        ) from error


def _record(row: Row, file: str, number: int) -> RawRecord:
    # Another program's `kind` may mean anything, and is then a field like any other.
    kind = row["kind"] if row.get("kind") in tables.KINDS else None
    record = RawRecord(file, number, PeakLayout.COLUMNS, kind=kind)
    for _, key, text in column_fields(row):
        record.add(key, text.strip())
    for key, value in row.items():
        is_known = key in tables.SPECTRUM.names and (key != "kind" or kind)
        if not is_known and value is not None:
            record.add(key, str(value).strip())
    try:
        for key, text in extra_fields(row):
            record.add(key, text)
        record.add_peak_lines(number, "\n".join(peak_lines({**row, **_numbers(row)})))
    except (TypeError, ValueError, AttributeError):
        record.refuse(
            "unreadable peak line", "mz and intensity are not two lists of numbers of one length"
        )
    return record


def _numbers(row: Row) -> dict[str, list[float]]:
    # Text and bytes can be iterated too, which would make a peak of each character.
    if not all(isinstance(row[name], list | None) for name in ("mz", "intensity")):
        raise TypeError
    return {name: list(map(float, row[name] or ())) for name in ("mz", "intensity")}
