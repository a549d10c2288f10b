"""Turning batches of spectra into the bytes of a file."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.files.tables import encoded_parquet
from speclib.formats.writers.mgf import mgf_record
from speclib.formats.writers.msp import msp_record
from speclib.formats.writers.mzspeclib import mzspeclib_header, mzspeclib_record
from speclib.formats.writers.plain_msp import plain_records
from speclib.support import feedback
from speclib.support.arrays import list_array
from speclib.support.errors import counted, excerpt
from speclib.support.options import thread_count
from speclib.support.threads import in_order

_ROWS_A_PIECE = 2048
_MOST_THREADS = 2
_RECORDS = {"msp": msp_record, "mgf": mgf_record, "mzspeclib": mzspeclib_record}


def encoded_spectra(
    batches: Iterable[pa.Table], schema: pa.Schema, file_format: str, library: str = ""
) -> Iterator[bytes]:
    """Yield the file, piece by piece."""
    if file_format == "parquet":
        yield from encoded_parquet(batches, schema)
        return

    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}

    def complain(name: str, problem: str) -> None:
        counts[problem] += 1
        examples.setdefault(problem, name)

    def records_of(piece: pa.RecordBatch) -> list[str]:
        record = _RECORDS[file_format]
        return [record(row, partial(complain, row["name"])) for row in piece.to_pylist()]

    pieces = (piece for batch in batches for piece in batch.to_batches(_ROWS_A_PIECE))
    if file_format == "msp":
        yield from _encoded_msp(pieces, records_of)
    elif file_format == "mgf":
        for records in map(records_of, pieces):
            yield "".join(records).encode()
    else:
        yield mzspeclib_header(library).encode()
        numbers = itertools.count(1)
        for records in map(records_of, pieces):
            yield "".join(f"<Spectrum={next(numbers)}>\n{each}" for each in records).encode()
    for problem, count in counts.items():
        feedback.warn(
            f"{problem}: {counted(count, 'time')}, first in {excerpt(examples[problem])}."
        )


def _encoded_msp(
    pieces: Iterable[pa.RecordBatch], records_of: Callable[[pa.RecordBatch], list[str]]
) -> Iterator[bytes]:
    """Threads take the fast path, which releases the GIL. `records_of` writes what it leaves."""
    tasks = (partial(_with_plain_records, piece) for piece in pieces)
    for piece, texts in in_order(tasks, min(thread_count(None), _MOST_THREADS)):
        is_left = texts.is_null()
        if written := records_of(piece.filter(is_left)):
            texts = pc.replace_with_mask(texts, is_left, pa.array(written, pa.string()))
        [joined] = pc.binary_join(list_array(np.array([0, len(texts)]), texts), "")
        yield joined.as_buffer().to_pybytes()


def _with_plain_records(piece: pa.RecordBatch) -> tuple[pa.RecordBatch, pa.Array]:
    return piece, plain_records(piece)
