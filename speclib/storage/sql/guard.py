"""Accepting only SQL that reads.

DuckDB lets a query overwrite any file that it may read, and calls `WITH x AS (COPY ...)` a SELECT.
So the parse tree is checked: one statement, no writing node, and no table function beyond a few.
"""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import duckdb

from speclib.support.errors import SqlError

# Of DuckDB's parse tree.
Node = dict[str, Any]

_READING_NODES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE"}
_TABLE_FUNCTIONS = ("range", "generate_series", "unnest", "json_each")
# Scalar functions that change a connection's state, or only waste time.
_REFUSED_FUNCTIONS = {"setseed", "nextval", "setval", "write_log", "sleep_ms"}
# Names that would show DuckDB's settings or the views' SQL, and so where the store is.
_INTERNAL = re.compile(
    r"(duckdb|sqlite|pg|pragma)_.*|current_setting|getenv|views|.*[./\\].*", re.DOTALL
)
_FILTER_PARTS = {
    "type",
    "cte_map",
    "select_list",
    "from_table",
    "where_clause",
    "aggregate_handling",
}
_ONLY_READING = "Only one query that reads is allowed: SELECT, FROM, DESCRIBE, SUMMARIZE or SHOW."


class Tables(NamedTuple):
    """The lower-case names that a query reads, those that it defines by WITH, and its tree."""

    read: set[str]
    defined: set[str]
    query: Node


def check_query(connection: duckdb.DuckDBPyConnection, sql: str) -> Tables:
    tables = Tables(set(), set(), _parse(connection, sql))
    for node in nodes_in(tables.query):
        kind = str(node.get("type"))
        tables.defined.update(
            each["key"].lower() for each in node.get("cte_map", {}).get("map", [])
        )
        if kind.endswith("_NODE") and kind not in _READING_NODES:
            raise SqlError(_ONLY_READING)
        if kind == "TABLE_FUNCTION":
            name = str(node["function"].get("function_name")).lower()
            if name not in _TABLE_FUNCTIONS:
                allowed = ", ".join(_TABLE_FUNCTIONS)
                raise SqlError(f"SQL reads the store's views and {allowed}, but not {name}().")
        elif kind == "FUNCTION" and not node.get("is_operator"):
            name = node["function_name"].lower()
            if name in _REFUSED_FUNCTIONS or _INTERNAL.fullmatch(name):
                raise SqlError(f"The function {name}() is not allowed.")
        elif kind in ("BASE_TABLE", "SHOW_REF") and "query" not in node:
            name = node.get("table_name", "").lower()
            if _INTERNAL.fullmatch(name):
                raise SqlError(f"SQL reads the store's views, and {name!r} is none of them.")
            tables.read.add(name)
    return tables


def enclosed_condition(connection: duckdb.DuckDBPyConnection, condition: str) -> str:
    """Return a condition in brackets that it cannot break out of."""
    if not isinstance(condition, str) or not condition.strip():
        raise SqlError("The condition is empty. Write one such as: formula = 'C6H6'")
    # Only a single expression parses both with and without brackets around it.
    enclosed = f"({condition}\n)"
    for spelling in (condition, enclosed):
        node = _parse(connection, f"SELECT 1 WHERE {spelling}")
        if node["type"] != "SELECT_NODE" or set(node) - _FILTER_PARTS:
            raise SqlError("The condition must be one SQL expression, such as: mw < 300")
    return enclosed


def _parse(connection: duckdb.DuckDBPyConnection, sql: str) -> Node:
    if not isinstance(sql, str) or "\0" in sql or sql != sql.encode(errors="replace").decode():
        raise SqlError("The SQL is not valid text.")
    serialize = "SELECT json_serialize_sql(?, skip_null := true, skip_empty := true)"
    try:
        tree = json.loads(connection.execute(serialize, [sql]).fetchall()[0][0])
    except RecursionError:
        raise SqlError("The SQL is nested too deeply.") from None
    if tree.get("error_type") == "parser":
        raise SqlError(f"The SQL has an error: {tree['error_message']}")
    if tree["error"] or len(tree["statements"]) != 1:
        hint = " PIVOT needs its values listed with IN (...)." if "pivot" in sql.lower() else ""
        raise SqlError(_ONLY_READING + hint)
    node: Node = tree["statements"][0]["node"]
    return node


def nodes_in(root: Any) -> Iterator[Node]:
    waiting = [root]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            yield item
            waiting.extend(item.values())
        elif isinstance(item, list):
            waiting.extend(item)
