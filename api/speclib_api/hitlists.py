"""Routes for saved searches."""

from typing import Annotated, Any

import pyarrow.compute as pc
from fastapi import APIRouter, Query, Response

from speclib.library.saved_hit import compared_hit
from speclib_api.models import Comparison, Ordinal
from speclib_api.replies import Hosted, Name, Position, Tabular, table_of
from speclib_api.searching import as_comparison
from speclib_schema import tables

router = APIRouter(tags=["Hitlists"])

_QUERY_COLUMNS = (
    "name",
    "precursor_mz",
    "retention_index",
    "retention_time",
    "num_peaks",
    "kind",
    "query_file",
)
_QUERIES = table_of("SavedQuery", [tables.QUERY_NO, *map(tables.QUERY.field, _QUERY_COLUMNS)])


@router.get("/hitlists", responses=table_of("Hitlist", tables.HITLIST_SUMMARY))
def list_hitlists(table: Tabular) -> Response:
    """The saved searches."""
    return table.reply(table.host.store.hitlists())


@router.get("/hitlists/{name}", responses=table_of("SavedHit", [*tables.HIT, *tables.HIT_END]))
def list_hits(
    name: Name,
    table: Tabular,
    query_no: Ordinal | None = None,
    min_query_no: Ordinal | None = None,
    rank: Annotated[Ordinal | None, Query(description="Only this rank")] = None,
    max_rank: Ordinal | None = None,
    min_score: Annotated[float | None, Query(allow_inf_nan=False)] = None,
) -> Response:
    """A saved search's hits."""
    with table.host.listings.turn():
        hits = table.host.store.hits(name)
        for column, compare, value in (
            ("query_no", pc.equal, query_no),
            ("query_no", pc.greater_equal, min_query_no),
            ("rank", pc.equal, rank),
            ("rank", pc.less_equal, max_rank),
            ("score", pc.greater_equal, min_score),
        ):
            if value is not None:
                hits = hits.filter(compare(hits[column], value))
        return table.reply(hits)


@router.get("/hitlists/{name}/queries", responses=_QUERIES)
def list_queries(name: Name, table: Tabular) -> Response:
    """A saved search's queries, whether they had hits or not."""
    with table.host.listings.turn():
        queries = table.host.store.queries(name).select(_QUERY_COLUMNS)
        return table.reply(queries.add_column(0, tables.QUERY_NO, [range(1, len(queries) + 1)]))


@router.get("/hitlists/{name}/queries/{query_no}/hits/{rank}", response_model=Comparison)
def compare_saved_hit(name: Name, query_no: Position, rank: Position, host: Hosted) -> Any:
    """The peaks that were compared for a saved hit, and which of them matched."""
    with host.listings.turn():
        _, *sides = compared_hit(host.store.snapshot(), name, query_no, rank)
        return as_comparison(*sides)
