"""Turning batches of spectra into the bytes of a file."""

from collections import Counter
from collections.abc import Iterable, Iterator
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
    number, name = 0, ""

    def complain(problem: str) -> None:
        counts[problem] += 1
        examples.setdefault(problem, name)

    is_numbered = file_format == "mzspeclib"
    if is_numbered:
        yield mzspeclib_header(library).encode()
    pieces = (piece for batch in batches for piece in batch.to_batches(_ROWS_A_PIECE))
    tasks = (partial(_with_plain_records, piece, file_format) for piece in pieces)
    for piece, texts in in_order(tasks, min(thread_count(None), _MOST_THREADS)):
        is_left, written = texts.is_null(), []
        for row in piece.filter(is_left).to_pylist():
            number, name = number + 1, row["name"]
            heading = f"<Spectrum={number}>\n" if is_numbered else ""
            written.append(heading + _RECORDS[file_format](row, complain))
        if written:
            texts = pc.replace_with_mask(texts, is_left, pa.array(written, pa.string()))
        yield (
            pc.binary_join(list_array(np.array([0, len(texts)]), texts), "")[0]
            .as_buffer()
            .to_pybytes()
        )
    for problem, count in counts.items():
        feedback.warn(
            f"{problem}: {counted(count, 'time')}, first in {excerpt(examples[problem])}."
        )


def _with_plain_records(piece: pa.RecordBatch, file_format: str) -> tuple[pa.RecordBatch, pa.Array]:
    is_msp = file_format == "msp"
    return piece, plain_records(piece) if is_msp else pa.nulls(len(piece), pa.string())
