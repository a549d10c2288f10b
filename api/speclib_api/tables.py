"""One page of a table, encoded for a reply."""

from typing import NamedTuple

import pyarrow as pa

from speclib.files.tables import distinct_names, encoded_table
from speclib.support.errors import SqlError

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "tsv": "text/tab-separated-values; charset=utf-8",
    "arrow": "application/vnd.apache.arrow.stream",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class Page(NamedTuple):
    offset: int
    limit: int
    format: str
    most_bytes: int


class Encoded(NamedTuple):
    body: bytes
    columns: list[str]
    # More rows follow.
    is_truncated: bool


def encode(rows: pa.Table | pa.RecordBatchReader, page: Page) -> Encoded:
    table, is_truncated = _page_of(rows, page)
    if page.format == "arrow":
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table, 2048)
        body = sink.getvalue().to_pybytes()
    else:
        body = b"".join(encoded_table(table.to_reader(2048), page.format))
    return Encoded(body, distinct_names(table.column_names), is_truncated)


def _page_of(rows: pa.Table | pa.RecordBatchReader, page: Page) -> tuple[pa.Table, bool]:
    if not isinstance(rows, pa.Table):
        return _cut(rows, page)
    # Quicker than `nbytes`, and never less.
    if rows.get_total_buffer_size() > page.most_bytes:
        return _cut(rows.to_reader(2048), page)
    return rows.slice(min(page.offset, len(rows)), page.limit), len(rows) > page.offset + page.limit


def _cut(batches: pa.RecordBatchReader, page: Page) -> tuple[pa.Table, bool]:
    """Read no further than the page needs."""
    kept: list[pa.RecordBatch] = []
    to_skip, rows_left, bytes_left, is_truncated = page.offset, page.limit, page.most_bytes, False
    for batch in batches:
        rest = batch.slice(min(to_skip, len(batch)))
        to_skip -= len(batch) - len(rest)
        taken = rest.slice(0, rows_left)
        while len(taken) and taken.nbytes > bytes_left:
            taken = taken.slice(0, len(taken) // 2)
        if rows_left == page.limit > 0 and len(rest) and not len(taken):
            raise SqlError("A single row is larger than this server sends (--max-reply-mb).")
        kept.append(taken)
        rows_left, bytes_left = rows_left - len(taken), bytes_left - taken.nbytes
        if is_truncated := len(taken) < len(rest):
            break
    return pa.Table.from_batches(kept, batches.schema), is_truncated
