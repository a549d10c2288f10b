"""`spectra add`."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.curation.curate import curate
from speclib.curation.options import ImportOptions
from speclib.files.sources import PathLike, Source
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.extras import extra_texts, with_extra
from speclib.formats.frames import sources_of
from speclib.formats.reader import names_no_compound, read_batches, read_queries
from speclib.formats.records import CHANGED, REFUSED
from speclib.library.editing.compounds import read_compounds
from speclib.library.editing.revising import revised
from speclib.library.editing.standards import ADDED, Finding, findings_in
from speclib.library.editing.values import Assignments, assignments_of
from speclib.library.editing.writing import Change, numbered, publish
from speclib.library.indexes import with_default_indexes
from speclib.library.parts import Piece, write_pieces
from speclib.library.report import notes_table
from speclib.library.searchability import with_search_warnings
from speclib.library.stored import StoredLibrary
from speclib.storage.catalog import check_name, check_text
from speclib.storage.folder import Folder, Transaction
from speclib.support import feedback
from speclib.support.errors import SettingsError, counted, shortlist
from speclib.support.options import check_flags
from speclib_schema import tables

_MOST_WARNINGS = 10


class AddJob(NamedTuple):
    library: str
    values: Mapping[str, Any] | None
    compounds: PathLike | None
    dry_run: bool
    comment: str | None
    options: ImportOptions


def add(folder: Folder, given: Any, job: AddJob) -> pa.Table:
    check_name("library", job.library)
    check_text("--comment", job.comment)
    check_flags(dry_run=job.dry_run)
    snapshot = folder.snapshot_or_empty()
    exists = job.library in snapshot.catalog.current_versions()
    earlier = StoredLibrary(snapshot, job.library) if exists else None
    assigned = assignments_of(job.values, earlier.extra_keys() if earlier else ())
    if job.options.kind:
        assigned["kind"] = job.options.kind
    with sources_of(given, assigned.get("name")) as sources:
        files = [{"file": each.name, **each.fingerprint()._asdict()} for each in sources]
        if job.compounds is None:
            findings, batches = None, _as_they_are(sources, assigned, job.options)
        else:
            findings, batches, files = *_of_standards(sources, assigned, job), []
    curated = curate(batches, job.options, 1)
    batches = list(with_search_warnings(curated, "kind" in assigned))
    spectra = pa.Table.from_batches([each.spectra for each in batches], tables.SPECTRUM)
    _warn_of_notes(batches)

    if job.dry_run or not len(spectra):
        _warn_of_duplicates(earlier, spectra)
        count = counted(len(spectra), "spectrum", "spectra")
        feedback.remark(
            f"Dry run: {count} would be added." if job.dry_run else "Nothing was added."
        )
        return _report(spectra, [None] * len(spectra), findings)
    with folder.writing(create=True) as transaction:
        numbers, version = _store(transaction, job, spectra, batches, files)
    made = "the new library " if version == 1 else ""
    count = counted(len(spectra), "spectrum", "spectra")
    feedback.remark(f"Added {count} to {made}{job.library!r}, now version {version}.")
    return _report(spectra, numbers, findings)


def _as_they_are(
    sources: list[Source], assigned: Assignments, options: ImportOptions
) -> list[SpectrumBatch]:
    if "name" not in assigned and (nameless := [s.name for s in sources if names_no_compound(s)]):
        raise SettingsError(
            f"{nameless[0]} names no compound. Use --set name=..., or for a run of standards "
            "--compounds TABLE."
        )
    batches = []
    for batch in read_batches(sources, options, as_queries=True):
        places = [
            f"{file}:{line or 1}" for file, line in zip(batch.files, batch.lines, strict=True)
        ]
        table = pa.Table.from_batches([batch.spectra])
        table = _with_values(table, assigned, places)
        files = pc.coalesce(extra_texts(table, "source_file"), pa.array(batch.files, tables.TEXT))
        # A value that the user set must not give way to a second one from the file.
        fallbacks = {} if assigned else batch.fallbacks
        spectra = _as_batch(with_extra(table, "source_file", files))
        batches.append(dataclasses.replace(batch, spectra=spectra, fallbacks=fallbacks))
    count = sum(len(each.spectra) for each in batches)
    if count > 1 and not assigned.keys().isdisjoint(("name", "smiles", "inchi")):
        feedback.remark(f"All {count:,} spectra are taken to be of this one compound.")
    return batches


def _with_values(spectra: pa.Table, assigned: Assignments, places: list[str]) -> pa.Table:
    if not assigned:
        return spectra
    return revised(spectra, [assigned] * len(spectra), places)[0]


def _of_standards(
    sources: list[Source], assigned: Assignments, job: AddJob
) -> tuple[list[Finding], list[SpectrumBatch]]:
    assert job.compounds is not None
    names, in_seconds = [each.name for each in sources], job.options.rt_unit == "s"
    compounds = read_compounds(job.compounds, names, assigned, in_seconds)
    findings = findings_in(read_queries(sources, job.options), compounds)
    rows = [each.spectrum for each in findings if each.spectrum]
    files = [row["extra"]["source_file"].partition("\n")[0] for row in rows]
    spectra = pa.RecordBatch.from_pylist(rows, tables.SPECTRUM)
    return findings, [SpectrumBatch(spectra, files, [None] * len(rows))] if rows else []


def _as_batch(table: pa.Table) -> pa.RecordBatch:
    columns = [column.combine_chunks() for column in table.columns]
    return pa.record_batch(columns, schema=table.schema)


def _warn_of_notes(batches: list[SpectrumBatch]) -> None:
    notes = [
        note
        for batch in batches
        for note, _ in batch.numbered_notes(1)
        if note.severity != CHANGED or note.kind.startswith("invalid")
    ]
    notes.sort(key=lambda note: note.severity != REFUSED)
    for note in notes[:_MOST_WARNINGS]:
        feedback.warn(str(note))
    if len(notes) > _MOST_WARNINGS:
        more = counted(len(notes) - _MOST_WARNINGS, "more note")
        feedback.warn(f"... and {more}, which the view import_notes lists.")


def _warn_of_duplicates(library: StoredLibrary | None, spectra: pa.Table) -> None:
    if library is None:
        return
    new, twins = spectra["splash"].combine_chunks().drop_null(), []
    for rows in library.stream(["spectrum_no", "name", "splash"]):
        twins += rows.filter(pc.is_in(rows["splash"], new)).to_pylist()
    if twins:
        listed = shortlist(f"{row['spectrum_no']} ({row['name']})" for row in twins)
        feedback.warn(
            f"{library.name!r} already has the same peaks, by SPLASH, as spectrum {listed}. "
            "`spectra delete` removes a duplicate."
        )


def _store(
    transaction: Transaction,
    job: AddJob,
    spectra: pa.Table,
    batches: list[SpectrumBatch],
    files: list[dict[str, Any]],
) -> tuple[list[int], int]:
    catalog, name = transaction.catalog, job.library
    library = (
        StoredLibrary(transaction.snapshot, name) if name in catalog.current_versions() else None
    )
    _warn_of_duplicates(library, spectra)
    first = catalog.next_spectrum_no(name) if library else 1
    numbers = np.arange(first, first + len(spectra))
    starts = first + np.cumsum([0, *(len(each.spectra) for each in batches)])
    notes = [n for at, batch in enumerate(batches) for n in batch.numbered_notes(int(starts[at]))]
    if library:
        change = Change(numbered(numbers, spectra), notes=notes_table(notes), sources=files)
        return numbers.tolist(), publish(transaction, library, change, "add", job.comment)
    identifier, part = write_pieces(
        transaction, name, [Piece(numbers, spectra, notes_table(notes))], files
    )
    catalog = catalog.with_entry("parts", identifier, with_default_indexes(transaction, part, 1))
    transaction.publish(catalog.with_version(name, [identifier], "add", None, job.comment))
    return numbers.tolist(), transaction.catalog.version(name).number


def _report(
    spectra: pa.Table, numbers: list[int] | list[None], findings: list[Finding] | None
) -> pa.Table:
    shown = [name for name in tables.ADDITION.names if name in spectra.column_names]
    rows = spectra.select(shown).to_pylist()
    added = iter([row | {"spectrum_no": at} for row, at in zip(rows, numbers, strict=True)])
    if findings is None:
        return pa.Table.from_pylist([row | {"outcome": ADDED} for row in added], tables.ADDITION)
    listed = [(next(added) if each.spectrum else {}) | each._asdict() for each in findings]
    return pa.Table.from_pylist(listed, tables.ADDITION)
