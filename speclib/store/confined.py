"""A DuckDB connection that can read some exact files of a store, and nothing else."""

import json
import re
import threading
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from speclib.errors import SqlError
from speclib.store.connection import connect, pattern, plain_errors, streamed
from speclib.store.sql_guard import check_query, enclosed_condition

_BATCH_ROWS = 65_536
# An expression may run several times, and must give the same rows each time.
_UNREPEATABLE = re.compile(r'"function_name": "(random|uuid|uuidv\d|gen_random_uuid|current_\w+)"')


class Confined:
    """Each file is a view, with `file_row_number` added. Safe to share between threads."""

    def __init__(self, root: Path, views: Mapping[str, Path]) -> None:
        self._root = root
        self._lock = threading.Lock()
        self._connection = connect(views.values())
        with plain_errors(root):
            for name, path in views.items():
                file = self._connection.read_parquet(
                    pattern(path), file_row_number=True, hive_partitioning=False
                )
                file.create_view(name)

    def check_expression(self, text: str) -> None:
        """Refuse a user's SQL unless it is one expression that reads no table."""
        if not isinstance(text, str) or not text.strip():
            raise SqlError("The SQL is empty. Write an expression such as: charge = 2")
        with self._lock, plain_errors(self._root):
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
        with plain_errors(self._root):
            for name, table in tables.items():
                cursor.register(name, table)
        return streamed(cursor, sql, None, _BATCH_ROWS, self._root)
