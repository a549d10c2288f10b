"""Telling from a query which hitlists it can show, so that only their files are opened."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from speclib.storage.sql.guard import Node, nodes_in

VIEWS_OF_HITLISTS = ("hits", "queries")

# Under these, a row that WHERE is sure to drop has no effect on the others.
_HARMLESS_JOINS = {(kind, how) for kind in ("INNER", "LEFT") for how in ("REGULAR", "CROSS")}
# A table with any other part is sampled, renames its columns or names a schema.
_PLAIN_TABLE = {
    *("type", "alias", "table_name", "qualified_name", "query_location", "query_location_length")
}


def hitlists_needed(query: Node, parameters: Any) -> dict[str, set[str]]:
    """Return them by view, for those views that are read only under `WHERE hitlist = ...`."""
    restricted: dict[int, set[str]] = {}
    for select in nodes_in(query):
        if select.get("type") == "SELECT_NODE" and "sample" not in select:
            for table in _plain_tables(select.get("from_table", {})):
                for condition in _conjuncts(select.get("where_clause", {})):
                    if (names := _names_allowed(condition, table, parameters)) is not None:
                        restricted[id(table)] = names
    uses = defaultdict(list)
    for node in nodes_in(query):
        if (name := str(node.get("table_name")).lower()) in VIEWS_OF_HITLISTS:
            uses[name].append(restricted.get(id(node)))
    return {
        view: set().union(*filter(None, found)) for view, found in uses.items() if None not in found
    }


def _plain_tables(source: Node) -> Iterator[Node]:
    if source.get("type") == "BASE_TABLE" and set(source) <= _PLAIN_TABLE:
        if len(source.get("qualified_name", {}).get("path", ())) <= 1:
            yield source
    elif (source.get("join_type"), source.get("ref_type")) in _HARMLESS_JOINS and (
        "sample" not in source
    ):
        yield from _plain_tables(source["left"])
        yield from _plain_tables(source["right"])


def _conjuncts(condition: Node) -> list[Node]:
    is_and = condition.get("type") == "CONJUNCTION_AND"
    return list(condition["children"]) if is_and else [condition]


def _names_allowed(condition: Node, table: Node, parameters: Any) -> set[str] | None:
    if condition.get("type") == "COMPARE_EQUAL":
        column, *values = sorted(
            (condition["left"], condition["right"]), key=lambda each: each["type"] != "COLUMN_REF"
        )
    elif condition.get("type") == "COMPARE_IN":
        column, *values = condition["children"]
    else:
        return None
    spelling = [each.lower() for each in column.get("column_names", ())]
    alias = (table.get("alias") or table["table_name"]).lower()
    if spelling not in (["hitlist"], [alias, "hitlist"]):
        return None
    names = [_constant(value, parameters) for value in values]
    return set(names) if all(isinstance(name, str) for name in names) else None


def _constant(value: Node, parameters: Any) -> Any:
    if value.get("literal", {}).get("kind") == "STRING":
        return value["literal"].get("text")
    if value["type"] != "VALUE_PARAMETER":
        return None
    if isinstance(parameters, Sequence):
        parameters = {str(number): each for number, each in enumerate(parameters, 1)}
    return parameters.get(value["identifier"]) if isinstance(parameters, Mapping) else None
