"""Routes for peptide identifications."""

from typing import Annotated, Literal

import pyarrow as pa
from fastapi import APIRouter, Query, Response

from speclib_api import jobs
from speclib_api.replies import Name, Tabular, table_of
from speclib_schema.psm import ACCEPTED, DATASET_SUMMARY
from speclib_schema.tables import NUMBER, ORDINAL, TEXT, column

router = APIRouter(tags=["Identifications"])

Where = Annotated[
    str | None, Query(description="SQL on the rows", examples=["abs(ppm_error) < 10"])
]
_COUNTS = [
    column("n", ORDINAL, "Targets and decoys"),
    column("targets", ORDINAL, "Distinct identifications that are no decoys"),
    column("decoys", ORDINAL, "Distinct decoy identifications"),
    column("fdr", NUMBER, "decoys / targets; null if it cannot be estimated"),
]
_LEVELS = table_of("Fdr", [column("level", TEXT, "psm, peptide or accession"), *_COUNTS])
_CURVE = table_of(
    "CurvePoint",
    [
        column("score", NUMBER, "The threshold"),
        *_COUNTS,
        column("q_value", NUMBER, "The lowest FDR of this or any looser threshold"),
    ],
)
_COLUMNS = table_of(
    "PsmColumn",
    [
        column("name", TEXT, "As it is quoted in SQL"),
        column("type", TEXT, "Arrow's name of the type"),
        column("better", TEXT, "> or < for a score whose direction is known"),
    ],
)


@router.get("/psm", responses=table_of("Dataset", DATASET_SUMMARY))
def list_datasets(table: Tabular) -> Response:
    """The data sets of peptide identifications."""
    with table.host.listings.turn():
        return table.reply(table.host.store.psm.datasets())


@router.get("/psm/{dataset}/columns", responses=_COLUMNS)
def list_psm_columns(dataset: Name, table: Tabular) -> Response:
    """A data set's columns, with the search engine's scores."""
    from speclib.psm.engine_scores import good_side

    with table.host.listings.turn():
        schema = table.host.store.psm.open(dataset).filter("false").to_arrow().schema
    columns = {
        "name": schema.names,
        "type": list(map(str, schema.types)),
        "better": pa.array([good_side(name, schema.names) for name in schema.names], TEXT),
    }
    return table.reply(pa.table(columns))


@router.get("/psm/{dataset}/confidence", responses=table_of("Accepted", ACCEPTED))
def get_confidence(
    dataset: Name,
    table: Tabular,
    where: Where = None,
    score: Annotated[
        str | None, Query(description="SQL, then > or <; by default the engine's main score")
    ] = None,
    rescore: Annotated[bool, Query(description="Learn a better score first")] = False,
    fdr: Annotated[float, Query(ge=0, le=1, description="The highest FDR to accept")] = 0.01,
) -> Response:
    """PSMs, peptides and protein groups at an FDR, with one match for each spectrum."""
    options = {"where": where or None, "score": score or None, "rescore": rescore, "fdr": fdr}
    return table.reply(table.host.sandbox.run(jobs.confidence, dataset, options, table.page()))


@router.get("/psm/{dataset}/fdr", responses=_LEVELS)
def get_fdr(
    dataset: Name,
    table: Tabular,
    where: Where = None,
    level: Annotated[str | None, Query(description="Separated by commas; all by default")] = None,
    per_file: bool = False,
) -> Response:
    """Targets, decoys and the FDR at PSM, peptide and accession level, counted as in MSnID."""
    levels = level.split(",") if level else None
    # A form sends an empty field for no filter.
    arguments = dataset, where or None, levels, per_file, table.page()
    return table.reply(table.host.sandbox.run(jobs.fdr, *arguments))


@router.get("/psm/{dataset}/curve", responses=_CURVE)
def get_fdr_curve(
    dataset: Name,
    table: Tabular,
    score: Annotated[
        str, Query(description="SQL, then > if high is good, or <", examples=["MS-GF:EValue <"])
    ],
    where: Where = None,
    level: Literal["psm", "peptide", "accession"] = "psm",
    corners: Annotated[bool, Query(description="Only the last point of each q-value")] = False,
) -> Response:
    """Identifications against the FDR, from the best score on."""
    arguments = dataset, where or None, score, level, corners, table.page()
    return table.reply(table.host.sandbox.run(jobs.fdr_curve, *arguments))
