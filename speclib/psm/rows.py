"""A table of matches as a query that has not run yet."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import pyarrow as pa

from speclib.psm.filters import Filter, bracketed
from speclib.support.errors import NotFoundError, SettingsError, SqlError, excerpt, suggestion
from speclib_schema.psm import ROW_NUMBER

Where = str | Filter | None
_ROWS_CHECKED = 250_000


class Engine(Protocol):
    def batches(self, sql: str, tables: Mapping[str, pa.Table]) -> pa.RecordBatchReader: ...

    def check_expression(self, text: str) -> None: ...


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True)
class Rows:
    engine: Engine
    # What follows FROM.
    source: str
    # Whether the search had decoys. Filtering out the decoys does not change these two.
    had_decoys: bool = True
    files_without_decoys: Sequence[str] = ()
    # Base names that several of the imported files have.
    namesakes: Sequence[str] = ()
    lookups: Mapping[str, pa.Table] = field(default_factory=dict)

    def query(self, sql: str) -> pa.Table:
        return self.engine.batches(sql, self.lookups).read_all()

    def values(self, expressions: str) -> tuple[Any, ...]:
        """Return the one row that some aggregates give."""
        table = self.query(f"SELECT {expressions} FROM {self.source}")
        return tuple(column[0].as_py() for column in table.columns)

    def distinct(self, *columns: str) -> list[tuple[Any, ...]]:
        self.require(*columns)
        table = self.query(f"SELECT DISTINCT {', '.join(map(quoted, columns))} FROM {self.source}")
        return list(zip(*(column.to_pylist() for column in table.columns), strict=True))

    def batches(self, columns: Sequence[str]) -> pa.RecordBatchReader:
        self.require(*columns)
        return self.stream(list(map(quoted, columns)))

    def stream(self, expressions: Sequence[str]) -> pa.RecordBatchReader:
        """Evaluate trusted SQL on each row. The rows come in the same order every time."""
        order = f"ORDER BY {ROW_NUMBER}" if self.lookups else ""
        sql = f"SELECT {', '.join(expressions)} FROM {self.source} {order}"
        return self.engine.batches(sql, self.lookups)

    @cached_property
    def types(self) -> dict[str, pa.DataType]:
        schema = self.query(f"SELECT * FROM {self.source} LIMIT 0").schema
        return {each.name: each.type for each in schema if each.name != ROW_NUMBER}

    @property
    def columns(self) -> list[str]:
        return list(self.types)

    def has(self, column: str) -> bool:
        return column.lower() in map(str.lower, self.columns)

    def require(self, *columns: str) -> None:
        for column in columns:
            if not self.has(column):
                hint = suggestion(column, self.columns)
                raise NotFoundError(f"The data set has no column {column!r}.{hint}")

    def checked(self, text: str) -> tuple[str, pa.DataType]:
        """Vet a user's expression. Return it as SQL that is safe to embed, with its type.

        A column's bare name needs no quotes, whatever its characters.
        """
        if isinstance(text, str) and self.has(text.strip()):
            text = quoted(text.strip())
        self.engine.check_expression(text)
        sql = bracketed(text)
        # WHERE refuses aggregates, windows and unnest, none of which gives one value for a row.
        probe = self.query(f"SELECT {sql} FROM {self.source} WHERE {sql} IS NULL LIMIT 0")
        if probe.num_columns != 1:
            raise SqlError(f"{excerpt(text)} must give one value for each row.")
        return sql, probe.schema.types[0]

    def number(self, text: str) -> str:
        sql, kind = self.checked(text)
        if not (
            pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
        ):
            raise SqlError(f"{excerpt(text)} must give numbers, but gives {kind}.")
        return sql

    def resolved(self, criteria: Filter) -> Filter:
        return Filter(
            [
                dataclasses.replace(each, expression=self.number(each.expression))
                for each in criteria
            ]
        )

    def condition(self, where: Where) -> str:
        if where is None:
            return "true"
        if isinstance(where, Filter) and None in where.thresholds:
            raise SettingsError(f"Each criterion of a filter needs its threshold: {where}")
        text = str(self.resolved(where)) if isinstance(where, Filter) else where
        sql, kind = self.checked(text)
        if not pa.types.is_boolean(kind):
            raise SqlError(f"The condition {excerpt(text)} must be true or false, but is {kind}.")
        return sql

    def filter(self, where: Where) -> "Rows":
        if where is None:
            return self
        return self._from(f"SELECT * FROM {self.source} WHERE {self.condition(where)}")

    def some_spectra(self) -> tuple["Rows", int]:
        """Keep one spectrum id in so many that a check of a large data set stays quick."""
        step = self.values("count(*)")[0] // _ROWS_CHECKED + 1
        return self._from(f"SELECT * FROM {self.source} WHERE hash(spectrum_id) % {step} = 0"), step

    def with_columns(self, expressions: Mapping[str, str]) -> "Rows":
        """Set columns from trusted SQL. Those that exist keep their place."""
        return self._from(f"SELECT {self._star(expressions)} FROM {self.source} t")

    def without(self, *columns: str) -> "Rows":
        return self._from(
            f"SELECT * EXCLUDE ({', '.join(map(quoted, columns))}) FROM {self.source}"
        )

    def joined(self, lookup: pa.Table, on: Sequence[str], *, keep_all: bool = False) -> "Rows":
        """Match the columns `on` with the lookup's first ones, and take over its others."""
        name = f"lookup_{len(self.lookups)}"
        keys, added = lookup.column_names[: len(on)], lookup.column_names[len(on) :]
        matches = " AND ".join(
            f"t.{quoted(ours)} IS NOT DISTINCT FROM l.{quoted(theirs)}"
            for ours, theirs in zip(on, keys, strict=True)
        )
        selected = self._star({column: f"l.{quoted(column)}" for column in added})
        join = "LEFT JOIN" if keep_all else "JOIN"
        rows = self._from(f"SELECT {selected} FROM {self.source} t {join} {name} l ON {matches}")
        return dataclasses.replace(rows, lookups={**self.lookups, name: lookup})

    def _star(self, expressions: Mapping[str, str]) -> str:
        named = {name: f"{sql} AS {quoted(name)}" for name, sql in expressions.items()}
        replaced = ", ".join(sql for name, sql in named.items() if self.has(name))
        added = [sql for name, sql in named.items() if not self.has(name)]
        return ", ".join([f"t.* REPLACE ({replaced})" if replaced else "t.*", *added])

    def _from(self, query: str) -> "Rows":
        return dataclasses.replace(self, source=f"({query})")
