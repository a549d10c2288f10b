"""Importing files as a library, or as a new version of one."""

import dataclasses
import itertools
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from speclib.curation.options import ImportOptions
from speclib.files.sources import STANDARD_INPUT, Fingerprint, Source, as_list
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.extras import with_columns
from speclib.formats.frames import is_paths, sources_of
from speclib.formats.reader import read_batches
from speclib.formats.records import REFUSED
from speclib.library.indexes import with_default_indexes
from speclib.library.parts import write_part
from speclib.library.report import ImportReport, Tally
from speclib.library.searchability import with_search_warnings
from speclib.library.stored import StoredLibrary
from speclib.storage.catalog import Version, check_name, check_text
from speclib.storage.folder import Folder, Snapshot
from speclib.support import feedback
from speclib.support.errors import FormatError, SettingsError, StoreError, counted, shortlist
from speclib.support.options import check_flags, check_switches

_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")


@dataclass(frozen=True)
class ImportJob:
    name: str
    replace: bool
    append: bool
    strict: bool
    description: str | None
    options: ImportOptions
    threads: int

    def __post_init__(self) -> None:
        check_switches(self)
        check_name("library", self.name)
        check_text("--description", self.description)
        if self.replace and self.append:
            raise SettingsError("Choose one of --replace and --append.")


def default_name(given: Any) -> str:
    paths = as_list(given) if is_paths(given) else []
    if len(paths) != 1 or paths[0] == STANDARD_INPUT:
        raise SettingsError(
            "Give the library a --name. Only a single file or folder lends its own."
        )
    path = Path(paths[0])
    if path.is_dir():
        return path.resolve().name
    return (path.with_suffix("") if path.suffix.lower() in _PACKED_SUFFIXES else path).stem.strip()


def import_library(folder: Folder, given: Any, job: ImportJob, dry_run: bool) -> ImportReport:
    check_flags(dry_run=dry_run)
    snapshot = folder.snapshot_or_empty()
    _current_version(snapshot, job)
    with sources_of(given) as sources:
        prints = [source.fingerprint() for source in sources]
        fresh = _not_yet_imported(list(zip(sources, prints, strict=True)), snapshot, job)
        with closing(_read(fresh, job)) as batches:
            if dry_run:
                tally = _tally_for(snapshot, job)
                for batch in batches:
                    tally.add(batch)
                return tally.report(job.name, None)
            # A file that cannot be read at all fails here, before a store is created for it.
            started = itertools.chain([next(batches)], batches)
            return _store(folder, started, fresh, job)


def _store(
    folder: Folder,
    batches: Iterable[SpectrumBatch],
    sources: list[tuple[Source, Fingerprint]],
    job: ImportJob,
) -> ImportReport:
    with folder.writing(create=True) as transaction:
        # Another writer may have come first, so all is checked again under the lock.
        snapshot, name = transaction.snapshot, job.name
        current = _current_version(snapshot, job)
        if len(_not_yet_imported(sources, snapshot, job)) < len(sources):
            raise StoreError(f"{name!r} changed during this import. Run it again.")
        tally = _tally_for(snapshot, job)
        identifier, part = write_part(
            transaction,
            name,
            tally.first_spectrum_no,
            _counted_into(tally, batches),
            [(source.name, fingerprint) for source, fingerprint in sources],
        )
        part = with_default_indexes(transaction, part, job.threads)

        parts, action, description = [identifier], "import", job.description
        if current:
            action = "append" if job.append else "replace"
            parts = [*current.parts, identifier] if job.append else parts
            description = current.description if description is None else description
        catalog = transaction.catalog.with_entry("parts", identifier, part)
        catalog = catalog.with_version(name, parts, action, description)
        transaction.publish(catalog)
    return tally.report(name, catalog.version(name).number)


def _current_version(snapshot: Snapshot, job: ImportJob) -> Version | None:
    if job.append:
        # Appending to a mistyped name must not start a second library.
        return snapshot.catalog.version(job.name)
    current = snapshot.catalog.current_versions().get(job.name)
    if current and not job.replace:
        raise StoreError(
            f"The library {job.name!r} exists already. Use --append to add to it, --replace "
            "to make a new version of it, or another --name."
        )
    return current


def _not_yet_imported(
    sources: list[tuple[Source, Fingerprint]], snapshot: Snapshot, job: ImportJob
) -> list[tuple[Source, Fingerprint]]:
    """Leave out files whose content the library, or an earlier file of this import, has."""
    known: dict[str, str] = {}
    for part in StoredLibrary(snapshot, job.name).parts if job.append else []:
        with snapshot.parquet(part.sources) as file:
            listed = file.read(["content_sha256", "file"]).to_pydict()
        known.update(zip(listed["content_sha256"], listed["file"], strict=True))
    fresh, repeats = [], []
    for source, fingerprint in sources:
        if earlier := known.get(fingerprint.content_sha256):
            repeats.append(source.name + ("" if earlier == source.name else f" (as {earlier})"))
        else:
            known[fingerprint.content_sha256] = source.name
            fresh.append((source, fingerprint))
    if not fresh:
        raise StoreError(f"Nothing to append: {job.name!r} already has {shortlist(repeats)}.")
    if repeats:
        feedback.warn(
            f"Skipped {counted(len(repeats), 'file')} already there: {shortlist(repeats)}."
        )
    return fresh


def _read(sources: list[tuple[Source, Fingerprint]], job: ImportJob) -> Generator[SpectrumBatch]:
    batches = _uncurated(sources, job)
    is_kind_given = job.options.kind is not None
    with closing(batches):
        if job.options.curate:
            from speclib.curation.curate import curate

            with closing(curate(batches, job.options, job.threads)) as curated:
                yield from with_search_warnings(curated, is_kind_given)
        else:
            yield from with_search_warnings(batches, is_kind_given)


def _uncurated(
    sources: list[tuple[Source, Fingerprint]], job: ImportJob
) -> Generator[SpectrumBatch]:
    with feedback.progress("Reading", sum(each.content_size for _, each in sources)) as advance:
        files = [source for source, _ in sources]
        for batch in read_batches(files, job.options, threads=job.threads, on_bytes=advance):
            refusals = [note for note, _ in batch.notes if note.severity == REFUSED]
            if refusals and job.strict:
                listed = "".join(f"\n  {note}" for note in refusals[:10])
                raise FormatError(f"Nothing was imported, because of --strict:{listed}")
            yield batch if job.options.kind is None else _as_kind(batch, job.options.kind)


def _as_kind(batch: SpectrumBatch, kind: str) -> SpectrumBatch:
    spectra = with_columns(batch.spectra, {"kind": pa.repeat(kind, len(batch.spectra))})
    return dataclasses.replace(batch, spectra=spectra)


def _tally_for(snapshot: Snapshot, job: ImportJob) -> Tally:
    if not job.append:
        return Tally(1)
    library = StoredLibrary(snapshot, job.name)
    tally = Tally(snapshot.catalog.next_spectrum_no(job.name))
    for rows in library.stream(["splash"]):
        tally.add_earlier_splashes(rows["splash"].to_pylist())
    return tally


def _counted_into(tally: Tally, batches: Iterable[SpectrumBatch]) -> Iterator[SpectrumBatch]:
    for batch in batches:
        tally.add(batch)
        yield batch
