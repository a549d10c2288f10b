"""Reading spectra from Parquet, as `export` writes them."""

from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from speclib.errors import FormatError
from speclib.formats.field import cached_field
from speclib.formats.records import PeakLayout, RawRecord
from speclib.formats.rows import Row, column_fields, extra_fields, peak_lines
from speclib_schema import tables

MAGIC = b"PAR1"


def read_parquet(stream: IO[bytes], file: str) -> Iterator[RawRecord]:
    """Yield a record a row, so that rows get the checks of any file. The row is its line."""
    try:
        opened = pq.ParquetFile(stream)
        if not {"name", "mz", "intensity"} <= set(opened.schema_arrow.names):
            raise FormatError(f"{file}: Parquet needs the columns name, mz and intensity.")
        rows = (row for batch in opened.iter_batches(1024) for row in batch.to_pylist())
        for number, row in enumerate(rows, 1):
            yield _record(row, file, number)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise FormatError(f"{file}: the Parquet file is damaged or cut off ({error}).") from error


def _record(row: Row, file: str, number: int) -> RawRecord:
    record = RawRecord(file, number, PeakLayout.COLUMNS, first_peak_line=number)
    record.fields = [cached_field(key, text.strip()) for _, key, text in column_fields(row)]
    record.fields += [
        cached_field(key, str(value).strip())
        for key, value in row.items()
        if key not in tables.SPECTRUM.names and value is not None
    ]
    try:
        record.fields += [cached_field(*each) for each in extra_fields(row)]
        numbers = {name: list(map(float, row[name] or ())) for name in ("mz", "intensity")}
        record.peak_lines = peak_lines({**row, **numbers})
    except (TypeError, ValueError, AttributeError):
        record.refuse(
            "unreadable peak line", "mz and intensity are not two lists of numbers of one length"
        )
    return record
