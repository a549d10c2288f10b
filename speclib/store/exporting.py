"""Exporting a library, a batch at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib import feedback
from speclib.arrays import Flags, offsets_from, single_chunk
from speclib.errors import NotFoundError
from speclib.formats.selection import find_field
from speclib.formats.writers import encoded_spectra
from speclib.store.library import StoredLibrary
from speclib_schema import tables


class Export(NamedTuple):
    spectra: int
    pieces: Iterator[bytes]


def start_export(
    library: StoredLibrary, file_format: str, chosen: Flags | None, fields: Sequence[str] | None
) -> Export:
    """Check the request, and return a stream that has not read a spectrum yet."""
    count = library.count if chosen is None else int(chosen.sum())
    if not count:
        raise NotFoundError(f"No spectrum of {library.name!r} meets the condition.")
    columns, extra_keys = _selection(library, fields)

    def batches() -> Iterator[pa.Table]:
        with feedback.progress("Exporting", count) as advance:
            for batch in library.stream(columns, chosen):
                yield _with_only(batch, extra_keys) if extra_keys else batch
                advance(len(batch))

    schema = pa.schema([tables.SPECTRUM.field(name) for name in columns])
    return Export(count, encoded_spectra(batches(), schema, file_format))


def _selection(library: StoredLibrary, names: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """Return the columns to read, and the keys of `extra` to keep: all if none is listed."""
    if names is None:
        return tables.SPECTRUM.names, []
    known = library.extra_keys()
    found = [find_field(name, known) for name in names]
    wanted = {"name", "num_peaks", "mz", "intensity", *(field.column for field in found)}
    keys = [key for field in found for key in field.keys]
    return [name for name in tables.SPECTRUM.names if name in wanted], keys


def _with_only(batch: pa.Table, keys: list[str]) -> pa.Table:
    extra = single_chunk(batch["extra"])
    kept = pc.is_in(extra.keys, pa.array(keys)).to_numpy(zero_copy_only=False)
    offsets = offsets_from(kept)[extra.offsets.to_numpy()].astype(np.int32)
    fewer = pa.MapArray.from_arrays(offsets, extra.keys.filter(kept), extra.items.filter(kept))
    position = batch.column_names.index("extra")
    return batch.set_column(position, batch.schema.field(position), fewer)
