"""Exporting a library, a batch at a time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from speclib.formats.fields.extras import with_only_extra
from speclib.formats.fields.kinds import with_kind_stated
from speclib.formats.fields.selection import find_field
from speclib.formats.peaks_checksum import with_checksums
from speclib.formats.writers.encoding import encoded_spectra
from speclib.library.conditions import ConditionRunner
from speclib.library.stored import StoredLibrary
from speclib.storage.folder import Snapshot
from speclib.support import feedback
from speclib.support.arrays import Flags, Integers
from speclib.support.errors import NotFoundError
from speclib_schema import tables


class Export(NamedTuple):
    spectra: int
    pieces: Iterator[bytes]


class ExportJob(NamedTuple):
    library: str
    version: int | None
    file_format: str
    where: str | None
    # None stands for all.
    fields: Sequence[str] | None


def start_export(snapshot: Snapshot, run_condition: ConditionRunner, job: ExportJob) -> Export:
    """Check the job, and return a stream that has not read a spectrum yet."""
    name, version, file_format, where, fields = job
    library = StoredLibrary(snapshot, name, version)
    chosen = None if where is None else run_condition(snapshot, {name: library.version}, where)[0]
    return _export_of(snapshot, library, chosen, file_format, fields)


def start_joint_export(
    snapshot: Snapshot, wanted: Mapping[tuple[str, int], Integers], file_format: str
) -> Export:
    """Export spectra of several library versions as MSP or MGF, which have no header."""
    if not wanted:
        raise NotFoundError("No spectrum meets the criteria.")
    exports = []
    for (name, version), spectrum_nos in wanted.items():
        library = StoredLibrary(snapshot, name, version)
        chosen = library.flags()
        chosen[spectrum_nos] = True
        exports.append(_export_of(snapshot, library, chosen, file_format, None))
    pieces = (piece for each in exports for piece in each.pieces)
    return Export(sum(each.spectra for each in exports), pieces)


def _export_of(
    snapshot: Snapshot,
    library: StoredLibrary,
    chosen: Flags | None,
    file_format: str,
    fields: Sequence[str] | None,
) -> Export:
    count = library.count if chosen is None else int(chosen.sum())
    if not count:
        raise NotFoundError(f"No spectrum of {library.name!r} meets the condition.")
    columns, extra_keys = _selection(library, fields)
    # Once a stream has begun, all that an error can do is to cut it off.
    for part in library.parts:
        snapshot.verify(part.spectra)

    def batches() -> Iterator[pa.Table]:
        with feedback.progress("Exporting", count) as advance:
            for batch in library.stream(columns, chosen):
                if fields is None and file_format != "parquet":
                    # So that an import gives the same kinds, also beside a calculated precursor.
                    batch = with_kind_stated(batch, batch["kind"])
                batch = with_only_extra(batch, extra_keys) if extra_keys else batch
                is_vouched = fields is None and file_format != "parquet"
                yield with_checksums(batch) if is_vouched else batch
                advance(len(batch))

    schema = pa.schema([tables.SPECTRUM.field(name) for name in columns])
    return Export(count, encoded_spectra(batches(), schema, file_format, library.name))


def _selection(library: StoredLibrary, names: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """Return the columns to read, and the keys of `extra` to keep: all if none is listed."""
    if names is None:
        return tables.SPECTRUM.names, []
    known = library.extra_keys()
    found = [find_field(name, known) for name in names]
    wanted = {"name", "num_peaks", "mz", "intensity", *(field.column for field in found)}
    keys = [key for field in found for key in field.keys]
    return [name for name in tables.SPECTRUM.names if name in wanted], keys
