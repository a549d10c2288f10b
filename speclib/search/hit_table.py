"""Turning ranked hits into the table that users see."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.fields.selection import find_field
from speclib.search.engine import Ranked
from speclib.search.library import Library
from speclib.search.queries import Asked
from speclib.search.top import LIBRARY_SHIFT
from speclib.support.arrays import Integers, offsets_from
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
_PLAIN_SCHEMA = pa.schema([*tables.HIT, *tables.HIT_END])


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
    if not further:
        return _PLAIN_SCHEMA
    asked = [column.field for column in further]
    names = {field.name for field in asked}
    return pa.schema([*tables.HIT, *asked, *(f for f in tables.HIT_END if f.name not in names)])


def hit_table(
    ranked: Ranked,
    algorithm: str,
    asked: Asked,
    libraries: Sequence[Library],
    further: Sequence[FurtherColumn],
) -> pa.Table:
    (counts, hits), ours = ranked, asked.traits
    schema = hit_schema(further)
    if not len(hits):
        return pa.Table.from_batches([], schema)
    owner = np.arange(len(counts)).repeat(counts)
    places, spectrum_nos = np.divmod(hits["key"], 1 << LIBRARY_SHIFT)
    columns = library_fields(hits["key"], libraries, further)
    index, precursor = ours.retention_index[owner], ours.precursor_mz[owner]
    names, versions = zip(*((each.name, each.version) for each in libraries), strict=True)
    numbers = {
        "query_no": ours.number[owner] + 1,
        "rank": (np.arange(1, len(hits) + 1) - offsets_from(counts)[owner]).astype(np.int32),
        "score": hits["score"],
        "mf": hits["mf"],
        "rmf": hits["rmf"],
        "matched_peaks": hits["matched_peaks"].astype(np.int32),
        "delta_ri": index - columns["retention_index"].to_numpy(zero_copy_only=False),
        "delta_precursor": precursor - columns["precursor_mz"].to_numpy(zero_copy_only=False),
        "library_version": np.array(versions, np.int32)[places],
        "spectrum_no": spectrum_nos,
        "query_precursor_mz": precursor,
        "query_retention_time": ours.retention_time[owner],
    }
    # `from_pandas` makes a null of NaN.
    columns |= {name: pa.array(each, from_pandas=True) for name, each in numbers.items()}
    columns["query_name"] = _picked(asked.names, owner)
    columns["query_file"] = _picked(asked.files, owner)
    columns["algorithm"] = _picked(_texts(algorithm), owner)
    columns["library"] = _picked(_texts(*names), places)
    for column in further:
        if column.keys:
            found = (pc.map_lookup(columns[column.source], key, "first") for key in column.keys)
            columns[column.field.name] = pc.coalesce(*found)
    return pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)


def library_fields(
    keys: Integers, libraries: Sequence[Library], further: Sequence[FurtherColumn]
) -> dict[str, pa.Array]:
    first, last = int(keys.min()) >> LIBRARY_SHIFT, int(keys.max()) >> LIBRARY_SHIFT
    labels = libraries[first].labels(keys - (first << LIBRARY_SHIFT)) if first == last else None
    if labels is None:
        labels = _rows_by_key(keys, libraries, LABEL_COLUMNS)
    fields = dict(zip(LABEL_COLUMNS, labels.columns, strict=True))
    # The labels are read apart from the rest, since a library has them at hand.
    if others := list({column.source for column in further}.difference(LABEL_COLUMNS)):
        fields |= zip(others, _rows_by_key(keys, libraries, others).columns, strict=True)
    return fields


def _rows_by_key(keys: Integers, libraries: Sequence[Library], names: Sequence[str]) -> pa.Table:
    distinct, positions = np.unique(keys, return_inverse=True)
    places, spectrum_nos = np.divmod(distinct, 1 << LIBRARY_SHIFT)
    parts = [libraries[at].rows(spectrum_nos[places == at], names) for at in np.unique(places)]
    return pa.concat_tables(parts).take(pa.array(positions))


@functools.lru_cache(maxsize=16)
def _texts(*texts: str) -> pa.Array:
    return pa.array(texts, tables.TEXT)


def _picked(values: pa.Array, places: Integers) -> pa.Array:
    return pa.repeat(values[0], len(places)) if len(values) == 1 else values.take(pa.array(places))
