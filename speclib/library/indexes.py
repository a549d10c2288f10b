"""Search indexes: Arrow files derived from a part's Parquet file, and mapped into memory."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial

import numpy as np
import pyarrow as pa

from speclib.formats.fields.kinds import is_kind
from speclib.library import format1
from speclib.library.part_reader import PartReader, mapped_index
from speclib.search.hit_table import LABEL_COLUMNS
from speclib.search.scorer import (
    MAX_BATCH_SPECTRA,
    MOST_BATCHES_IN_MEMORY,
    SCORED_COLUMNS,
    Batch,
    IndexBatch,
    IndexRecipe,
)
from speclib.search.scorers import index_recipes
from speclib.search.settings import Settings
from speclib.search.traits import Traits
from speclib.storage.arrow_files import AlignedWriter
from speclib.storage.catalog import Part, StoredFile
from speclib.storage.checksums import is_whole
from speclib.storage.folder import Folder, Snapshot, Transaction
from speclib.support import feedback
from speclib.support.threads import in_order
from speclib_schema import tables

# Holds the columns that every hit shows, by spectrum_no, so that hits need no Parquet.
LABELS = "labels-2"
# Fetching labels costs a tenth of a millisecond for each batch that holds one.
_LABEL_ROWS = 200_000
# Building a batch takes about 100 bytes a peak.
_MAX_BATCH_PEAKS = 1_800_000
# A reader indexes this many spectra in a moment, and so an edit need not load the kernels.
_SMALL_PATCH = 64
_INDEXED_COLUMNS = ("spectrum_no", "kind", *SCORED_COLUMNS)


def _is_kept_in_memory(part: Part) -> bool:
    return part.patch is not None and part.count <= _SMALL_PATCH


def _with_indexes(
    transaction: Transaction, part: Part, recipes: Sequence[IndexRecipe], threads: int
) -> Part:
    """Build the labels and those indexes for which the part has candidates."""
    if _is_kept_in_memory(part):
        return part
    reader = PartReader(transaction.snapshot, part)
    recipes = [recipe for recipe in recipes if reader.kind_counts()[recipe.kind]]
    spans = _spans(reader)
    writers: dict[str, AlignedWriter] = {}

    def tasks() -> Iterator[Callable[[], pa.RecordBatch | None]]:
        for span in spans:
            spectra = reader.read(span, _INDEXED_COLUMNS)
            yield from (partial(_index_as_arrow, recipe, spectra) for recipe in recipes)

    with (
        feedback.progress("Indexing", len(spans) * len(recipes)) as advance,
        closing(in_order(tasks(), min(threads, MOST_BATCHES_IN_MEMORY))) as built,
        ExitStack() as stack,
    ):
        for key, batch in zip(itertools.cycle(recipe.key for recipe in recipes), built):
            if batch is not None:
                if key not in writers:
                    writer = AlignedWriter(transaction.new_path("arrow"), batch.schema)
                    writers[key] = stack.enter_context(closing(writer))
                writers[key].write(batch)
            advance(1)
    sealed = {key: transaction.seal(writer.path) for key, writer in writers.items()}
    sealed[LABELS] = _write_labels(transaction, part)
    if part.format_version == 1:
        sealed[format1.FINDINGS] = _write(transaction, [reader.findings()])
    return dataclasses.replace(part, indexes=part.indexes | sealed)


def with_default_indexes(transaction: Transaction, part: Part, threads: int) -> Part:
    return _with_indexes(transaction, part, index_recipes(Settings()), threads)


def rebuild(folder: Folder, libraries: list[str], settings: Settings, threads: int) -> None:
    """Index the named libraries, or all, for the default settings and for those given."""
    recipes = list(dict.fromkeys([*index_recipes(Settings()), *index_recipes(settings)]))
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
                    parts[identifier] = _rebuilt(transaction, name, part, recipes, threads)
                elif not all(is_whole(folder.root, file) for file in part.indexes.values()):
                    # Nothing searches an old version, and `restore` indexes it again.
                    parts[identifier] = dataclasses.replace(part, indexes={})
        transaction.publish(dataclasses.replace(catalog, parts=parts))


def _rebuilt(
    transaction: Transaction, library: str, part: Part, recipes: Sequence[IndexRecipe], threads: int
) -> Part:
    others = {}
    from speclib.library.finding import substructures

    renewed = {LABELS, substructures.INDEX, format1.FINDINGS, *(recipe.key for recipe in recipes)}
    superseded = {format1.LABELS, *(recipe.layout for recipe in recipes)}
    for key in sorted(part.indexes.keys() - renewed - superseded):
        if is_whole(transaction.snapshot.root, part.indexes[key]):
            others[key] = part.indexes[key]
        else:
            feedback.warn(
                f"The index {key!r} of {library!r} was damaged, and is dropped. To have it again, "
                "run `reindex` with those settings."
            )
    # Imports leave this one out, since it would take them twice as long.
    structures = substructures.index_batches(PartReader(transaction.snapshot, part))
    if not _is_kept_in_memory(part) and (first := next(structures, None)) is not None:
        others[substructures.INDEX] = _write(transaction, itertools.chain([first], structures))
    return _with_indexes(transaction, dataclasses.replace(part, indexes=others), recipes, threads)


def batches(snapshot: Snapshot, part: Part, recipe: IndexRecipe) -> list[Batch]:
    """Return the stored index's batches, or else functions that build them from Parquet."""
    reader = PartReader(snapshot, part)
    if not reader.kind_counts()[recipe.kind]:
        return []
    if _is_kept_in_memory(part):
        built = (each() if callable(each) else each for each in _unstored(reader, recipe))
        return list(filter(None, built))
    stored = mapped_index(snapshot, part.indexes.get(recipe.key), IndexBatch.from_arrow)
    if stored is None:
        # Release 1.0.0 keyed an index by its layout alone.
        old = mapped_index(snapshot, part.indexes.get(recipe.layout), IndexBatch.from_arrow)
        if old is None:
            return _unstored(reader, recipe)
        stored = _mended(reader, old, recipe)
    return list(stored)


