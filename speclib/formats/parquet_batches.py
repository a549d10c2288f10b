"""Opening a Parquet file that may be damaged, or hold far more than its size suggests."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa

from speclib.errors import FormatError
from speclib.formats import limits
from speclib.formats.unpacking import Allowance

MAGIC = b"PAR1"


@contextmanager
def reading_parquet(stream: IO[bytes], name: str, rows: int) -> Iterator[pa.RecordBatchReader]:
    """Give checked batches of up to so many rows."""
    import pyarrow.parquet as pq

    size = stream.seek(0, io.SEEK_END)
    try:
        file = pq.ParquetFile(stream)
        if file.metadata.num_columns > limits.COLUMNS:
            raise limits.LimitError.of(name, "the table", limits.COLUMNS, "columns")
        _check_stated_size(file, name, size)
        batches = _checked(file.iter_batches(rows, use_threads=False), name, size)
        yield pa.RecordBatchReader.from_batches(file.schema_arrow, batches)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise FormatError(f"{name}: the Parquet file is damaged or cut off ({error}).") from error


def _check_stated_size(file: Any, name: str, size: int) -> None:
    """A run of equal values takes a few bytes of a page, but eight bytes a value once read."""
    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    stated = sum(max(group.total_byte_size, 8 * group.num_rows, 0) for group in groups)
    Allowance().check(name, size, stated)
    # Asked for a damaged column's metadata, pyarrow aborts the process. This pass, which takes
    # little memory, raises instead.
    file.scan_contents()
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    Allowance().check(name, size, sum(8 * max(each.num_values, 0) for each in chunks))


def _checked(batches: Iterator[pa.RecordBatch], name: str, size: int) -> Iterator[pa.RecordBatch]:
    # The footer does not tell how long the texts are that a dictionary repeats.
    unpacked = 0
    for batch in batches:
        unpacked += batch.nbytes
        Allowance().check(name, size, unpacked)
        batch.validate(full=True)
        yield batch
