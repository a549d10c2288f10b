"""Search indexes: Arrow files derived from a part's Parquet file, and mapped into memory."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import pyarrow as pa

from speclib import feedback
from speclib.errors import StoreError
from speclib.search.hit_table import LABEL_COLUMNS
from speclib.search.scorer import (
    INDEXED_COLUMNS,
    MAX_BATCH_SPECTRA,
    MOST_BATCHES_IN_MEMORY,
    Batch,
    IndexKind,
)
from speclib.search.scorers import index_kinds
from speclib.search.settings import Settings
from speclib.search.traits import FAMILIES
from speclib.store.catalog import Part, StoredFile
from speclib.store.folder import Folder, Snapshot, Transaction, damaged, digest_of
from speclib.threads import in_order

# Holds the columns that every hit shows, by spectrum_no, so that hits need no Parquet.
LABELS = "labels-1"
# Building a batch takes about 100 bytes a peak.
_MAX_BATCH_PEAKS = 1_800_000


def with_indexes(
    transaction: Transaction, part: Part, kinds: Sequence[IndexKind], threads: int
) -> Part:
    """Build the labels and those kinds of index for which the part has candidates."""
    snapshot = transaction.snapshot
    builders = {LABELS: _labels} | {
        kind.key: partial(_index_batch, kind) for kind in kinds if part.candidates[kind.family]
    }
    columns = list(dict.fromkeys((*INDEXED_COLUMNS, *LABEL_COLUMNS)))
    spans = _spans(snapshot, part)
    paths: dict[str, Path] = {}
    writers: dict[str, pa.RecordBatchFileWriter] = {}

    def tasks() -> Iterator[Callable[[], pa.RecordBatch | None]]:
        for span in spans:
            spectra = _read(snapshot, part, span, columns)
            yield from (partial(build, spectra) for build in builders.values())

    with (
        feedback.progress("Indexing", len(spans) * len(builders)) as advance,
        closing(in_order(tasks(), min(threads, MOST_BATCHES_IN_MEMORY))) as built,
        ExitStack() as stack,
    ):
        for key, batch in zip(itertools.cycle(builders), built):
            if batch is not None:
                if key not in writers:
                    paths[key] = transaction.new_path("arrow")
                    sink = stack.enter_context(pa.OSFile(str(paths[key]), "wb"))
                    writers[key] = stack.enter_context(pa.ipc.new_file(sink, batch.schema))
                writers[key].write_batch(batch)
            advance(1)
    sealed = {key: transaction.seal(path) for key, path in paths.items()}
    return dataclasses.replace(part, indexes=part.indexes | sealed)


def rebuild(folder: Folder, libraries: list[str], settings: Settings, threads: int) -> None:
    """Index the named libraries, or all, for the default settings and for those given."""
    kinds = list(dict.fromkeys([*index_kinds(Settings()), *index_kinds(settings)]))
    with folder.writing() as transaction:
        catalog = transaction.catalog
        versions = [catalog.version(name) for name in libraries or catalog.current_versions()]
        for identifier in (each for version in versions for each in version.parts):
            part = catalog.parts[identifier]
            whole = {key: file for key, file in part.indexes.items() if _is_whole(folder, file)}
            part = with_indexes(
                transaction, dataclasses.replace(part, indexes=whole), kinds, threads
            )
            catalog = catalog.with_entry("parts", identifier, part)
        transaction.publish(catalog)


def _is_whole(folder: Folder, file: StoredFile) -> bool:
    try:
        return digest_of(folder.root / file.path) == file.sha256
    except OSError:
        return False


def batches(snapshot: Snapshot, part: Part, kind: IndexKind) -> list[Batch]:
    """Return the stored index's batches, or else functions that build them from Parquet."""
    if not part.candidates[kind.family]:
        return []
    stored = mapped(snapshot, part, kind.key)
    if stored is not None:
        return list(stored)
    return [partial(_built_now, snapshot, part, span, kind) for span in _spans(snapshot, part)]


def mapped(snapshot: Snapshot, part: Part, key: str) -> list[pa.RecordBatch] | None:
    """Return a stored index's batches, or None if the part has no such index that is whole."""
    file = part.indexes.get(key)
    if file is None:
        return None
    if file not in snapshot.cache:
        try:
            try:
                with pa.memory_map(str(snapshot.path(file))) as source:
                    reader = pa.ipc.open_file(source)
                    batches = [reader.get_batch(at) for at in range(reader.num_record_batches)]
            except (OSError, pa.ArrowException) as error:
                raise damaged(file, str(error)) from error
        except StoreError as error:
            feedback.warn(f"{error} The search does without it, more slowly. Run `reindex`.")
            batches = None
        snapshot.cache[file] = batches
    found: list[pa.RecordBatch] | None = snapshot.cache[file]
    return found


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


def _read(snapshot: Snapshot, part: Part, span: list[int], columns: Sequence[str]) -> pa.Table:
    with snapshot.parquet(part.spectra) as file:
        return file.read_row_groups(span, columns=list(columns), use_threads=False)


def _built_now(
    snapshot: Snapshot, part: Part, span: list[int], kind: IndexKind
) -> pa.RecordBatch | None:
    return _index_batch(kind, _read(snapshot, part, span, INDEXED_COLUMNS))


def _index_batch(kind: IndexKind, spectra: pa.Table) -> pa.RecordBatch | None:
    is_candidate = FAMILIES[kind.family](spectra)
    if not is_candidate.any():
        return None
    return kind.build(spectra if is_candidate.all() else spectra.filter(is_candidate))


def _labels(spectra: pa.Table) -> pa.RecordBatch | None:
    return spectra.select(LABEL_COLUMNS).combine_chunks().to_batches()[0]
