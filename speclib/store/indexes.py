"""Search indexes: Arrow files derived from a part's Parquet file, and mapped into memory."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import pyarrow as pa

from speclib import feedback
from speclib.search.hit_table import LABEL_COLUMNS
from speclib.search.scorer import (
    INDEXED_COLUMNS,
    MAX_BATCH_SPECTRA,
    MOST_BATCHES_IN_MEMORY,
    Batch,
    IndexBatch,
    IndexKind,
)
from speclib.search.scorers import index_kinds
from speclib.search.settings import Settings
from speclib.search.traits import FAMILIES
from speclib.store.arrow_files import AlignedWriter, map_batches
from speclib.store.catalog import Part, StoredFile
from speclib.store.checksums import DamagedError, is_whole
from speclib.store.folder import Folder, Snapshot, Transaction
from speclib.threads import in_order
from speclib_schema import tables

# Holds the columns that every hit shows, by spectrum_no, so that hits need no Parquet.
LABELS = "labels-1"
# Fetching labels costs a tenth of a millisecond for each batch that holds one.
_LABEL_ROWS = 200_000
# Building a batch takes about 100 bytes a peak.
_MAX_BATCH_PEAKS = 1_800_000


def _with_indexes(
    transaction: Transaction, part: Part, kinds: Sequence[IndexKind], threads: int
) -> Part:
    """Build the labels and those kinds of index for which the part has candidates."""
    snapshot = transaction.snapshot
    kinds = [kind for kind in kinds if part.candidates[kind.family]]
    spans = _spans(snapshot, part)
    writers: dict[str, AlignedWriter] = {}

    def tasks() -> Iterator[Callable[[], pa.RecordBatch | None]]:
        for span in spans:
            spectra = _read(snapshot, part, span)
            yield from (partial(_index_as_arrow, kind, spectra) for kind in kinds)

    with (
        feedback.progress("Indexing", len(spans) * len(kinds)) as advance,
        closing(in_order(tasks(), min(threads, MOST_BATCHES_IN_MEMORY))) as built,
        ExitStack() as stack,
    ):
        for key, batch in zip(itertools.cycle(kind.key for kind in kinds), built):
            if batch is not None:
                if key not in writers:
                    writer = AlignedWriter(transaction.new_path("arrow"), batch.schema)
                    writers[key] = stack.enter_context(closing(writer))
                writers[key].write(batch)
            advance(1)
    sealed = {key: transaction.seal(writer.path) for key, writer in writers.items()}
    sealed[LABELS] = _write_labels(transaction, part)
    return dataclasses.replace(part, indexes=part.indexes | sealed)


def with_default_indexes(transaction: Transaction, part: Part, threads: int) -> Part:
    return _with_indexes(transaction, part, index_kinds(Settings()), threads)


def rebuild(folder: Folder, libraries: list[str], settings: Settings, threads: int) -> None:
    """Index the named libraries, or all, for the default settings and for those given."""
    kinds = list(dict.fromkeys([*index_kinds(Settings()), *index_kinds(settings)]))
    with folder.writing() as transaction:
        catalog = transaction.catalog
        for name in libraries:
            catalog.history(name)
        parts = dict(catalog.parts)
        for name in libraries or catalog.libraries:
            entry = catalog.libraries[name]
            for identifier in dict.fromkeys(own for each in entry.versions for own in each.parts):
                part = parts[identifier]
                if entry.current and identifier in entry.current.parts:
                    parts[identifier] = _rebuilt(transaction, name, part, kinds, threads)
                elif not all(is_whole(folder.root, file) for file in part.indexes.values()):
                    # Nothing searches an old version, and `restore` indexes it again.
                    parts[identifier] = dataclasses.replace(part, indexes={})
        transaction.publish(dataclasses.replace(catalog, parts=parts))


def _rebuilt(
    transaction: Transaction, library: str, part: Part, kinds: Sequence[IndexKind], threads: int
) -> Part:
    others = {}
    for key in sorted(part.indexes.keys() - {LABELS, *(kind.key for kind in kinds)}):
        if is_whole(transaction.snapshot.root, part.indexes[key]):
            others[key] = part.indexes[key]
        else:
            feedback.warn(
                f"The index {key!r} of {library!r} was damaged, and is dropped. To have it again, "
                "run `reindex` with those settings."
            )
    return _with_indexes(transaction, dataclasses.replace(part, indexes=others), kinds, threads)


def batches(snapshot: Snapshot, part: Part, kind: IndexKind) -> list[Batch]:
    """Return the stored index's batches, or else functions that build them from Parquet."""
    if not part.candidates[kind.family]:
        return []
    stored = _mapped(snapshot, part.indexes.get(kind.key), IndexBatch.from_arrow)
    if stored is not None:
        return list(stored)
    return [partial(_built_now, snapshot, part, span, kind) for span in _spans(snapshot, part)]


