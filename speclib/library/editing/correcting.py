"""`spectra edit` and `spectra delete`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from speclib.files.sources import PathLike
from speclib.library.conditions import spectra_where
from speclib.library.editing import corrections
from speclib.library.editing.differences import edits_between, listed
from speclib.library.editing.revising import revised
from speclib.library.editing.values import assignments_of
from speclib.library.editing.writing import Change, numbered, publish
from speclib.library.stored import StoredLibrary
from speclib.storage.catalog import check_text
from speclib.storage.folder import Folder, Snapshot
from speclib.support import feedback
from speclib.support.arrays import Integers
from speclib.support.errors import SettingsError, counted
from speclib.support.options import check_flags
from speclib_schema import tables

_MOST_WARNINGS = 10


class EditJob(NamedTuple):
    library: str
    spectrum_nos: int | Iterable[int] | None
    where: str | None
    dry_run: bool
    comment: str | None


# Gives what is to be written, and its differences.
_Planner = Callable[[Snapshot, StoredLibrary], tuple[Change, pa.Table]]


def edit(
    folder: Folder, job: EditJob, values: Mapping[str, Any] | None, table: PathLike | None
) -> pa.Table:
    if table is not None and (values or job.where is not None or job.spectrum_nos):
        raise SettingsError("--from names its spectra and values itself, so it goes alone.")
    if table is None and not values:
        raise SettingsError("Say what to change, with --set FIELD=VALUE or --from TABLE.")
    sheet = None if table is None else corrections.read(table)

    def plan(snapshot: Snapshot, library: StoredLibrary) -> tuple[Change, pa.Table]:
        if sheet is None:
            assigned = assignments_of(values, library.extra_keys())
            chosen = _chosen(snapshot, library, job)
            places, each = [f"Spectrum {number}" for number in chosen], [assigned] * len(chosen)
        else:
            chosen, each, places = corrections.assignments_in(sheet, library)
        spectra = library.rows(chosen, tables.SPECTRUM.names)
        new, notes = revised(spectra, each, places)
        for note, row in notes[:_MOST_WARNINGS]:
            feedback.warn(f"{places[row]}: {note.message}.")
        if len(notes) > _MOST_WARNINGS:
            feedback.warn(f"... and {counted(len(notes) - _MOST_WARNINGS, 'more warning')}.")
        after = numbered(chosen, new)
        edits = edits_between(numbered(chosen, spectra), after)
        return Change(after.filter(np.isin(chosen, edits["spectrum_no"]))), edits

    return _carry_out(folder, job, plan, "edit", "edited")


def delete(folder: Folder, job: EditJob) -> pa.Table:
    def plan(snapshot: Snapshot, library: StoredLibrary) -> tuple[Change, pa.Table]:
        chosen = _chosen(snapshot, library, job)
        nothing = numbered(chosen[:0], tables.SPECTRUM.empty_table())
        return Change(nothing, chosen), listed(library, chosen, "deleted")

    return _carry_out(folder, job, plan, "delete", "deleted")


def _carry_out(folder: Folder, job: EditJob, plan: _Planner, action: str, done: str) -> pa.Table:
    check_flags(dry_run=job.dry_run)
    check_text("--comment", job.comment)
    if job.dry_run:
        snapshot = folder.snapshot()
        differences = plan(snapshot, StoredLibrary(snapshot, job.library))[1]
        feedback.remark(f"Dry run: {_count(differences)} would be {done}.")
        return differences
    # Read under the lock, so that a change made meanwhile is built upon and not lost.
    with folder.writing() as transaction:
        library = StoredLibrary(transaction.snapshot, job.library)
        change, differences = plan(transaction.snapshot, library)
        if not len(differences):
            feedback.remark(f"Nothing changed, so {job.library!r} stays version {library.version}.")
            return differences
        version = publish(transaction, library, change, action, job.comment)
    feedback.remark(
        f"{done.capitalize()} {_count(differences)} of {job.library!r}, now version {version}."
    )
    return differences


def _count(differences: pa.Table) -> str:
    return counted(len(differences["spectrum_no"].unique()), "spectrum", "spectra")


def _chosen(snapshot: Snapshot, library: StoredLibrary, job: EditJob) -> Integers:
    given = job.spectrum_nos
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    stated = list(given) if is_many else [] if given is None else [given]  # type: ignore[arg-type]
    stated = [each.as_py() if isinstance(each, pa.Scalar) else each for each in stated]
    if bool(stated) == (job.where is not None):
        raise SettingsError(
            "Name the spectra either by their numbers or with --where. `--where true` is all."
        )
    if job.where is not None:
        [flags] = spectra_where(snapshot, {library.name: library.version}, job.where)
        if not flags.any():
            feedback.warn(f"No spectrum of {library.name!r} meets the --where condition.")
        return np.flatnonzero(flags)
    for number in stated:
        library.check_has(number)
    return np.unique(np.array(stated, np.int64))
