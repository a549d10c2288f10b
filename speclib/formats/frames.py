"""Spectra that Python callers hold in other packages' objects. None of those is imported."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from speclib.files.sources import Source, find_sources
from speclib.formats.fields.keys import look_up
from speclib.support.arrays import single_chunk
from speclib.support.errors import FormatError
from speclib_schema import tables

# What stands for the file in notes, whose "line" is then the row.
_NAME = "table"
_OF_THE_SOURCE = ("library", "library_version", "spectrum_no", "query_no", "hitlist", "query_file")
Columns = dict[str, Any]


def columns_of(given: Any) -> tuple[Columns, int]:
    """Return Arrow arrays or lists by name, and the number of spectra."""
    if hasattr(given, "columns") and hasattr(given, "iloc"):
        return {str(name): _of_pandas(name, given[name]) for name in given.columns}, len(given)
    if hasattr(given, "__arrow_c_stream__") or isinstance(given, pa.RecordBatch):
        table = given if isinstance(given, pa.Table | pa.RecordBatch) else pa.table(given)
        return dict(zip(table.column_names, table.columns, strict=True)), len(table)
    is_one = isinstance(given, Mapping) or _is_matchms(given) or not isinstance(given, Iterable)
    rows = [given] if is_one else list(given)
    if rows and all(map(_is_matchms, rows)):
        return columns_of(_read_as_records(rows))
    if rows and all(isinstance(each, pa.RecordBatch) for each in rows):
        return columns_of(pa.Table.from_batches(rows))
    if isinstance(given, str) or not all(isinstance(row, Mapping) for row in rows):
        raise FormatError(
            "Spectra must be an Arrow table, a data frame, matchms spectra, or dicts with 'mz' and "
            "'intensity'. speclib.read_spectra(path) reads them from a file."
        )
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [_plain(row.get(name)) for row in rows] for name in names}, len(rows)


def typed(column: Any, field: pa.Field, count: int) -> pa.Array:
    try:
        if isinstance(column, pa.Array | pa.ChunkedArray):
            column = single_chunk(column)
            if column.type == field.type:
                return column
            if column.null_count == count:
                column = None
            elif field.type == tables.TEXT_MAP:
                column = [_as_pairs(each) for each in column.to_pylist()]
            else:
                return column.cast(field.type)
        return pa.nulls(count, field.type) if column is None else pa.array(column, field.type)
    except (pa.ArrowException, TypeError, ValueError, OverflowError, UnicodeError) as error:
        raise FormatError(f"The spectra's {field.name!r} is not {field.type}: {error}") from error


@contextmanager
def sources_of(given: Any, default_name: str | None = None) -> Iterator[list[Source]]:
    """Open paths, or else wrap spectra as a file, so that they get the checks of any file."""
    given = list(given) if isinstance(given, Iterator) and not _is_stream(given) else given
    if is_paths(given):
        with find_sources(given) as sources:
            yield sources
    else:
        columns, count = columns_of(given)
        if default_name and not any(look_up(str(each)).column == "name" for each in columns):
            columns["name"] = [default_name] * count
        yield [_as_source(columns, count)]


def is_paths(given: Any) -> bool:
    listed = given if isinstance(given, list | tuple | set) else [given]
    return all(isinstance(each, str | os.PathLike) for each in listed)


def _is_stream(given: Any) -> bool:
    return hasattr(given, "__arrow_c_stream__")


def _as_source(columns: Columns, count: int) -> Source:
    if "name" not in columns:
        titles = [each for each in columns if look_up(str(each)).column == "name"]
        columns["name"] = columns.pop(titles[0]) if titles else None
    if missing := [name for name in ("name", "mz", "intensity") if columns.get(name) is None]:
        raise FormatError(f"The spectra have no {missing[0]!r} column.")
    arrays = {}
    for name, column in columns.items():
        if name in (*tables.PEAK_COLUMNS, "extra", "synonyms"):
            arrays[name] = typed(column, tables.SPECTRUM.field(name), count)
        elif name not in _OF_THE_SOURCE:
            listed = column if isinstance(column, list) else column.to_pylist()
            arrays[str(name)] = pa.array(map(_as_text, listed), tables.TEXT)
    pq.write_table(pa.table(arrays), sink := io.BytesIO())
    return Source.of_bytes(_NAME, sink.getvalue())


def _as_text(value: Any) -> str | None:
    if isinstance(value, float):
        return None if np.isnan(value) else repr(value).removesuffix(".0")
    return None if value is None else str(value)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _of_pandas(name: Any, series: Any) -> Any:
    """pandas writes a missing value as NaN, whatever the column holds."""
    if name != "extra" and series.dtype.kind in "fiub":
        return pa.array(series, from_pandas=True)
    values = zip(series.tolist(), series.isna().tolist(), strict=True)
    return [None if is_missing else _plain(each) for each, is_missing in values]


def _as_pairs(entries: Any) -> Any:
    """polars has no maps, and gives a list of structs or one struct instead."""
    if isinstance(entries, Mapping):
        return [(key, text) for key, text in entries.items() if text is not None]
    return entries and [tuple(e.values() if isinstance(e, Mapping) else e) for e in entries]


def _is_matchms(spectrum: Any) -> bool:
    return hasattr(spectrum, "metadata") and hasattr(
        getattr(spectrum, "peaks", None), "intensities"
    )


def _read_as_records(spectra: list[Any]) -> pa.Table:
    """Their metadata has the keys of whichever file they came from, so a reader sorts it out."""
    from speclib.formats.fields.columns import ReadOptions
    from speclib.formats.reader import read_queries

    rows = []
    for number, spectrum in enumerate(spectra, 1):
        fields = {
            key: text for key, value in spectrum.metadata.items() if (text := _field(key, value))
        }
        names = [key for key in ("compound_name", "name", "title") if key in fields]
        rows.append(
            {
                "name": fields.pop(names[0]) if names else f"Spectrum {number}",
                "mz": spectrum.peaks.mz,
                "intensity": spectrum.peaks.intensities,
                "extra": fields,
            }
        )
    read = read_queries([_as_source(*columns_of(rows))], ReadOptions())
    return read.drop_columns("query_file")


def _field(key: str, value: Any) -> str | None:
    if key in ("num_peaks", "peak_comments"):
        return None
    return _as_text(
        _plain(value[0] if key == "pepmass" and isinstance(value, tuple | list) else value)
    )