def labels(snapshot: Snapshot, part: Part) -> list[pa.RecordBatch] | None:
    return _mapped(snapshot, part.indexes.get(LABELS), lambda batch: batch)


def _mapped(
    snapshot: Snapshot, file: StoredFile | None, convert: Callable[[pa.RecordBatch], Any]
) -> list[Any] | None:
    """Return a stored index's batches, or None if there is no such index that is whole."""
    if file is None:
        return None
    try:
        return snapshot.opened(file, lambda path: list(map(convert, map_batches(path))))
    except DamagedError as error:
        feedback.warn(
            f"The index {file.path} is damaged ({error.reason}). The search does without it, more "
            "slowly. Run `speclib reindex`."
        )
        return None


def _spans(snapshot: Snapshot, part: Part) -> list[list[int]]:
    """Group the part's row groups into index batches."""
    with snapshot.parquet(part.spectra) as file:
        metadata = file.metadata
    paths = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
    mz_column = next(at for at, path in enumerate(paths) if path.startswith("mz."))
    spans: list[list[int]] = []
    rows = peaks = 0
    for number in range(metadata.num_row_groups):
        group = metadata.row_group(number)
        group_peaks = group.column(mz_column).num_values
        rows, peaks = rows + group.num_rows, peaks + group_peaks
        if not spans or rows > MAX_BATCH_SPECTRA or peaks > _MAX_BATCH_PEAKS:
            spans.append([])
            rows, peaks = group.num_rows, group_peaks
        spans[-1].append(number)
    return spans


def _read(snapshot: Snapshot, part: Part, span: list[int]) -> pa.Table:
    with snapshot.parquet(part.spectra) as file:
        return file.read_row_groups(span, columns=list(INDEXED_COLUMNS), use_threads=False)


def _built_now(
    snapshot: Snapshot, part: Part, span: list[int], kind: IndexKind
) -> IndexBatch | None:
    return _index(kind, _read(snapshot, part, span))


def _index(kind: IndexKind, spectra: pa.Table) -> IndexBatch | None:
    is_candidate = FAMILIES[kind.family](spectra)
    if not is_candidate.any():
        return None
    return kind.build(spectra if is_candidate.all() else spectra.filter(is_candidate))


def _index_as_arrow(kind: IndexKind, spectra: pa.Table) -> pa.RecordBatch | None:
    batch = _index(kind, spectra)
    return batch and batch.to_arrow()


def _write_labels(transaction: Transaction, part: Part) -> StoredFile:
    schema = pa.schema([tables.SPECTRUM.field(name) for name in LABEL_COLUMNS])
    with (
        transaction.snapshot.parquet(part.spectra) as file,
        closing(AlignedWriter(transaction.new_path("arrow"), schema)) as writer,
    ):
        for batch in file.iter_batches(_LABEL_ROWS, columns=schema.names, use_threads=False):
            writer.write(batch)
    return transaction.seal(writer.path)
