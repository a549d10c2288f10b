"""Routes for libraries and their spectra."""

from contextlib import ExitStack
from typing import Annotated, Any, Literal
from urllib.parse import quote

import pyarrow.compute as pc
from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from speclib.formats.writers.names import ENDINGS
from speclib.library import summaries
from speclib.library.exporting import ExportJob
from speclib.library.finding.criteria import FOUND_COLUMNS
from speclib.support.errors import NotFoundError
from speclib_api import jobs
from speclib_api.models import Ordinal, row_model
from speclib_api.replies import Hosted, Name, Position, Tabular, first_row, table_of
from speclib_schema import tables

router = APIRouter(tags=["Libraries"])

Version = Annotated[Ordinal | None, Query(description="By default the current one")]
_FOUND = table_of("Found", [tables.STORED_SPECTRUM.field(name) for name in FOUND_COLUMNS])
_SPECTRUM = row_model("Spectrum", [tables.LIBRARY, tables.SPECTRUM_NO, *tables.SPECTRUM])
_EXPORT_TYPES = {
    "msp": "text/plain; charset=utf-8",
    "mgf": "text/plain; charset=utf-8",
    "mzspeclib": "text/plain; charset=utf-8",
    "parquet": "application/vnd.apache.parquet",
}


@router.get("/libraries", responses=table_of("Library", tables.LIBRARY_SUMMARY))
def list_libraries(table: Tabular) -> Response:
    """The libraries in their current versions."""
    return table.reply(table.host.store.libraries())


@router.get("/libraries/{name}", response_model=row_model("OneLibrary", tables.LIBRARY_SUMMARY))
def get_library(name: Name, host: Hosted) -> dict[str, Any]:
    """One library."""
    snapshot = host.store.snapshot()
    snapshot.catalog.version(name)
    return first_row(summaries.libraries(snapshot).filter(pc.field("name") == name))


@router.get("/libraries/{name}/versions", responses=table_of("Version", tables.VERSION_SUMMARY))
def list_versions(name: Name, table: Tabular) -> Response:
    """A library's versions."""
    return table.reply(table.host.store.versions(name))


async def _criteria(
    text: Annotated[str | None, Query(description="Part of a name, or an accession")] = None,
    formula: Annotated[str | None, Query(examples=["C8H10N4O2"])] = None,
    inchikey: Annotated[str | None, Query(description="Whole, or its first 14 letters")] = None,
    cas: Annotated[str | None, Query(examples=["58-08-2"])] = None,
    splash: Annotated[str | None, Query(description="Whole, or its start")] = None,
    mass: Annotated[float | None, Query(description="Exact mass")] = None,
    precursor_mz: float | None = None,
    tolerance: Annotated[str, Query(description="For all masses")] = "0.01Da",
    ion_mode: Literal["positive", "negative"] | None = None,
    ms_level: Ordinal | None = None,
    accession: str | None = None,
    substructure: Annotated[str | None, Query(description="SMARTS", examples=["c1ccccc1"])] = None,
    peaks: Annotated[str | None, Query(description="m/z, separated by commas")] = None,
    losses: Annotated[str | None, Query(description="From the precursor, likewise")] = None,
) -> dict[str, Any]:
    given = dict(locals())
    return {"name": given.pop("text"), **given}


Wanted = Annotated[dict[str, Any], Depends(_criteria)]


@router.get("/spectra", responses=_FOUND)
def find_spectra(
    table: Tabular,
    criteria: Wanted,
    library: Annotated[
        list[str] | None, Query(description="May be repeated; all by default")
    ] = None,
) -> Response:
    """The spectra that meet all criteria given, without their peaks; 100 by default."""
    page, host = table.page(100), table.host
    wanted = criteria | {"libraries": library, "limit": page.limit + 1, "offset": page.offset}
    # A pattern may keep RDKit busy for hours, and many masses DuckDB for minutes.
    if any(criteria[name] is not None for name in ("substructure", "peaks", "losses")):
        return table.reply(host.sandbox.run(jobs.find, wanted), page._replace(offset=0))
    with host.listings.turn():
        return table.reply(jobs.find(host.store, wanted), page._replace(offset=0))


@router.get("/libraries/{name}/spectra", responses=_FOUND)
def list_spectra(name: Name, table: Tabular, criteria: Wanted) -> Response:
    """The same for one library."""
    return find_spectra(table, criteria, [name])


@router.get("/libraries/{name}/spectra/{spectrum_no}", responses={200: {"model": _SPECTRUM}})
def get_spectrum(name: Name, spectrum_no: Position, host: Hosted, version: Version = None) -> Any:
    """One spectrum with all its fields and peaks."""
    with host.listings.turn():
        return first_row(host.store.spectrum(name, spectrum_no, version))


@router.get(
    "/libraries/{name}/spectra/{spectrum_no}/structure",
    response_class=Response,
    responses={200: {"content": {"image/svg+xml": {}}}},
)
def get_structure(
    name: Name, spectrum_no: Position, host: Hosted, version: Version = None
) -> Response:
    """A drawing of a spectrum's compound."""
    smiles = get_spectrum(name, spectrum_no, host, version)["smiles"]
    drawing = host.sandbox.run(jobs.structure, smiles) if smiles else None
    if drawing is None:
        raise NotFoundError("This spectrum has no structure that can be drawn.")
    return Response(drawing, media_type="image/svg+xml")


@router.get("/libraries/{name}/notes", responses=table_of("Note", tables.STORED_NOTE))
def list_notes(
    name: Name,
    table: Tabular,
    spectrum_no: Ordinal | None = None,
    severity: Literal["refused", "warning", "changed"] | None = None,
) -> Response:
    """What the import refused, warned of or changed."""
    table.host.store.snapshot().catalog.version(name)
    sql = """FROM import_notes WHERE library = $1
        AND ($2::BIGINT IS NULL OR spectrum_no = $2) AND ($3::TEXT IS NULL OR severity = $3)"""
    with table.host.listings.turn():
        return table.reply(table.host.store.sql_batches(sql, [name, spectrum_no, severity]))


class _HeldStream(StreamingResponse):
    """Frees its turn however the download ends."""

    held: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.held:
            await super().__call__(scope, receive, send)


@router.get(
    "/libraries/{name}/export",
    response_class=Response,
    responses={200: {"content": {kind.split(";")[0]: {} for kind in _EXPORT_TYPES.values()}}},
)
def export_library(
    name: Name,
    host: Hosted,
    format: Literal["msp", "mgf", "parquet", "mzspeclib"] = "msp",
    where: Annotated[str | None, Query(examples=["exact_mass < 200"])] = None,
    fields: Annotated[str | None, Query(description="Separated by commas")] = None,
    version: Version = None,
) -> Response:
    """A library as a file, streamed. The header X-Spectra gives their number."""
    with ExitStack() as held:
        held.enter_context(host.exports.turn())
        names = None if fields is None else list(filter(None, map(str.strip, fields.split(","))))
        export = host.store.start_export(ExportJob(name, version, format, where, names))
        file = quote(name, safe="") + ENDINGS[format][0]
        headers = {
            "Content-Disposition": f"attachment; filename*=UTF-8''{file}",
            "X-Spectra": str(export.spectra),
        }
        stream = _HeldStream(export.pieces, headers=headers, media_type=_EXPORT_TYPES[format])
        stream.held = held.pop_all()
    return stream
