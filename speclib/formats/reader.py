"""Reading files of any supported format into batches of spectra."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from speclib.files import limits
from speclib.files.sources import Paths, Source, find_sources
from speclib.files.text import TextLines
from speclib.files.unpacking import PACKED_MARKS
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.columns import ReadOptions, read_columns
from speclib.formats.fields.keys import ANNOTATIONS_KEY, ORIGINALS_KEY, OTHERS_KEY
from speclib.formats.fields.kinds import with_kind_stated
from speclib.formats.foreign import foreign_folders
from speclib.formats.origins import with_files_as_metadata
from speclib.formats.packing import unpack_fields
from speclib.formats.peaks import read_peaks
from speclib.formats.peaks_checksum import without_outdated_splashes
from speclib.formats.readers.msp import MixedBlock
from speclib.formats.recognition import Item, UnsupportedError, recognise
from speclib.formats.records import REFUSED, WARNING, Note, RawRecord, Record
from speclib.formats.rows import restore_annotations
from speclib.support import feedback
from speclib.support.errors import FormatError, counted
from speclib.support.options import from_keywords
from speclib_schema import tables

# A batch ends at whichever comes first; together they bound a reader's memory.
_BATCH_RECORDS = 2048
_BATCH_CHARACTERS = 2_000_000
_MOST_WARNINGS = 10


class _Job(NamedTuple):
    options: ReadOptions
    as_queries: bool
    threads: int
    on_bytes: Callable[[int], None]


def read_spectra(paths: Paths, **options: Any) -> pa.Table:
    """Read files, folders or `-` (standard input) into a table with a row a spectrum.

    Nothing is curated or calculated, so the table suits queries. A record that cannot be read is
    left out with a `SpeclibWarning`. The options are `parse_comments` and `rt_unit`.
    """
    read_options = from_keywords(ReadOptions, options)
    with find_sources(paths) as sources:
        return with_files_as_metadata(read_queries(sources, read_options))


def read_queries(sources: list[Source], options: ReadOptions) -> pa.Table:
    for source in sources:
        source.check_packing()
    batches: list[pa.RecordBatch] = []
    shown: list[Note] = []
    counts: Counter[str] = Counter()
    for batch in read_batches(sources, options, as_queries=True):
        files = pa.array(batch.files, tables.TEXT)
        batches.append(batch.spectra.append_column(tables.QUERY_FILE, files))
        for note, _ in batch.numbered_notes(1):
            counts[note.severity] += 1
            if counts[note.severity] <= _MOST_WARNINGS:
                shown.append(note)
    for severity, kind in ((REFUSED, "more refused record"), (WARNING, "more warning")):
        for note in shown:
            if note.severity == severity:
                feedback.warn(str(note))
        if counts[severity] > _MOST_WARNINGS:
            feedback.warn(f"... and {counted(counts[severity] - _MOST_WARNINGS, kind)}.")
    return pa.Table.from_batches(batches, tables.QUERY)


def is_plain_text(content: bytes) -> bool:
    """Say whether reading content takes no more than its size suggests, and runs no RDKit."""
    try:
        is_packed = content.startswith(PACKED_MARKS)
        return not is_packed and not recognise(Source.of_bytes("text", content)).is_heavy
    except (UnsupportedError, FormatError):
        return True


def names_no_compound(source: Source) -> bool:
    try:
        return recognise(source).queries_only
    except UnsupportedError:
        return False


def read_batches(
    sources: list[Source],
    options: ReadOptions,
    *,
    as_queries: bool = False,
    threads: int = 1,
    on_bytes: Callable[[int], None] = lambda size: None,
) -> Iterator[SpectrumBatch]:
    """Stream the sources. It is an error if they yield no spectrum, or a named file yields none."""
    job = _Job(options, as_queries, threads, on_bytes)
    with_spectra: set[str] = set()
    reasons: dict[str, list[Note]] = {}
    # Batches are held back until one has a spectrum, so that a file with none starts no write.
    held: list[SpectrumBatch] = []
    for batch in _batches(_read_sources(sources, job), options):
        with_spectra.update(batch.files)
        for note, _ in batch.notes:
            if note.file not in with_spectra:
                reasons.setdefault(note.file, []).append(note)
                _check_note_limit(reasons[note.file])
        spectra = with_kind_stated(batch.spectra, batch.spectra["kind"])
        held.append(without_outdated_splashes(dataclasses.replace(batch, spectra=spectra)))
        if with_spectra:
            yield from held
            held.clear()
    for source in sources:
        if source.name not in with_spectra and not (source.is_member and with_spectra):
            raise _no_spectrum(source, reasons)


def _check_note_limit(notes: list[Note]) -> None:
    if len(notes) > limits.NOTES_BEFORE_A_SPECTRUM:
        raise limits.LimitError(
            f"{notes[-1].file}:{notes[-1].line}: gave up, with no spectrum after "
            f"{limits.NOTES_BEFORE_A_SPECTRUM:,} faults. The first:\n  {notes[0]}"
        )


def _no_spectrum(source: Source, reasons: dict[str, list[Note]]) -> FormatError:
    files = list(reasons) if source.is_member else [source.name]
    notes = [note for file in files for note in reasons.get(file, [])]
    notes = [note for note in notes if note.severity == REFUSED] or notes
    name = source.name.partition("/")[0] if source.is_member else source.name
    rest = f"\n  ... and {len(notes) - 3:,} more" if len(notes) > 3 else ""
    listed = "".join(f"\n  {note}" for note in notes[:3])
    return FormatError(f"{name}: no spectrum could be read.{listed}{rest}")


def _read_sources(sources: list[Source], job: _Job) -> Iterator[Item]:
    foreign = foreign_folders(source.name for source in sources if source.is_member)
    for folder, what in dict(foreign.values()).items():
        yield Note(folder, None, None, WARNING, "file skipped", f"skipped: it is {what}")
    for source in sources:
        if source.name not in foreign:
            yield from _read_source(source, job)


def _read_source(source: Source, job: _Job) -> Iterator[Item]:
    try:
        found = recognise(source)
        if found.queries_only and not job.as_queries:
            raise UnsupportedError(
                f"it is {found.name}, which names no compound and can only be searched with"
            )
    except UnsupportedError as reason:
        if not source.is_member:
            raise FormatError(f"{source.name}: no spectrum could be read: {reason}.") from None
        yield Note(source.name, None, None, WARNING, "file skipped", f"skipped: {reason}")
        return
    with source.open() as stream:
        lines = TextLines(stream, source.name, job.on_bytes)
        more = (job.options, job.threads) if found.has_fast_path else ()
        yield from found.read(stream if found.is_binary else lines, source.name, *more)
    if lines.first_legacy_line:
        message = "this line is not UTF-8; it and others like it were read as Windows-1252"
        yield Note(source.name, lines.first_legacy_line, None, WARNING, "encoding", message)


def _batches(items: Iterable[Item], options: ReadOptions) -> Iterator[SpectrumBatch]:
    chunk: list[RawRecord | Note] = []
    size = 0
    for item in items:
        is_full = len(chunk) >= _BATCH_RECORDS or size >= _BATCH_CHARACTERS
        if chunk and (is_full or isinstance(item, MixedBlock)):
            yield _make_batch(chunk, options)
            chunk, size = [], 0
        if isinstance(item, MixedBlock):
            yield _make_batch(item.others, options).merged_with(item.plain)
        else:
            chunk.append(item)
            size += item.size if isinstance(item, RawRecord) else 0
    if chunk:
        yield _make_batch(chunk, options)


def _with_columns_read(raw: RawRecord, options: ReadOptions) -> Record:
    record = read_columns(raw, options)
    if ORIGINALS_KEY in record.extra or OTHERS_KEY in record.extra:
        unpack_fields(raw)
        record = read_columns(raw, options)
    if restore_annotations(raw, record.extra.get(ANNOTATIONS_KEY)):
        del record.extra[ANNOTATIONS_KEY]
    return record


def _make_batch(chunk: list[RawRecord | Note], options: ReadOptions) -> SpectrumBatch:
    raws = [item for item in chunk if isinstance(item, RawRecord)]
    notes = [item for item in chunk if isinstance(item, Note)]
    records = [_with_columns_read(raw, options) for raw in raws]
    for raw, record in zip(raws, records, strict=True):
        if "name" not in record.values:
            raw.refuse("no name", "it has no name")
    peaks = read_peaks(raws, [record.values.get("num_peaks") for record in records])

    accepted = []
    counts = peaks["mz"].value_lengths().to_pylist()
    for raw, record, count in zip(raws, records, counts, strict=True):
        if raw.refusal:
            notes.append(Note(raw.file, raw.line, record.values.get("name"), REFUSED, *raw.refusal))
            continue
        record.values["num_peaks"] = count
        for kind, message in raw.warnings:
            record.note(WARNING, kind, message)
        accepted.append(record)
    if len(accepted) < len(raws):
        peaks = peaks.filter([raw.refusal is None for raw in raws])
    return SpectrumBatch.of(accepted, peaks, notes)
