"""DuckDB in memory, with the views of one snapshot and no access to any other file."""

import string
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import duckdb
import pyarrow as pa

from speclib.errors import SqlError
from speclib.store import summaries
from speclib.store.catalog import Catalog, Part, StoredFile
from speclib.store.connection import connect, list_literal, literal, pattern, plain_errors, streamed
from speclib.store.folder import Snapshot
from speclib.store.sql_guard import check_query, enclosed_condition
from speclib_schema.tables import description_of
from speclib_schema.view import View
from speclib_schema.views import STORED_TABLES, VIEWS

Parameters = Sequence[Any] | Mapping[str, Any] | None

_VIEWS = {view.name: view for view in VIEWS}
_FROM_CATALOG = {
    "versions": summaries.versions,
    "hitlists": summaries.hitlists,
    "membership": summaries.membership,
}
_BATCH_ROWS = 2048


def database_of(snapshot: Snapshot) -> "Database":
    if Database not in snapshot.cache:
        snapshot.cache[Database] = Database(Snapshot(snapshot.root, snapshot.catalog))
    database: Database = snapshot.cache[Database]
    return database


def _files_by_table(catalog: Catalog) -> dict[str, list[StoredFile]]:
    current = [
        catalog.parts[identifier]
        for version in catalog.current_versions().values()
        for identifier in version.parts
    ]
    of_items: dict[str, list[StoredFile]] = {}
    for kind, items in catalog.items.items():
        for role, file in (each for item in items.values() for each in item.files.items()):
            of_items.setdefault(f"{kind}_{role}", []).append(file)
    return of_items | {
        "spectra": [part.spectra for part in current],
        "notes": [part.notes for part in current],
        "all_spectra": [part.spectra for part in catalog.parts.values()],
        "sources": [part.sources for part in catalog.parts.values()],
        "hits": [entry.hits_file for entry in catalog.hitlists.values()],
        "queries": [entry.queries_file for entry in catalog.hitlists.values()],
    }


class Database:
    """Safe to share between threads. Each view is made when a query first needs it."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._files = _files_by_table(snapshot.catalog)
        self._made: set[str] = set()
        self._lock = threading.Lock()
        self._connection = connect(
            snapshot.root / file.path for files in self._files.values() for file in files
        )
        self._connection.execute("CREATE SCHEMA stored")

    def query(self, sql: str, parameters: Parameters = None) -> pa.RecordBatchReader:
        """Run a user's query, once it has passed the guard."""
        cursor = self._cursor_for(sql)
        if isinstance(parameters, str):
            raise SqlError(f"Parameters go in a list, as in [{parameters!r}].")
        return streamed(cursor, sql, parameters, _BATCH_ROWS, self._snapshot.root)

    def spectrum_nos(self, parts: Sequence[Part], condition: str) -> pa.RecordBatchReader:
        """List the spectra of some parts that meet a user's condition."""
        with self._lock:
            enclosed = enclosed_condition(self._connection, condition)
        cursor = self._cursor_for(f"SELECT 1 WHERE {enclosed}")
        own = _VIEWS["spectra"].select().format(spectra=self._scan([p.spectra for p in parts]))
        sql = f"SELECT spectrum_no FROM ({own}) spectra WHERE {enclosed}"
        return streamed(cursor, sql, None, _BATCH_ROWS, self._snapshot.root)

    def _cursor_for(self, sql: str) -> duckdb.DuckDBPyConnection:
        with self._lock, plain_errors(self._snapshot.root):
            names = check_query(self._connection, sql)
            # Any other name may be a system table, or a mistyped view for DuckDB to suggest.
            for name in names if names <= set(_VIEWS) else _VIEWS:
                if name not in self._made:
                    self._create(_VIEWS[name])
                    self._made.add(name)
            return self._connection.cursor()

    def _create(self, view: View) -> None:
        needed = {name for _, name, _, _ in string.Formatter().parse(view.source) if name}
        select = view.select().format(**{name: self._source(name, view.is_open) for name in needed})
        statements = [
            f"CREATE VIEW {view.name} AS {select}",
            f"COMMENT ON VIEW {view.name} IS {literal(view.description)}",
            *(
                f'COMMENT ON COLUMN {view.name}."{column.name}" '
                f"IS {literal(description_of(column))}"
                for column in view.columns
            ),
        ]
        self._connection.execute(";".join(statements))

    def _source(self, name: str, is_open: bool) -> str:
        """Return SQL for a stored table: its Parquet files, or a copy of what the catalog says."""
        if self._files.get(name):
            return self._scan(self._files[name], is_open)
        table_name = f"stored.{name}_table"
        if table_name not in self._made:
            make = _FROM_CATALOG.get(name)
            table = make(self._snapshot.catalog) if make else STORED_TABLES[name].empty_table()
            self._connection.from_arrow(table).create(table_name)
            self._made.add(table_name)
        return table_name

    def _scan(self, files: Sequence[StoredFile], is_open: bool = False) -> str:
        patterns = [pattern(self._snapshot.path(file)) for file in files]
        options = f"hive_partitioning = false, union_by_name = {is_open}"
        return f"read_parquet({list_literal(patterns)}, {options})"
