"""Routes that search, and that run SQL."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

import pyarrow as pa
from fastapi import APIRouter, Depends, Query, Request, Response

from speclib.formats.reader import is_plain_text
from speclib.identify.options import IdentifyOptions
from speclib.library.saved_hit import compared_as
from speclib.search.pair import Side
from speclib.search.queries import as_spectra
from speclib.search.settings import Settings
from speclib.support.errors import SettingsError
from speclib.support.options import from_keywords, thread_count
from speclib_api import jobs
from speclib_api.host import Host
from speclib_api.models import (
    CompareRequest,
    Comparison,
    IdentifyRequest,
    QueriesRequest,
    SearchRequest,
    SqlRequest,
    identify_options_in,
    query_options_in,
    settings_in,
)
from speclib_api.replies import Hosted, TableRequest, Tabular, table_of
from speclib_schema import tables

router = APIRouter(tags=["Search and SQL"])

# Fewer queries gain little from threads, and other requests need the cores.
_QUERIES_WORTH_THREADS = 16
_COMPOUNDS = table_of("Compound", [*tables.HIT, *tables.HIT_END, *tables.CONFIDENCE])
_UPLOAD = {
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
}


@router.post("/search", responses=table_of("Hit", [*tables.HIT, *tables.HIT_END]))
def search(body: SearchRequest, table: Tabular) -> Response:
    """Search with spectra, and return all their hits. Nothing is saved."""
    options = settings_in(body)
    hits = from_keywords(Settings, options).hits
    return _hits_for(body, table, partial(table.host.store.search, **options), hits)


@router.post("/identify", responses=_COMPOUNDS)
def identify(body: IdentifyRequest, table: Tabular) -> Response:
    """Name the most probable compounds. The last of `remarks` is the summary."""
    options = identify_options_in(body)
    hits = from_keywords(IdentifyOptions, {"hits": options["hits"]}).hits
    return _hits_for(body, table, partial(table.host.store.identify, **options), hits)


def _hits_for(
    body: QueriesRequest, table: TableRequest, find: Callable[..., pa.Table], hits: int
) -> Response:
    host, page = table.host, table.page(table.host.limits.max_rows)
    host.limits.check("max_hits", hits, "hits a query")
    with host.searches.turn():
        queries = _queries_of(body, host)
        host.limits.check("max_rows", len(queries) * hits, "hits in all")
        cores = thread_count(None) if len(queries) > _QUERIES_WORTH_THREADS else 1
        table.listener.start_clock()
        threads = min(body.threads or cores, cores)
        found = find(
            queries,
            body.libraries,
            columns=body.columns,
            threads=threads,
            **query_options_in(body),
        )
        return table.reply(found, page)


def _queries_of(body: QueriesRequest, host: Host) -> pa.Table | list[dict[str, Any]]:
    if body.spectra is not None and body.text is None:
        jobs.check_size([len(each.mz) for each in body.spectra], host.limits)
        return [each.as_row() for each in body.spectra]
    if body.text is None or body.spectra is not None:
        raise SettingsError("Give either 'text' or 'spectra'.")
    arguments = "text", body.text.encode(errors="replace"), body.rt_unit, host.limits
    if len(body.text) < 1 << 20 and is_plain_text(arguments[1]):
        read = jobs.read(host.store, *arguments)
    else:
        read = host.sandbox.run(jobs.read, *arguments)
    return read.drop_columns("query_file")


async def _uploaded(request: Request) -> bytes:
    return await request.body()


@router.post(
    "/read",
    responses=table_of("ReadSpectrum", tables.QUERY),
    openapi_extra={"requestBody": _UPLOAD},
)
def read(
    table: Tabular,
    content: Annotated[bytes, Depends(_uploaded)],
    name: Annotated[str, Query(max_length=300, description="Of the file")] = "upload",
    rt_unit: Literal["min", "s"] = "min",
) -> Response:
    """Read the spectra of a file, which may be gzipped or in any encoding that `import` takes."""
    host = table.host
    spectra = host.sandbox.run(jobs.read, name, content, rt_unit, host.limits)
    return table.reply(spectra, table.page(host.limits.max_spectra))


@router.post("/compare", response_model=Comparison)
def compare(body: CompareRequest, host: Hosted) -> Any:
    """The peaks that a search compared for a hit, and which of them matched."""
    options, query = settings_in(body), as_spectra(body.query.as_row())
    if body.identified and "tolerance" not in body.model_fields_set:
        # One that is not stated widens for nominal masses.
        options["tolerance"] = None
    jobs.check_size([len(body.query.mz)], host.limits)
    with host.searches.turn():
        reference = host.store.spectrum(body.library, body.spectrum_no, body.library_version)
        return as_comparison(*compared_as(options, body.identified, query, reference))


def as_comparison(query: Side, library: Side) -> dict[str, Any]:
    sides = {"query": query._asdict(), "library": library._asdict()}
    return {
        name: {key: each.tolist() for key, each in side.items()} for name, side in sides.items()
    }


@router.post("/sql", responses=table_of("Any", None))
def sql(body: SqlRequest, table: Tabular) -> Response:
    """Run one query that reads the store's views."""
    paging = {
        name: value for name in ("limit", "offset") if (value := getattr(body, name)) is not None
    }
    page = dataclasses.replace(table, **paging).page()
    return table.reply(table.host.sandbox.run(jobs.sql, body.sql, body.params, page))
