"""Exporting a library, a batch at a time."""

import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib import feedback
from speclib.arrays import offsets_from, single_chunk
from speclib.errors import NotFoundError, SettingsError
from speclib.formats.selection import find_field
from speclib.formats.sources import PathLike
from speclib.formats.targets import format_of, writing_to
from speclib.formats.writers import EXPORT_FORMATS, write_spectra
from speclib.options import check_choice
from speclib.store.library import StoredLibrary
from speclib_schema import tables


def export(
    library: StoredLibrary,
    target: PathLike | IO[bytes],
    file_format: str | None,
    condition: str | None,
    fields: Sequence[str] | None,
) -> int:
    check_choice("format", file_format, EXPORT_FORMATS)
    if isinstance(target, str | os.PathLike):
        file_format = file_format or format_of(target, EXPORT_FORMATS)
        if file_format is None:
            raise SettingsError(f"End {target} in .msp, .mgf or .parquet, or give a --format.")
    chosen = None if condition is None else library.meeting(condition)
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
    opened = writing_to(target) if isinstance(target, str | os.PathLike) else nullcontext(target)
    with opened as sink:
        write_spectra(batches(), schema, sink, file_format or "msp")
    return count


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
