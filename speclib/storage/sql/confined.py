"""A DuckDB connection that can read one file of a store, and nothing else."""

import json
import re
import threading
from collections.abc import Mapping

import pyarrow as pa

from speclib.storage.catalog import StoredFile
from speclib.storage.folder import Snapshot
from speclib.storage.sql.connection import Files, connect, plain_errors, streamed
from speclib.storage.sql.guard import check_query, enclosed_condition
from speclib.support.errors import SqlError

_BATCH_ROWS = 65_536
# An expression may run several times, and must give the same rows each time.
_UNREPEATABLE = re.compile(r'"function_name": "(random|uuid|uuidv\d|gen_random_uuid|current_\w+)"')


class Confined:
    """The file is a view, with `file_row_number` added. Safe to share between threads."""

    def __init__(self, snapshot: Snapshot, file: StoredFile, view: str) -> None:
        self._files = Files(snapshot, [file])
        self._files.verify()
        self._lock = threading.Lock()
        self._connection = connect(self._files)
        with plain_errors(self._files):
            self._connection.read_parquet(
                self._files.patterns(), file_row_number=True, hive_partitioning=False
            ).create_view(view)

    def check_expression(self, text: str) -> None:
        """Refuse a user's SQL unless it is one expression that reads no table."""
        if not isinstance(text, str) or not text.strip():
            raise SqlError("The SQL is empty. Write an expression such as: charge = 2")
        with self._lock, plain_errors(self._files):
            query = f"SELECT 1 WHERE {enclosed_condition(self._connection, text)}"
            if check_query(self._connection, query).read:
                raise SqlError("An expression here can use the columns of its row, but no table.")
            [(tree,)] = self._connection.execute("SELECT json_serialize_sql(?)", [query]).fetchall()
        if found := _UNREPEATABLE.search(json.dumps(json.loads(tree)).lower()):
            raise SqlError(f"The function {found[1]}() is not allowed here.")

    def batches(self, sql: str, tables: Mapping[str, pa.Table]) -> pa.RecordBatchReader:
        """Run our own query. Any part of it that a user wrote has passed `check_expression`."""
        self._files.verify()
        with self._lock:
            cursor = self._connection.cursor()
        with plain_errors(self._files):
            for name, table in tables.items():
                cursor.register(name, table)
        return streamed(cursor, sql, None, _BATCH_ROWS, self._files)
