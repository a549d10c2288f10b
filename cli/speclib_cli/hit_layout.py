"""How hits look as text."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from speclib_cli.grid import Grid, cell_text, is_numeric
from speclib_schema import tables

# The other formats give every column.
_SHOWN = (
    *("rank", "score", "mf", "rmf", "matched_peaks", "delta_ri", "delta_precursor"),
    *("name", "formula", "cas", "library", "spectrum_no"),
)
_SHOWN_OF_COMPOUNDS = (
    "rank",
    "probability",
    "q_value",
    *(name for name in _SHOWN[1:] if name not in ("mf", "rmf")),
)
# Isomers are pointed out if the second of them has this part of the first one's probability.
_RIVAL_ISOMER = 0.1
_SHORT_NAMES = {
    "query_no": "query",
    "query_retention_time": "min",
    "matched_peaks": "matched",
    "delta_precursor": "delta_mz",
    "collision_energy": "energy",
    "instrument_type": "instrument",
}


def hit_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List hits under a heading for each query, or an identification's first hits as one table."""
    hits = batches.read_all()
    if not len(hits):
        yield "No hits."
        return
    is_identification = hits.column_names[-1] == "q_value"
    confidence = [field.name for field in tables.CONFIDENCE] if is_identification else []
    usual = {*tables.HIT.names, *(field.name for field in tables.HIT_END), *confidence}
    further = [name for name in hits.column_names if name not in usual]
    shown = [*(_SHOWN_OF_COMPOUNDS if is_identification else _SHOWN), *_ion_columns(hits)]
    is_list = is_identification and len(hits) > 1 and set(hits["rank"].to_pylist()) == {1}
    if is_list:
        files = ["query_file"] if len(hits["query_file"].unique()) > 1 else []
        shown = ["query_no", "query_name", *files, "query_retention_time", *shown[1:]]
    names = [name for name in shown if hits[name].null_count < len(hits)] + further
    is_ei = hits["mf"].is_valid().to_pylist()
    texts = {
        name: [_hit_cell(name, *each) for each in zip(hits[name].to_pylist(), is_ei, strict=True)]
        for name in names
    }
    if screen:
        _make_room_for_names(texts, screen)
    names, columns = list(texts), list(texts.values())
    numeric = [is_numeric(hits[name].type) for name in names]
    grid = Grid([_SHORT_NAMES.get(name, name) for name in names], columns, numeric, screen)
    if is_list:
        yield from grid.heading()
        yield from map(grid.line, zip(*columns, strict=True))
    else:
        yield from _lines_by_query(hits, grid, columns, confidence)


def _ion_columns(hits: pa.Table) -> list[str]:
    """List the adduct, energy and instrument. EI hits show them only if --columns named one."""
    names = hits.column_names
    # They stand in this order just before query_file, unless --columns has moved one forward.
    are_unasked = names[: names.index("query_file")][-3:] == list(tables.ION_LABELS)
    if are_unasked and not hits["mf"].null_count:
        return []
    return [name for name in names if name in tables.ION_LABELS]


def _lines_by_query(
    hits: pa.Table, grid: Grid, columns: list[list[str]], confidence: list[str]
) -> Iterator[str]:
    described = ["query_no", "query_name", "algorithm", *(f.name for f in tables.QUERY_ORIGIN)]
    queries = zip(*hits.select(described).to_pydict().values(), strict=True)
    has_files = len(hits["query_file"].unique()) > 1
    weighed = hits.select(["rank", "formula", *confidence]).to_pylist()
    rows = zip(queries, zip(*columns, strict=True), weighed, strict=True)
    for place, (query, grouped) in enumerate(itertools.groupby(rows, lambda row: row[0])):
        _, lines, own = zip(*grouped, strict=True)
        chance = f", in the libraries: {_chance(own[0]['in_library'])}" if confidence else ""
        if place:
            yield ""
        yield _query_heading(has_files, *query) + chance
        yield from grid.heading()
        yield from map(grid.line, lines)
        if confidence:
            yield from _isomer_lines(own)


def _isomer_lines(hits: Sequence[dict[str, Any]]) -> Iterator[str]:
    formula, least = hits[0]["formula"], _RIVAL_ISOMER * hits[0]["probability"]
    isomers = [hit for hit in hits if hit["formula"] == formula and hit["probability"] >= least]
    total = sum(hit["probability"] for hit in isomers)
    if formula and len(isomers) > 1 and total >= _RIVAL_ISOMER:
        ranks = ", ".join(str(hit["rank"]) for hit in isomers)
        yield f"Isomers of {cell_text(formula)} share {_chance(total)}: ranks {ranks}."


def _chance(probability: float) -> str:
    """Never round up to certainty."""
    return f"{min(probability, 0.999):.3f}"


def _query_heading(
    has_files: bool,
    number: int,
    name: str | None,
    algorithm: str,
    file: str | None,
    precursor_mz: float | None,
    minutes: float | None,
) -> str:
    facts = [
        f" in {cell_text(file)}" if has_files and file else "",
        f", precursor {cell_text(round(precursor_mz, 4))}" if precursor_mz else "",
        f", {minutes:.2f} min" if minutes else "",
    ]
    return f"Query {number}: {cell_text(name)} ({algorithm}){''.join(facts)}"


def _make_room_for_names(texts: dict[str, list[str]], screen: int) -> None:
    """Drop the least telling columns until 30 characters of a name fit."""

    def width(name: str) -> int:
        return min(max(map(len, [_SHORT_NAMES.get(name, name), *texts[name]])), 30) + 2

    spare = ["mf"] if texts.get("mf") == texts.get("score") else []
    if len(set(texts.get("library", []))) == 1:
        spare.append("library")
    spare += ["cas", "matched_peaks"]
    if "probability" in texts:
        # These describe only the compound's best spectrum.
        spare += ["instrument_type", "collision_energy", "delta_precursor", "spectrum_no", "adduct"]
    elif "adduct" in texts:
        spare += ["formula"]
    for name in spare:
        if sum(map(width, texts)) > screen + 2:
            texts.pop(name, None)


def _hit_cell(name: str, value: Any, is_ei: bool) -> str:
    if value is None:
        return cell_text(value)
    if name in ("score", "mf", "rmf"):
        # NIST rounds half up.
        return str(math.floor(value + 0.5)) if is_ei else f"{value:.4f}"
    if name in ("delta_ri", "delta_precursor"):
        return f"{value:z.1f}" if name == "delta_ri" else f"{value:z.4f}"
    if name == "query_retention_time":
        return f"{value:.2f}"
    if isinstance(value, float) and name in ("probability", "q_value"):
        return _chance(value)
    return cell_text(value)
