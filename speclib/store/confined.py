"""A DuckDB connection that can read some exact files of a store, and nothing else."""

import glob
import json
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from speclib.errors import SqlError
from speclib.store.sql_guard import check_query, enclosed_condition

_BATCH_ROWS = 65_536
_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
}
# An expression may run several times, and must give the same rows each time.
_UNREPEATABLE = re.compile(r'"function_name": "(random|uuid|uuidv\d|gen_random_uuid|current_\w+)"')


class Confined:
    """Each file is a view, with `file_row_number` added. Safe to share between threads."""

    def __init__(self, root: Path, views: Mapping[str, Path]) -> None:
        self._root = root
        self._lock = threading.Lock()
        self._connection = connection = duckdb.connect(config=_SETTINGS)
        # DuckDB takes every path as a pattern, in which a folder's `[1]` would mean `1`.
        patterns = {name: glob.escape(str(path)) for name, path in views.items()}
        allowed = sorted({*patterns.values(), *map(str, views.values())})
        with self._plain_errors():
            # The order matters: each of these forbids the one before.
            connection.execute("SET GLOBAL TimeZone = 'UTC'")
            connection.execute("SET allowed_paths = ?", [allowed])
            connection.execute("SET enable_external_access = false")
            connection.execute("SET lock_configuration = true")
            for name, pattern in patterns.items():
                file = connection.read_parquet(
                    pattern, file_row_number=True, hive_partitioning=False
                )
                file.create_view(name)

    def check_expression(self, text: str) -> None:
        """Refuse a user's SQL unless it is one expression that reads no table."""
        if not isinstance(text, str) or not text.strip():
            raise SqlError("The SQL is empty. Write an expression such as: charge = 2")
        with self._lock, self._plain_errors():
            query = f"SELECT 1 WHERE {enclosed_condition(self._connection, text)}"
            if check_query(self._connection, query):
                raise SqlError("An expression here can use the columns of its row, but no table.")
            [(tree,)] = self._connection.execute("SELECT json_serialize_sql(?)", [query]).fetchall()
        if found := _UNREPEATABLE.search(json.dumps(json.loads(tree)).lower()):
            raise SqlError(f"The function {found[1]}() is not allowed here.")

    def batches(self, sql: str, tables: Mapping[str, pa.Table]) -> pa.RecordBatchReader:
        """Run our own query. Any part of it that a user wrote has passed `check_expression`."""
        with self._lock:
            cursor = self._connection.cursor()
        with self._plain_errors():
            for name, table in tables.items():
                cursor.register(name, table)
            reader = cursor.sql(sql).to_arrow_reader(_BATCH_ROWS)

        def streamed() -> Iterator[pa.RecordBatch]:
            with cursor, self._plain_errors():
                yield from reader

        return pa.RecordBatchReader.from_batches(reader.schema, streamed())

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except duckdb.InterruptException:
            raise KeyboardInterrupt from None
        except RecursionError:
            raise SqlError("The SQL is nested too deeply.") from None
        except (duckdb.Error, OSError, pa.ArrowException) as error:
            # The quoted line is ours, not the user's, and paths mean nothing to a client.
            message = str(error).partition("\n\nLINE ")[0].strip()
            raise SqlError(message.replace(str(self._root), "<store>")) from error
