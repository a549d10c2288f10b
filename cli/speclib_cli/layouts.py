"""How results look as text, where a plain table would not do."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from speclib.library.hitlists import SHARES
from speclib.search.settings import Settings
from speclib.support.errors import size_text
from speclib.support.options import flag
from speclib_cli.console import printable
from speclib_cli.grid import Grid, cell_text, is_numeric, table_lines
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
    "matched_peaks": "matched",
    "delta_precursor": "delta_mz",
    "collision_energy": "energy",
    "instrument_type": "instrument",
}


def hit_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List hits under a heading for each query, leaving out columns that are empty."""
    hits = batches.read_all()
    if not len(hits):
        yield "No hits."
        return
    is_identification = hits.column_names[-1] == "q_value"
    confidence = [field.name for field in tables.CONFIDENCE] * is_identification
    usual = {*tables.HIT.names, *(field.name for field in tables.HIT_END), *confidence}
    further = [name for name in hits.column_names if name not in usual]
    # Those that --columns named come earlier than they would otherwise.
    ions = [name for name in hits.column_names if name in tables.ION_LABELS]
    before_origin = hits.column_names[: hits.column_names.index("query_file")]
    has_ions = hits["mf"].null_count or before_origin[-3:] != list(tables.ION_LABELS)
    shown = [*(_SHOWN_OF_COMPOUNDS if is_identification else _SHOWN), *(ions if has_ions else [])]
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

    described = ["query_no", "query_name", "algorithm", *(f.name for f in tables.QUERY_ORIGIN)]
    queries = zip(*hits.select(described).to_pydict().values(), strict=True)
    has_files = len(hits["query_file"].unique()) > 1
    weighed = hits.select(["rank", "formula", *confidence]).to_pylist()
    rows = zip(queries, zip(*columns, strict=True), weighed, strict=True)
    for place, (query, grouped) in enumerate(itertools.groupby(rows, lambda row: row[0])):
        _, lines, own = zip(*grouped, strict=True)
        chance = f", in the libraries: {_chance(own[0]['in_library'])}" if confidence else ""
        yield from [""] if place else []
        yield _query_heading(has_files, *query) + chance
        yield from grid.heading()
        yield from map(grid.line, lines)
        yield from _isomer_lines(own) if confidence else []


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
    names_file: bool,
    number: int,
    name: str | None,
    algorithm: str,
    file: str | None,
    precursor_mz: float | None,
    minutes: float | None,
) -> str:
    facts = [
        f" in {cell_text(file)}" if names_file and file else "",
        f", precursor {cell_text(round(precursor_mz, 4))}" if precursor_mz else "",
        f", {minutes:.2f} min" if minutes else "",
    ]
    return f"Query {number}: {cell_text(name)} ({algorithm}){''.join(facts)}"


def _make_room_for_names(texts: dict[str, list[str]], screen: int) -> None:
    """Drop the least telling columns until 30 characters of a name fit."""

    def width(name: str) -> int:
        return min(max(map(len, [_SHORT_NAMES.get(name, name), *texts[name]])), 30) + 2

    spare = ["mf"] if texts.get("mf") == texts.get("score") else []
    spare += ["library"] if len(set(texts.get("library", []))) == 1 else []
    for name in (*spare, "cas", "matched_peaks", "formula" if "adduct" in texts else ""):
        if sum(map(width, texts)) > screen + 2:
            texts.pop(name, None)


def _hit_cell(name: str, value: Any, is_ei: bool) -> str:
    if value is not None and name in ("score", "mf", "rmf"):
        # NIST rounds half up.
        return str(math.floor(value + 0.5)) if is_ei else f"{value:.4f}"
    if value is not None and name in ("delta_ri", "delta_precursor"):
        return f"{value:z.1f}" if name == "delta_ri" else f"{value:z.4f}"
    if isinstance(value, float) and name in ("probability", "q_value"):
        return _chance(value)
    return cell_text(value)


def spectrum_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List a spectrum's fields, and then its peaks."""
    spectrum = batches.read_all().to_pylist()[0]
    peaks = {name: values for name in tables.PEAK_COLUMNS if (values := spectrum.pop(name))}
    extra = [(key, text.split("\n")) for key, text in spectrum.pop("extra")]
    fields = [(key, value) for key, value in (*spectrum.items(), *extra) if value is not None]
    width = min(max(len(key) for key, _ in fields), 24)
    for key, value in fields:
        for place, each in enumerate(value if isinstance(value, list) else [value]):
            yield f"{'' if place else printable(key):{width}}  {cell_text(each)}"
    yield ""
    yield from table_lines(pa.table(peaks).to_reader(), screen)


def change_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List a change without its empty columns, and with its reasons in full."""
    rows = batches.read_all()
    shown = rows.select([name for name in rows.column_names if rows[name].null_count < len(rows)])
    if len(rows):
        yield from table_lines(
            shown.to_reader(), None if "detail" in shown.column_names else screen
        )


def library_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List libraries or versions, with the counts of all kinds side by side."""
    listed = batches.read_all()
    names = sorted(listed.column_names, key=lambda name: "spectra" not in name)
    first = ["name", "version"]
    shown = listed.select(first + [name for name in names if name not in first])
    yield from table_lines(shown.to_reader(), screen)


def hitlist_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List saved searches, with only those settings that are not the default."""
    hitlists = batches.read_all()
    defaults = Settings().as_dict()
    changed = [
        " ".join(
            _setting_text(name, value)
            for name, value in json.loads(settings).items()
            if name not in ("libraries", "columns", "file")
            and value not in (None, defaults.get(name))
        )
        for settings in hitlists["settings"].to_pylist()
    ]
    shown = hitlists.drop_columns(["settings", "speclib_version"])
    yield from table_lines(
        shown.append_column("settings", pa.array(changed, pa.string())).to_reader(), screen
    )


def _setting_text(name: str, value: Any) -> str:
    if name == SHARES:
        shares = ", ".join(f"{share:g} of {kind}" for kind, share in value.items())
        return f"(identify, with {shares or 'none'} in the libraries)"
    return flag(name) if value is True else f"{flag(name)} {value}"


def damage_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List damaged files in sentences, since a table would cut them."""
    rows = batches.read_all().to_pylist()
    for row in rows:
        owner = f"{row['kind']} {row['name']!r}" if row["name"] else row["kind"]
        yield f"{row['file']}: {row['problem']}"
        yield f"  {owner}: {row['detail']}"
        yield f"  {row['remedy']}"
    if not rows:
        yield "Nothing is damaged."


def garbage_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    found = batches.read_all()
    if len(found):
        sizes = pa.array(map(size_text, found["bytes"].to_pylist()))
        shown = found.set_column(found.column_names.index("bytes"), "size", sizes)
        yield from table_lines(shown.to_reader(), None)
