"""DuckDB connections that can read some exact files and nothing else, and their results."""

import glob
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import duckdb
import pyarrow as pa

from speclib.storage.catalog import StoredFile
from speclib.storage.folder import Snapshot
from speclib.support.errors import SqlError

# DuckDB's name for a column that our queries add, and that messages must not show.
_ROW_NUMBER = "file_row_number"
# Settings for every connection of this process. A server's workers lower the limits.
CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
}


class Files(NamedTuple):
    """Some files of a snapshot, for DuckDB to read."""

    snapshot: Snapshot
    files: Sequence[StoredFile] = ()

    def verify(self) -> None:
        # DuckDB ignores Parquet's checksums, and would give whatever a damaged page holds.
        for file in self.files:
            self.snapshot.verify(file)

    def paths(self) -> list[str]:
        folder = f"{self.snapshot.root}{os.sep}"
        return [folder + file.path.replace("/", os.sep) for file in self.files]

    def patterns(self) -> list[str]:
        """DuckDB takes every path as a pattern, in which a folder's `[1]` would mean `1`."""
        return list(map(glob.escape, self.paths()))


def connect(readable: Files) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config=dict(CONFIG))
    spellings = sorted({*readable.paths(), *readable.patterns()})
    # The order matters: each of these forbids the one before.
    connection.execute("SET GLOBAL TimeZone = 'UTC'")
    connection.execute(f"SET allowed_paths = {list_literal(spellings)}")
    connection.execute("SET enable_external_access = false")
    connection.execute("SET lock_configuration = true")
    return connection


def streamed(
    cursor: duckdb.DuckDBPyConnection, sql: str, parameters: Any, batch_rows: int, files: Files
) -> pa.RecordBatchReader:
    """Run a query on its own cursor, so that errors are ours and Ctrl-C stops it."""
    with plain_errors(files):
        reader: pa.RecordBatchReader = _interruptibly(
            cursor, lambda: cursor.sql(sql, params=parameters).to_arrow_reader(batch_rows)
        )

    def batches() -> Iterator[pa.RecordBatch]:
        fetch = partial(next, iter(reader), None)
        with cursor, plain_errors(files):
            while (batch := _interruptibly(cursor, fetch)) is not None:
                yield batch

    return pa.RecordBatchReader.from_batches(reader.schema, batches())


def _interruptibly(cursor: duckdb.DuckDBPyConnection, step: Callable[[], Any]) -> Any:
    """Work on another thread, because DuckDB ignores signals while it makes a batch."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        return step()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(step)
        try:
            return running.result()
        finally:
            # An interrupt that comes before the query has started is lost, so it is repeated.
            while not running.done():
                cursor.interrupt()
                wait([running], 0.05)


@contextmanager
def plain_errors(files: Files) -> Iterator[None]:
    try:
        yield
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except RecursionError:
        raise SqlError("The SQL is nested too deeply.") from None
    except (duckdb.Error, OSError, pa.ArrowException) as error:
        files.verify()
        # The quoted line may be ours, not the user's, and paths mean nothing to a client.
        message = str(error).partition("\n\nLINE ")[0].strip()
        message = message.replace(f', "{_ROW_NUMBER}"', "").replace(f'"{_ROW_NUMBER}", ', "")
        raise SqlError(message.replace(str(files.snapshot.root), "<store>")) from error


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def list_literal(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(literal, texts))}]"
