"""DuckDB in memory, with the views of one snapshot and no access to any other file."""

import itertools
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import duckdb
import pyarrow as pa

from speclib.library import format1_sql, summaries
from speclib.library.hitlists_in_sql import hitlists_needed
from speclib.storage.catalog import Catalog, StoredFile, Version
from speclib.storage.folder import Snapshot
from speclib.storage.sql.connection import (
    Files,
    connect,
    list_literal,
    literal,
    plain_errors,
    streamed,
)
from speclib.storage.sql.guard import Node, check_query, enclosed_condition
from speclib.support.errors import SqlError
from speclib_schema.tables import REPLACED, description_of
from speclib_schema.view import View
from speclib_schema.views import STORED_TABLES, VIEWS

Parameters = Sequence[Any] | Mapping[str, Any] | None

_VIEWS = {view.name: view for view in VIEWS}
_FROM_CATALOG: dict[str, Callable[[Snapshot], pa.Table]] = {
    "versions": summaries.versions,
    "hitlists": lambda snapshot: summaries.hitlists(snapshot.catalog),
    "membership": lambda snapshot: summaries.membership(snapshot.catalog),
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
    named: dict[str, list[StoredFile]] = {}
    for kind, _, files in catalog.named_files():
        for role, file in files.items():
            named.setdefault(f"{kind}_{role}", []).append(file)
    return named | {
        "spectra": [part.spectra for part in current],
        "notes": [part.notes for part in current],
        "all_spectra": [part.spectra for part in catalog.parts.values()],
        "replaced": [part.patch.replaced for part in catalog.parts.values() if part.patch],
        "sources": [part.sources for part in current],
        "all_sources": [part.sources for part in catalog.parts.values()],
    }


def _hidden(version: Version, snapshot: Snapshot) -> pa.Table:
    from speclib.library.patches import hidden_in

    hidden = zip(
        version.parts, hidden_in(snapshot, snapshot.catalog.parts_of(version)), strict=True
    )
    columns = ([pa.repeat(part, len(numbers)), numbers] for part, numbers in hidden)
    return pa.concat_tables(pa.table(each, schema=REPLACED) for each in columns)


class Database:
    """Safe to share between threads. Each view is made when a query first needs it."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._files = _files_by_table(snapshot.catalog)
        self._made: set[str] = set()
        self._outdated = format1_sql.outdated_files(snapshot.catalog)
        self._lock = threading.Lock()
        self._connection = connect(self._files_of(self._files))
        self._connection.execute("CREATE SCHEMA stored")

    def query(self, sql: str, parameters: Parameters = None) -> pa.RecordBatchReader:
        """Run a user's query, once it has passed the guard."""
        cursor, files = self._cursor_for(sql, parameters)
        if isinstance(parameters, str):
            raise SqlError(f"Parameters go in a list, as in [{parameters!r}].")
        return streamed(cursor, sql, parameters, _BATCH_ROWS, files)

    def spectra_of(
        self,
        versions: Sequence[Version],
        select: str,
        condition: str,
        rest: str,
        parameters: Parameters,
    ) -> pa.RecordBatchReader:
        """Query the view `spectra` as if it held these versions. The condition may be a user's."""
        with self._lock:
            enclosed = enclosed_condition(self._connection, condition)
        cursor, others = self._cursor_for(f"SELECT 1 WHERE {enclosed}")
        own = Files(
            self._snapshot,
            [part.spectra for each in versions for part in self._snapshot.catalog.parts_of(each)],
        )
        own.verify()
        with self._lock, plain_errors(own):
            spectra = _VIEWS["spectra"].select().format(spectra=self._spectra_in(versions))
        sql = f"SELECT {select} FROM ({spectra}) spectra WHERE {enclosed} {rest}"
        files = Files(self._snapshot, [*own.files, *others.files])
        return streamed(cursor, sql, parameters, _BATCH_ROWS, files)

    def _files_of(self, tables: Iterable[str]) -> Files:
        return Files(
            self._snapshot, [file for each in tables for file in self._files.get(each, [])]
        )

    def _cursor_for(
        self, sql: str, parameters: Parameters = None
    ) -> tuple[duckdb.DuckDBPyConnection, Files]:
        """Return a cursor that has the query's views, and their files, which are whole."""
        with self._lock, plain_errors(Files(self._snapshot)):
            names, defined, query = check_query(self._connection, sql)
        narrowed = {} if defined & set(_VIEWS) else self._files_of_hitlists(query, parameters)
        views = (names & set(_VIEWS)) - set(narrowed)
        whole = self._files_of({table for name in views for table in _VIEWS[name].tables()})
        files = Files(self._snapshot, [*whole.files, *itertools.chain(*narrowed.values())])
        files.verify()
        with self._lock:
            # Any other name may be a system table, or a mistyped view for DuckDB to suggest.
            for name in _VIEWS if names - set(_VIEWS) - defined else views:
                if name not in self._made:
                    with plain_errors(self._files_of(_VIEWS[name].tables())):
                        self._create(_VIEWS[name])
                    self._made.add(name)
            with plain_errors(files):
                cursor = self._connection.cursor()
                for name, own in narrowed.items():
                    table = f"hitlist_{name}"
                    select = _VIEWS[name].select().format(**{table: self._source(table, own)})
                    # Only this cursor sees it, and in place of the whole view.
                    cursor.execute(f"CREATE TEMP VIEW {name} AS {select}")
                return cursor, files

    def _files_of_hitlists(self, query: Node, parameters: Any) -> dict[str, list[StoredFile]]:
        saved = self._snapshot.catalog.hitlists
        return {
            view: [entry.files[view] for name, entry in saved.items() if name in names]
            for view, names in hitlists_needed(query, parameters).items()
        }

    def _create(self, view: View) -> None:
        sources = {
            name: self._source(name, self._files.get(name, []), view.is_open)
            for name in view.tables()
        }
        select = view.select().format(**sources)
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

    def _source(self, name: str, files: Sequence[StoredFile], is_open: bool = False) -> str:
        """Return SQL for a stored table: its Parquet files, or a copy of what the catalog says."""
        if name == "spectra" and files:
            return self._spectra_in(list(self._snapshot.catalog.current_versions().values()))
        if files:
            return self._scan(name, files, is_open)
        make = _FROM_CATALOG.get(name, lambda snapshot: STORED_TABLES[name].empty_table())
        return self._copied(name, make)

    def _spectra_in(self, versions: Sequence[Version]) -> str:
        parts_of = self._snapshot.catalog.parts_of
        scan = self._scan("spectra", [part.spectra for each in versions for part in parts_of(each)])
        edited = [each for each in versions if any(part.patch for part in parts_of(each))]
        if not edited:
            return scan
        tables = (
            self._copied(f"hidden_{each.parts[-1]}", partial(_hidden, each)) for each in edited
        )
        hidden = " UNION ALL ".join(f"FROM {table}" for table in tables)
        # Subqueries, not a join, so that the rows keep their order. The first is the quicker.
        return f"""(FROM {scan} WHERE spectrum_no NOT IN (SELECT spectrum_no FROM ({hidden}))
            OR part || spectrum_no NOT IN (SELECT part || spectrum_no FROM ({hidden})))"""

    def _copied(self, name: str, make: Callable[[Snapshot], pa.Table]) -> str:
        table_name = f"stored.{name}_table"
        if table_name not in self._made:
            self._connection.from_arrow(make(self._snapshot)).create(table_name)
            self._made.add(table_name)
        return table_name

    def _scan(self, name: str, files: Sequence[StoredFile], is_open: bool = False) -> str:
        old = [file for file in files if file in self._outdated]
        new = [file for file in files if file not in self._outdated]
        if not old:
            return self._read(new, is_open)
        if name == "hitlist_hits":
            select = format1_sql.select_hits(self._read(old))
        else:
            listed = partial(format1_sql.reclassified, files=set(old))
            table = self._copied(f"kinds_{abs(hash(tuple(old)))}", listed)
            select = format1_sql.select_spectra(self._read(old), table, name == "hitlist_queries")
        return f"({select} UNION ALL BY NAME FROM {self._read(new)})" if new else f"({select})"

    def _read(self, files: Sequence[StoredFile], is_open: bool = False) -> str:
        options = f"hive_partitioning = false, union_by_name = {is_open}"
        return f"read_parquet({list_literal(Files(self._snapshot, files).patterns())}, {options})"
