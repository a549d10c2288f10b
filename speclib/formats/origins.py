"""Remembering which file each query came from.

`read_spectra` has always given equal tables for equal content, so the files are kept in the
table's metadata and not in a column. Metadata outlives filtering and slicing, and so each row is
recognised by a fingerprint and not by its position.
"""

import base64
import functools
import json

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.support.arrays import Floats, Peaks, flat_peaks, floats_of
from speclib_schema import tables

_FILES, _ROWS = b"speclib.files", b"speclib.rows"
_ROW = np.dtype([("fingerprint", "<f8"), ("file", "<i4")])


def with_files_as_metadata(queries: pa.Table) -> pa.Table:
    files = queries["query_file"].combine_chunks().dictionary_encode()
    rows = np.empty(len(queries), _ROW)
    rows["fingerprint"], rows["file"] = _fingerprints(queries), files.indices.to_numpy()
    return queries.drop_columns("query_file").replace_schema_metadata(
        {_FILES: json.dumps(files.dictionary.to_pylist()), _ROWS: base64.b64encode(rows.tobytes())}
    )


def with_files(read: pa.Table) -> pa.Table:
    """Give what `read_spectra` returned the column `query_file`."""
    return read.append_column(tables.QUERY_FILE, remembered_files(read, read.schema.metadata))


def remembered_files(queries: pa.Table, metadata: dict[bytes, bytes] | None) -> pa.Array:
    """Return each query's file, or null where that is not certain."""
    if not metadata or _ROWS not in metadata:
        return pa.nulls(len(queries), tables.TEXT)
    names, rows = _decoded(metadata[_FILES], metadata[_ROWS])
    files, ours = pa.array(names, tables.TEXT), _fingerprints(queries)
    if np.array_equal(rows["fingerprint"], ours):
        return files.take(np.ascontiguousarray(rows["file"]))
    rows = np.sort(rows[np.isin(rows["fingerprint"], ours)])
    if not len(rows):
        return pa.nulls(len(queries), tables.TEXT)
    first, end = (rows["fingerprint"].searchsorted(ours, side) for side in ("left", "right"))
    _, places, repeats = np.unique(ours, return_inverse=True, return_counts=True)
    # More copies than were read may have come from another table.
    is_known = repeats[places] <= end - first
    found = rows["file"][np.minimum(first, len(rows) - 1)]
    return files.take(pa.array(found, mask=~is_known | (found != rows["file"][end - 1])))


def remembered_file(peaks: Peaks, time: Floats, metadata: dict[bytes, bytes] | None) -> str | None:
    """Do what `remembered_files` does for a lone query."""
    if not metadata or _ROWS not in metadata:
        return None
    files, rows = _decoded(metadata[_FILES], metadata[_ROWS])
    found = set(rows["file"][rows["fingerprint"] == _fingerprints_of(peaks, time)[0]].tolist())
    return files[found.pop()] if len(found) == 1 else None


# Callers tend to search the rows of one table in turn.
@functools.lru_cache(maxsize=1)
def _decoded(files: bytes, rows: bytes) -> tuple[list[str], NDArray[np.void]]:
    return json.loads(files), np.frombuffer(base64.b64decode(rows), _ROW)


def _fingerprints(queries: pa.Table) -> Floats:
    return _fingerprints_of(flat_peaks(queries), floats_of(queries["retention_time"]))


def _fingerprints_of(peaks: Peaks, times: Floats) -> Floats:
    sums = np.bincount(peaks.owners(), np.sqrt(peaks.mz * (1 + peaks.intensity)), len(times))
    return np.asarray(sums + np.fmax(times, 0))