def _unstored(reader: PartReader, recipe: IndexRecipe) -> list[Batch]:
    """Return the batches that are still in memory, and functions that build the others."""
    snapshot, file = reader.snapshot, reader.part.spectra
    return [
        snapshot.kept(file, (recipe.key, *span))
        or partial(
            snapshot.derived, file, (recipe.key, *span), partial(_built, reader, span, recipe)
        )
        for span in reader.remembered("spans", partial(_spans, reader))
    ]


def _mended(reader: PartReader, old: list[IndexBatch], recipe: IndexRecipe) -> list[IndexBatch]:
    """Make a format-1 index serve: hide what is of another kind, and add what it lacks."""
    found, first = reader.findings(), reader.part.first_spectrum_no
    is_wanted = found["kind"].to_numpy() == tables.KINDS.index(recipe.kind)
    is_indexed = np.asarray(found["is_indexed"])

    def additions() -> list[IndexBatch]:
        lacking = np.flatnonzero(is_wanted & ~is_indexed)
        pieces = reader.take(lacking, _INDEXED_COLUMNS)
        return list(filter(None, (_index(recipe, spectra) for spectra in pieces)))

    is_served = is_wanted & is_indexed
    kept = [batch.keeping(is_served[batch.view(Traits).number - first]) for batch in old]
    return kept + reader.remembered(recipe.key, additions)


def labels(snapshot: Snapshot, part: Part) -> list[pa.RecordBatch] | None:
    if _is_kept_in_memory(part):
        reader = PartReader(snapshot, part)
        rows = reader.stream(LABEL_COLUMNS, None)
        return reader.remembered(LABELS, lambda: [b for each in rows for b in each.to_batches()])
    return mapped_index(snapshot, part.indexes.get(LABELS), lambda batch: batch)


def _spans(reader: PartReader) -> list[list[int]]:
    """Group the part's row groups into index batches."""
    metadata = reader.metadata()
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


def _built(reader: PartReader, span: list[int], recipe: IndexRecipe) -> IndexBatch | None:
    return _index(recipe, reader.read(span, _INDEXED_COLUMNS))


def _index(recipe: IndexRecipe, spectra: pa.Table) -> IndexBatch | None:
    is_candidate = is_kind(spectra, recipe.kind)
    if recipe.kind == tables.MSMS:
        is_candidate = is_candidate & np.asarray(spectra["precursor_mz"].is_valid())
    if not is_candidate.any():
        return None
    return recipe.build(spectra if is_candidate.all() else spectra.filter(is_candidate))


def _index_as_arrow(recipe: IndexRecipe, spectra: pa.Table) -> pa.RecordBatch | None:
    batch = _index(recipe, spectra)
    return batch and batch.to_arrow()


def _write_labels(transaction: Transaction, part: Part) -> StoredFile:
    with transaction.snapshot.parquet(part.spectra) as file:
        columns = list(LABEL_COLUMNS)
        return _write(transaction, file.iter_batches(_LABEL_ROWS, None, columns, use_threads=False))


def _write(transaction: Transaction, batches: Iterable[pa.RecordBatch]) -> StoredFile:
    first = next(rest := iter(batches))
    with closing(AlignedWriter(transaction.new_path("arrow"), first.schema)) as writer:
        for batch in itertools.chain([first], rest):
            writer.write(batch)
    return transaction.seal(writer.path)
