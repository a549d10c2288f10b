"""Routes for libraries and their spectra."""

from typing import Annotated, Any, Literal

import pyarrow.compute as pc
from fastapi import APIRouter, Query, Response

from speclib.formats.writers.names import ENDINGS
from speclib.library import summaries
from speclib.library.exporting import ExportJob
from speclib.support.errors import NotFoundError
from speclib_api import jobs
from speclib_api.downloads import files_of, streamed
from speclib_api.models import Ordinal, row_model
from speclib_api.replies import Hosted, Name, Position, Sort, Tabular, first_row, table_of
from speclib_schema import tables

router = APIRouter(tags=["Libraries"])

Version = Annotated[Ordinal | None, Query(description="By default the current one")]
_SPECTRUM = row_model("Spectrum", [tables.LIBRARY, tables.SPECTRUM_NO, *tables.SPECTRUM])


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


@router.get("/libraries/{name}/changes", responses=table_of("Change", tables.DIFFERENCE))
def list_changes(
    name: Name,
    table: Tabular,
    old: Annotated[Ordinal | None, Query(description="By default the one before `new`")] = None,
    new: Annotated[Ordinal | None, Query(description="By default the latest version")] = None,
    sort: Sort = None,
) -> Response:
    """What changed between two versions, field by field."""
    return table.reply(table.host.sandbox.run(jobs.diff, name, old, new, sort, table.page()))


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


@router.get(
    "/libraries/{name}/export",
    response_class=Response,
    responses=files_of(*ENDINGS),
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
    names = None if fields is None else list(filter(None, map(str.strip, fields.split(","))))
    job = ExportJob(name, version, format, where, names)
    return streamed(host, lambda: host.store.start_export(job), name, format)
