"""Printing a table in the format that the user chose."""

import itertools
import shutil
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import IO, TYPE_CHECKING

import click

from speclib_cli.common import table_format

if TYPE_CHECKING:
    import pyarrow as pa

# Takes the batches, and the width to fit if they go to a terminal.
Layout = Callable[["pa.RecordBatchReader", int | None], Iterable[str]]


def sink_for(output: str | None, file_format: str) -> AbstractContextManager[IO[bytes]]:
    from speclib.files.targets import writing_to

    if output not in (None, "-"):
        return writing_to(output)
    if file_format in ("parquet", "xlsx") and sys.stdout.isatty():
        raise click.UsageError(f"The format {file_format} is not text. Name a file with -o.")
    return nullcontext(sys.stdout.buffer)


def emit(
    rows: "pa.Table | pa.RecordBatchReader | Callable[[], pa.Table]",
    file_format: str | None,
    output: str | None,
    layout: Layout | None = None,
) -> None:
    """Write rows. Given a function, the output is opened first, so a bad path wastes no work."""
    import pyarrow as pa

    from speclib.files.tables import encoded_table
    from speclib.files.targets import write_pieces
    from speclib_cli.grid import table_lines

    file_format = table_format(file_format, output)
    with sink_for(output, file_format) as sink:
        rows = rows() if callable(rows) else rows
        batches = rows.to_reader(16_384) if isinstance(rows, pa.Table) else rows
        if file_format != "table":
            write_pieces(encoded_table(batches, file_format), sink)
            return
        width = shutil.get_terminal_size().columns if sink.isatty() else None
        lines = iter((layout or table_lines)(batches, width))
        while some := list(itertools.islice(lines, 1000)):
            sink.write("\n".join([*some, ""]).encode())
