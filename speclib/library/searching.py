"""Searching a store's libraries or identifying against them, and saving the hits."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import pyarrow as pa

from speclib.library.conditions import ConditionRunner, remembered_flags
from speclib.library.hitlists import SHARES, Target
from speclib.library.stored import StoredLibrary
from speclib.search.lone import lone_query
from speclib.search.queries import Spectra, as_spectra
from speclib.search.query_options import NONE_STATED, QueryOptions
from speclib.search.run import Ranker, search_libraries, search_lone
from speclib.search.settings import settings_from
from speclib.storage.folder import Folder, Snapshot
from speclib.support.arrays import Flags
from speclib.support.errors import NotFoundError


class SearchJob(NamedTuple):
    """What a search is asked for, besides its queries and its settings."""

    # None stands for all.
    libraries: Sequence[str] | None
    columns: Sequence[str]
    target: Target
    threads: int
    scheduler: str | None


def search(
    folder: Folder,
    run_condition: ConditionRunner,
    queries: Spectra,
    job: SearchJob,
    options: dict[str, Any],
) -> pa.Table:
    stated = QueryOptions.taken_from(options)
    settings, snapshot = settings_from(options), folder.snapshot()
    libraries = _libraries_of(job, snapshot)
    versions = {library.name: library.version for library in libraries}
    is_plain = stated is NONE_STATED and job.scheduler is None and job.target.name is None
    lone = lone_query(queries) if is_plain else None
    spectra = None if lone else stated.applied_to(as_spectra(queries))
    allowed = _allowed(run_condition, snapshot, versions, settings.where)
    how = libraries, allowed, settings, job.columns, job.threads
    if lone and (hits := search_lone(lone, *how)) is not None:
        return hits
    spectra = as_spectra(queries) if spectra is None else spectra
    with _ranker(job.scheduler, snapshot, libraries) as ranker:
        hits = search_libraries(spectra, *how, ranker)
    recorded = {"libraries": list(versions), **settings.as_dict(), "columns": job.columns}
    job.target.save(folder, hits, spectra, versions, recorded | stated.as_dict())
    return hits


def identify(
    folder: Folder,
    run_condition: ConditionRunner,
    queries: Spectra,
    job: SearchJob,
    options: dict[str, Any],
) -> pa.Table:
    from speclib.identify.candidates import Sources
    from speclib.identify.options import as_saved, split_options
    from speclib.identify.run import Job, identify_in

    stated = QueryOptions.taken_from(options)
    (own, settings, tolerances), snapshot = split_options(options), folder.snapshot()
    libraries = _libraries_of(job, snapshot)
    versions = {library.name: library.version for library in libraries}
    spectra = stated.applied_to(as_spectra(queries))
    allowed = _allowed(run_condition, snapshot, versions, settings.where)
    work = Job(Sources(libraries, allowed), own, settings, tolerances, job.threads)
    hits, shares = identify_in(spectra, work, job.columns)
    recorded = {"libraries": list(versions), **as_saved(own, settings, tolerances)}
    recorded |= {"columns": job.columns, **stated.as_dict(), SHARES: shares}
    job.target.save(folder, hits, spectra, versions, recorded)
    return hits


def _allowed(
    run: ConditionRunner, snapshot: Snapshot, versions: dict[str, int], where: str | None
) -> list[Flags] | None:
    return None if where is None else remembered_flags(run, snapshot, versions, where)


def _libraries_of(job: SearchJob, snapshot: Snapshot) -> list[StoredLibrary]:
    job.target.check(snapshot.catalog)
    names = snapshot.catalog.current_versions() if job.libraries is None else job.libraries
    if not names:
        raise NotFoundError("There is no library to search. Import one, or name one.")
    return [StoredLibrary(snapshot, name) for name in names]


def _ranker(
    scheduler: str | None, snapshot: Snapshot, libraries: Sequence[StoredLibrary]
) -> AbstractContextManager[Ranker | None]:
    if scheduler is None:
        return nullcontext()
    from speclib.library.cluster import cluster_ranker

    return cluster_ranker(scheduler, snapshot, libraries)
