"""Turning ranked hits into the table that users see."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.fields.selection import find_field
from speclib.search.engine import Ranked
from speclib.search.library import Library
from speclib.search.top import LIBRARY_SHIFT
from speclib.support.arrays import Floats, Integers, floats_of, offsets_from
from speclib_schema import tables

# The library columns that every hit table needs.
LABEL_COLUMNS = (
    *tables.HIT_LABELS,
    *tables.ION_LABELS,
    "retention_index",
    "precursor_mz",
    "exact_mass",
)
CONFIDENCE_NAMES = [field.name for field in tables.CONFIDENCE]
_ORIGIN_NAMES = [field.name for field in tables.QUERY_ORIGIN]


class FurtherColumn(NamedTuple):
    """A column asked for with `--columns`."""

    field: pa.Field
    source: str
    # The keys that spell it, where the source is `extra`.
    keys: tuple[str, ...] = ()


def further_columns(
    names: Sequence[str], libraries: Sequence[Library], identifies: bool = False
) -> list[FurtherColumn]:
    """Find each name among the columns of a spectrum, or else the keys of its `extra`."""
    if not names:
        return []
    extra_keys = sorted({key for library in libraries for key in library.extra_keys()})
    taken = set(tables.STORED_HIT.names).difference(() if identifies else CONFIDENCE_NAMES)
    found: dict[str, FurtherColumn] = {}
    for name in names:
        if (
            name in (*tables.HIT.names, *_ORIGIN_NAMES, *CONFIDENCE_NAMES * identifies)
            and name not in extra_keys
        ):
            continue
        source, keys = find_field(name, extra_keys)
        if keys:
            # A library's own field may well be called "library" or "score".
            label = f"extra.{name}" if name.lower() in taken else name
            found.setdefault(keys[0], FurtherColumn(pa.field(label, tables.TEXT), source, keys))
        elif source not in tables.HIT.names:
            found[source] = FurtherColumn(tables.SPECTRUM.field(source), source)
    return list(found.values())


def hit_schema(further: Sequence[FurtherColumn]) -> pa.Schema:
    asked = [column.field for column in further]
    names = {field.name for field in asked}
    return pa.schema([*tables.HIT, *asked, *(f for f in tables.HIT_END if f.name not in names)])


def query_origins(queries: pa.Table, rows: Integers) -> dict[str, pa.ChunkedArray]:
    sources = ("query_file", "precursor_mz", "retention_time")
    named = zip(tables.QUERY_ORIGIN, sources, strict=True)
    return {field.name: queries[source].take(rows) for field, source in named}


def hit_table(
    ranked: Ranked,
    algorithm: str,
    queries: pa.Table,
    query_rows: Integers,
    libraries: Sequence[Library],
    further: Sequence[FurtherColumn],
) -> pa.Table:
    """Label the hits of the queries at `query_rows`."""
    counts, hits = ranked
    if not len(hits):
        return hit_schema(further).empty_table()
    rows = np.repeat(query_rows, counts)
    places, spectrum_nos = np.divmod(hits["key"], 1 << LIBRARY_SHIFT)
    fields = library_fields(hits["key"], libraries, further)

    def delta(name: str) -> pa.Array:
        return _null_for_nan(floats_of(queries[name])[rows] - floats_of(fields[name]))

    columns = {
        "query_no": rows + 1,
        "query_name": queries["name"].take(rows),
        "rank": (np.arange(1, len(hits) + 1) - np.repeat(offsets_from(counts)[:-1], counts)),
        "algorithm": pa.repeat(algorithm, len(hits)),
        "score": hits["score"],
        "mf": _null_for_nan(hits["mf"]),
        "rmf": _null_for_nan(hits["rmf"]),
        "matched_peaks": hits["matched_peaks"],
        "delta_ri": delta("retention_index"),
        "delta_precursor": delta("precursor_mz"),
        "library": pa.array([library.name for library in libraries]).take(places),
        "library_version": np.array([library.version for library in libraries])[places],
        "spectrum_no": spectrum_nos,
    }
    columns |= {name: fields[name] for name in (*tables.HIT_LABELS, *tables.ION_LABELS)}
    columns |= query_origins(queries, rows)
    for column in further:
        values = fields[column.source]
        if column.keys:
            values = pc.coalesce(*(pc.map_lookup(values, key, "first") for key in column.keys))
        columns[column.field.name] = values
    return pa.table(columns, schema=hit_schema(further))


def library_fields(
    keys: Integers, libraries: Sequence[Library], further: Sequence[FurtherColumn]
) -> dict[str, pa.ChunkedArray]:
    distinct, positions = np.unique(keys, return_inverse=True)
    places, spectrum_nos = np.divmod(distinct, 1 << LIBRARY_SHIFT)
    others = [name for name in {column.source for column in further} if name not in LABEL_COLUMNS]
    fields: dict[str, pa.ChunkedArray] = {}
    # The labels are read apart from the rest, since a library has them at hand.
    for names in filter(None, (list(LABEL_COLUMNS), others)):
        parts = [libraries[at].rows(spectrum_nos[places == at], names) for at in np.unique(places)]
        table = pa.concat_tables(parts).take(pa.array(positions))
        fields |= {name: table[name] for name in names}
    return fields


def _null_for_nan(numbers: Floats) -> pa.Array:
    return pa.array(numbers, mask=np.isnan(numbers))
