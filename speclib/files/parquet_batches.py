"""Opening a Parquet file that may be damaged, or hold far more than its size suggests."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from speclib.files import limits
from speclib.files.unpacking import Allowance
from speclib.support.errors import FormatError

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
        chunks = _checked_chunks(file, name, size)
        if repeating := _with_dictionaries(chunks):
            encoded = pq.ParquetFile(stream, metadata=file.metadata, read_dictionary=repeating)
            _check_repeated_texts(encoded, repeating, name, size)
        batches = _checked(
            file.iter_batches(rows, use_threads=False), lambda each: each.nbytes, name, size
        )
        yield pa.RecordBatchReader.from_batches(file.schema_arrow, batches)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise FormatError(f"{name}: the Parquet file is damaged or cut off ({error}).") from error


def _checked_chunks(file: Any, name: str, size: int) -> list[Any]:
    """Return the metadata of the columns' chunks, unless they state too much.

    A run of equal values takes a few bytes of a page, but eight bytes a value once read.
    """
    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    stated = sum(max(group.total_byte_size, 8 * group.num_rows, 0) for group in groups)
    Allowance().check(name, size, stated)
    # Asked for a damaged column's metadata, pyarrow aborts the process. This pass, which takes
    # little memory, raises instead.
    file.scan_contents()
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    Allowance().check(name, size, sum(8 * max(each.num_values, 0) for each in chunks))
    if not {each.path_in_schema for each in chunks} <= {each.path for each in file.schema}:
        raise pa.ArrowInvalid("a column is missing from its schema")
    return chunks


def _with_dictionaries(chunks: list[Any]) -> list[str]:
    """Name the columns that may repeat a long text, which only their pages can tell."""
    texts = [each for each in chunks if each.physical_type == "BYTE_ARRAY"]
    # pyarrow cannot read these as dictionaries.
    deltas = {each.path_in_schema for each in texts if "DELTA" in " ".join(each.encodings)}
    return sorted({each.path_in_schema for each in texts if each.has_dictionary_page} - deltas)


def _check_repeated_texts(file: Any, columns: list[str], name: str, size: int) -> None:
    # Inside lists, pyarrow cannot join the dictionaries of two row groups.
    batches = (
        batch
        for group in range(file.num_row_groups)
        for batch in file.iter_batches(row_groups=[group], columns=columns, use_threads=False)
    )
    for _ in _checked(batches, _text_bytes, name, size):
        pass


def _text_bytes(values: pa.Array) -> int:
    """Return the size that the dictionaries in an array have once they are decoded."""
    if isinstance(values, pa.DictionaryArray):
        return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)
    if isinstance(values, pa.StructArray):
        return sum(map(_text_bytes, values.flatten()))
    return _text_bytes(values.values) if hasattr(values, "values") else 0


def _checked(
    batches: Iterator[pa.RecordBatch], size_of: Callable[[pa.Array], int], name: str, size: int
) -> Iterator[pa.RecordBatch]:
    unpacked = 0
    for batch in batches:
        batch.validate(full=True)
        unpacked += sum(map(size_of, batch.columns))
        Allowance().check(name, size, unpacked)
        yield batch
