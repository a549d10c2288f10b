"""Routes that find spectra without SQL."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Depends, Query, Response

from speclib.library.exporting import Export, start_joint_export
from speclib.library.finding.criteria import FOUND_COLUMNS
from speclib_api import jobs
from speclib_api.downloads import files_of, streamed
from speclib_api.host import Host
from speclib_api.limits import TooCostlyError
from speclib_api.models import Ordinal
from speclib_api.replies import Hosted, Name, Sort, Tabular, table_of
from speclib_schema import tables

Result = TypeVar("Result")

router = APIRouter(tags=["Libraries"])

_FOUND = table_of("Found", [tables.STORED_SPECTRUM.field(name) for name in FOUND_COLUMNS])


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
    term: Annotated[
        str | None, Query(description="As `text`, or a formula, CAS number or InChIKey")
    ] = None,
    kind: Literal["ei", "msms", "ms1"] | None = None,
    instrument: Annotated[str | None, Query(description="Part of its type or name")] = None,
) -> dict[str, Any]:
    given = dict(locals())
    return {"name": given.pop("text"), **given}


Wanted = Annotated[dict[str, Any], Depends(_criteria)]
Libraries = Annotated[list[str] | None, Query(description="May be repeated; all by default")]


def _run(host: Host, job: Callable[..., Result], criteria: dict[str, Any], *rest: Any) -> Result:
    # A pattern may keep RDKit busy for hours, and many masses DuckDB for minutes.
    if any(criteria[name] is not None for name in ("substructure", "peaks", "losses")):
        try:
            return host.sandbox.run(job, criteria, *rest)
        except TooCostlyError as error:
            if criteria["substructure"] is None:
                raise
            advice = "Run `speclib reindex` once to make searches by substructure quick."
            raise TooCostlyError(f"{error} {advice}") from None
    with host.listings.turn():
        return job(host.store, criteria, *rest)


@router.get("/spectra", responses=_FOUND)
def find_spectra(
    table: Tabular, criteria: Wanted, library: Libraries = None, sort: Sort = None
) -> Response:
    """The spectra that meet all criteria given, without their peaks; 100 by default."""
    page = table.page(100)
    found = _run(table.host, jobs.find, criteria, library, sort, page)
    with table.host.listings.turn():
        return table.reply(found, page._replace(offset=0))


@router.get("/libraries/{name}/spectra", responses=_FOUND)
def list_spectra(name: Name, table: Tabular, criteria: Wanted) -> Response:
    """The same for one library."""
    return find_spectra(table, criteria, [name])


@router.get("/spectra/export", response_class=Response, responses=files_of("msp", "mgf"))
def export_spectra(
    host: Hosted, criteria: Wanted, library: Libraries = None, format: Literal["msp", "mgf"] = "msp"
) -> Response:
    """All spectra that meet the criteria, as a file. The header X-Spectra gives their number."""

    def start() -> Export:
        wanted = _run(host, jobs.found_numbers, criteria, library)
        return start_joint_export(host.store.snapshot(), wanted, format)

    return streamed(host, start, "spectra", format)
