"""DuckDB connections that can read some exact files and nothing else, and their results."""

import glob
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from speclib.errors import SqlError

# Settings for every connection of this process. A server's workers lower the limits.
CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
}


def connect(readable: Iterable[Path]) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config=dict(CONFIG))
    spellings = sorted({spell(path) for path in readable for spell in (str, pattern)})
    # The order matters: each of these forbids the one before.
    connection.execute("SET GLOBAL TimeZone = 'UTC'")
    connection.execute(f"SET allowed_paths = {list_literal(spellings)}")
    connection.execute("SET enable_external_access = false")
    connection.execute("SET lock_configuration = true")
    return connection


def streamed(
    cursor: duckdb.DuckDBPyConnection, reader: pa.RecordBatchReader, root: Path
) -> pa.RecordBatchReader:
    """Wrap a cursor's result, so that errors are ours and Ctrl-C stops the query."""

    def batches() -> Iterator[pa.RecordBatch]:
        hears_signals = threading.current_thread() is threading.main_thread()
        with cursor, plain_errors(root):
            yield from _interruptible(cursor, reader) if hears_signals else reader

    return pa.RecordBatchReader.from_batches(reader.schema, batches())


def _interruptible(
    cursor: duckdb.DuckDBPyConnection, reader: pa.RecordBatchReader
) -> Iterator[pa.RecordBatch]:
    """Fetch on another thread, because DuckDB ignores signals while it works on a batch."""
    batches = iter(reader)
    with ThreadPoolExecutor(1) as pool:
        while True:
            fetching = pool.submit(next, batches, None)
            try:
                batch = fetching.result()
            except BaseException:
                cursor.interrupt()
                raise
            if batch is None:
                return
            yield batch


@contextmanager
def plain_errors(root: Path) -> Iterator[None]:
    try:
        yield
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except RecursionError:
        raise SqlError("The SQL is nested too deeply.") from None
    except RuntimeError as error:
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    except (duckdb.Error, OSError, pa.ArrowException) as error:
        # The quoted line may be ours, not the user's, and paths mean nothing to a client.
        message = str(error).partition("\n\nLINE ")[0].strip()
        raise SqlError(message.replace(str(root), "<store>")) from error


def pattern(path: Path) -> str:
    """DuckDB takes every path as a pattern, in which a folder's `[1]` would mean `1`."""
    return glob.escape(str(path))


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def list_literal(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(literal, texts))}]"
