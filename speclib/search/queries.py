"""Checking the spectra that a caller passes in."""

import difflib
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.fields import values
from speclib.formats.fields.extras import with_columns, with_extra
from speclib.formats.fields.kinds import valid_kinds, with_kind_stated
from speclib.formats.frames import columns_of, typed
from speclib.formats.origins import remembered_files
from speclib.search.traits import Traits, traits_of
from speclib.support import feedback
from speclib.support.arrays import (
    MAX_MZ,
    Flags,
    Integers,
    flat_peaks,
    floats_of,
    list_array,
    single_chunk,
)
from speclib.support.errors import FormatError, counted, shortlist
from speclib_schema import tables

# An Arrow table or stream, a pandas or polars frame, matchms spectra, a dict, or several dicts.
Spectra: TypeAlias = Any
# If one of these keys is mistyped, a search would silently give other hits.
_STEERING = ("precursor_mz", "ion_mode", "ms_level", "retention_index", "retention_time")


def as_spectra(given: Spectra) -> pa.Table:
    """Return a table with all of a reader's columns, and valid peaks sorted by m/z.

    Only `mz` and `intensity` have to be given.
    """
    schema = given.schema if isinstance(given, pa.Table | pa.RecordBatch) else pa.schema([])
    if isinstance(given, pa.Table) and schema == tables.SPECTRUM:
        table = given.append_column(tables.QUERY_FILE, pa.nulls(len(given), tables.TEXT))
        is_read = True
    else:
        columns, count = columns_of(given)
        table = _with_all_columns(columns, count)
        is_read = {*tables.SPECTRUM.names} <= columns.keys() and "spectrum_no" not in columns
    if not len(table):
        return table
    files = table["query_file"]
    changed = _checked_peaks(table) | _checked_traits(table)
    table = with_columns(table.replace_schema_metadata(), changed)
    if files.null_count == len(files):
        table = with_columns(table, {"query_file": remembered_files(table, schema.metadata)})
    return _with_kinds(table, is_read)


class Asked(NamedTuple):
    """What hits and messages show of some queries. Their `number` counts all queries from 0."""

    names: pa.Array
    files: pa.Array
    traits: Traits

    @classmethod
    def of(cls, spectra: pa.Table, numbers: Integers) -> "Asked":
        names, files = (single_chunk(spectra[name]) for name in ("name", "query_file"))
        return cls(names, files, traits_of(spectra, numbers))

    def no_hits_for(self, chosen: Flags, lack: str, advice: str = "") -> str:
        names = self.names if chosen.all() else self.names.filter(chosen)
        return _no_hits(names, self.traits.number[chosen], lack, advice)


def listed_queries(queries: pa.Table, rows: Integers) -> str:
    return _listed(queries["name"].take(rows), rows)


def no_hits_for(queries: pa.Table, rows: Integers, lack: str, advice: str = "") -> str:
    return _no_hits(queries["name"].take(rows), rows, lack, advice)


def _listed(names: pa.Array, rows: Integers) -> str:
    named = zip(rows.tolist(), names.to_pylist(), strict=True)
    return shortlist(f"{row + 1} ({name})" if name else row + 1 for row, name in named)


def _no_hits(names: pa.Array, rows: Integers, lack: str, advice: str) -> str:
    count = counted(len(rows), "query", "queries")
    return f"No hits for {count} with {lack}: {_listed(names, rows)}. {advice}".rstrip()


def _with_kinds(table: pa.Table, is_read: bool) -> pa.Table:
    """Honour a caller's `kind`, but not a reader's: a precursor may have been added since."""
    given = valid_kinds(table["kind"])
    if given.null_count > table["kind"].null_count:
        feedback.warn(f"A 'kind' that is not one of {', '.join(tables.KINDS)} is not used.")
    settled = with_kind_stated(table, pa.nulls(len(table), tables.TEXT) if is_read else given)
    differs = pc.and_(pc.not_equal(given, settled["kind"]), table["ms_level"].is_valid())
    if pc.any(differs).as_py():
        feedback.warn(
            "The 'kind' of spectra that were read from a file follows their other fields. "
            "To choose another, pass kind= to the search."
        )
    return settled


def _with_all_columns(columns: dict[str, Any], count: int) -> pa.Table:
    for name in ("mz", "intensity"):
        if count and name not in columns:
            raise FormatError(f"The spectra have no {name!r} column.")
    for name in columns.keys() - {*tables.QUERY.names, "library", "spectrum_no"}:
        meant = difflib.get_close_matches(str(name).lower(), _STEERING, n=1, cutoff=0.7)
        if meant and meant[0] not in columns:
            feedback.warn(f"The spectra's {name!r} is not used. Did you mean {meant[0]!r}?")
    if "kind" in columns:
        columns["kind"] = _as_texts(columns["kind"])
    table = pa.Table.from_arrays(
        [typed(columns.get(field.name), field, count) for field in tables.QUERY],
        schema=tables.QUERY,
    )
    if "charge" in columns:
        table = with_extra(table, "charge", _as_texts(columns["charge"]))
    return table


def _as_texts(column: Any) -> pa.Array:
    listed = column if isinstance(column, list) else column.to_pylist()
    return pa.array([None if each is None else str(each) for each in listed], tables.TEXT)


def _checked_peaks(table: pa.Table) -> dict[str, pa.Array]:
    mz_counts, intensity_counts = (
        floats_of(pc.list_value_length(table[name])) for name in ("mz", "intensity")
    )
    if (is_uneven := mz_counts != intensity_counts).any():
        row = int(is_uneven.argmax())
        counts = np.nan_to_num([mz_counts[row], intensity_counts[row]])
        raise FormatError(
            f"Spectrum {row + 1} has {counts[0]:.0f} m/z values and {counts[1]:.0f} intensities."
        )
    peaks = flat_peaks(table)
    if faults := peaks.first_out_of_range():
        spectrum, peak = min(faults.items())
        raise FormatError(
            f"Spectrum {spectrum + 1} has the peak ({peaks.mz[peak]:g}, "
            f"{peaks.intensity[peak]:g}), which is negative, not finite, "
            f"or above m/z {MAX_MZ:,.0f}."
        )
    columns = {"num_peaks": pa.array(mz_counts.astype(np.int32))}
    order = peaks.rising_order()
    if order is not None:
        columns["mz"] = list_array(peaks.offsets, peaks.mz[order])
        columns["intensity"] = list_array(peaks.offsets, peaks.intensity[order])
        columns["annotation"] = pa.nulls(len(table), table["annotation"].type)
    return columns


def _checked_traits(table: pa.Table) -> dict[str, pa.Array]:
    """Read "missing" and the ion mode as the file readers do."""
    columns = {}
    for name in ("precursor_mz", "retention_index", "retention_time"):
        if table[name].null_count < len(table):
            numbers = floats_of(table[name])
            columns[name] = pa.array(numbers, mask=~(np.isfinite(numbers) & (numbers > 0)))
    stated = single_chunk(table["ion_mode"]).dictionary_encode()
    modes = pa.array(map(ion_mode_of, stated.dictionary.to_pylist()), tables.TEXT)
    return columns | {"ion_mode": modes.take(stated.indices)}


def ion_mode_of(stated: str | None) -> Any:
    if stated is None or values.is_missing(stated):
        return None
    if (reading := values.ion_mode(stated)) is None:
        raise FormatError(f"An ion_mode is {stated!r}; use 'positive' or 'negative'.")
    return reading.value
