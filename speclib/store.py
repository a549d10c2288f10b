"""The public face of a store. Each method imports only what it needs, to keep start-up short."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import pyarrow as pa

from speclib.files.sources import PathLike, Paths
from speclib.library import hitlists, summaries, versions
from speclib.library.conditions import ConditionRunner, spectra_where
from speclib.storage.folder import Folder, Snapshot
from speclib.support.options import check_number, from_keywords, names_in, thread_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from speclib.library.exporting import Export, ExportJob
    from speclib.library.report import ImportReport
    from speclib.maldi.stored.facade import Maldi
    from speclib.nist.stored import Nist
    from speclib.psm.stored.identifications import Identifications
    from speclib.search.queries import Spectra


def open(path: PathLike | None = None) -> "Store":
    """Open the store in a folder: by default `$SPECLIB_STORE`, or else `./speclib-store`.

    Opening creates nothing; the first import does.
    """
    return Store(path or os.environ.get("SPECLIB_STORE") or "speclib-store")


class Store:
    """Libraries and saved searches in a folder. Each call sees what is published at its start.

    A store may be shared between threads and needs no closing. docs/python.md lists the options.
    """

    def __init__(self, path: PathLike) -> None:
        self._folder = Folder(Path(path).expanduser().resolve())
        self._run_condition: ConditionRunner = spectra_where

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    @property
    def path(self) -> Path:
        """The store's folder."""
        return self._folder.root

    @property
    def psm(self) -> "Identifications":
        """Peptide identifications."""
        from speclib.psm.stored.identifications import Identifications

        return Identifications(self._folder)

    @property
    def nist(self) -> "Nist":
        """Searches by NIST MS Search."""
        from speclib.nist.stored import Nist

        return Nist(self._folder)

    @property
    def maldi(self) -> "Maldi":
        """MALDI-TOF sample sets and models. They need the `maldi` extra."""
        from speclib.maldi.stored.facade import Maldi

        return Maldi(self._folder)

    def import_library(
        self,
        paths: "Paths | Spectra",
        name: str | None = None,
        *,
        replace: bool = False,
        append: bool = False,
        strict: bool = False,
        dry_run: bool = False,
        description: str | None = None,
        threads: int | None = None,
        **options: Any,
    ) -> "ImportReport":
        """Import files, folders, archives or spectra as a library. `options` steer the curation."""
        from speclib.curation.options import ImportOptions
        from speclib.library import importing

        job = importing.ImportJob(
            importing.default_name(paths) if name is None else name,
            replace,
            append,
            strict,
            description,
            from_keywords(ImportOptions, options),
            thread_count(threads),
        )
        return importing.import_library(self._folder, paths, job, dry_run)

    def add_spectra(
        self,
        library: str,
        spectra: "Paths | Spectra",
        *,
        set: Mapping[str, Any] | None = None,
        compounds: PathLike | None = None,
        kind: str | None = None,
        rt_unit: str | None = None,
        dry_run: bool = False,
        comment: str | None = None,
    ) -> pa.Table:
        """Add spectra or files to a library, which is made if there is none, and list them.

        With a table of `compounds`, the spectra are runs of standards to make entries from.
        """
        from speclib.curation.options import ImportOptions
        from speclib.library.editing.adding import AddJob, add

        options = from_keywords(ImportOptions, {"kind": kind, "rt_unit": rt_unit})
        return add(
            self._folder, spectra, AddJob(library, set, compounds, dry_run, comment, options)
        )

    def edit_spectra(
        self,
        library: str,
        spectrum_nos: int | Iterable[int] | None = None,
        *,
        where: str | None = None,
        set: Mapping[str, Any] | None = None,
        from_table: PathLike | None = None,
        dry_run: bool = False,
        comment: str | None = None,
    ) -> pa.Table:
        """Correct fields of spectra, and return the differences as `diff` does."""
        from speclib.library.editing.correcting import EditJob, edit

        job = EditJob(library, spectrum_nos, where, dry_run, comment)
        return edit(self._folder, job, set, from_table)

    def delete_spectra(
        self,
        library: str,
        spectrum_nos: int | Iterable[int] | None = None,
        *,
        where: str | None = None,
        dry_run: bool = False,
        comment: str | None = None,
    ) -> pa.Table:
        """Delete spectra, and return the differences as `diff` does."""
        from speclib.library.editing.correcting import EditJob, delete

        return delete(self._folder, EditJob(library, spectrum_nos, where, dry_run, comment))

    def derive(
        self,
        name: str,
        libraries: str | Sequence[str],
        *,
        where: str | None = None,
        merge_replicates: bool = False,
        comment: str | None = None,
        threads: int | None = None,
    ) -> "ImportReport":
        """Make a new library from the spectra of others."""
        from speclib.library.editing.deriving import DeriveJob, derive

        names, count = names_in(libraries), thread_count(threads)
        return derive(self._folder, DeriveJob(name, names, where, merge_replicates, comment, count))

    def diff(self, library: str, old: int | None = None, new: int | None = None) -> pa.Table:
        """List what changed between two versions: by default, in the latest one."""
        from speclib.library.editing.differences import diff

        return diff(self._folder.snapshot(), library, old, new)

    def search(
        self,
        queries: "Spectra",
        libraries: str | Sequence[str] | None = None,
        *,
        columns: str | Sequence[str] | None = None,
        save: str | None = None,
        comment: str | None = None,
        replace: bool = False,
        threads: int | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> pa.Table:
        """Return the best hits of each query, from all libraries unless some are named.

        `queries` is a table from `read_spectra`, or dicts with `mz` and `intensity`. With a
        `scheduler`, the workers of that Dask cluster do the search.
        """
        from speclib.library.searching import SearchJob, search

        names = None if libraries is None else names_in(libraries)
        target = hitlists.Target(save, comment, replace)
        job = SearchJob(names, names_in(columns), target, thread_count(threads), scheduler)
        return search(self._folder, self._run_condition, queries, job, options)

    def identify(
        self,
        queries: "Spectra",
        libraries: str | Sequence[str] | None = None,
        *,
        columns: str | Sequence[str] | None = None,
        save: str | None = None,
        comment: str | None = None,
        replace: bool = False,
        threads: int | None = None,
        **options: Any,
    ) -> pa.Table:
        """Return the most probable compounds for each query, with probabilities and q-values.

        `options` are `hits`, `fdr`, `expect`, and the filters and tolerances of `search`.
        """
        from speclib.library.searching import SearchJob, identify

        names = None if libraries is None else names_in(libraries)
        target = hitlists.Target(save, comment, replace)
        job = SearchJob(names, names_in(columns), target, thread_count(threads), None)
        return identify(self._folder, self._run_condition, queries, job, options)

    def sql(self, query: str, params: Sequence[Any] | Mapping[str, Any] | None = None) -> pa.Table:
        """Run one query that reads the store's views, with `?` or `$name` parameters."""
        return self.sql_batches(query, params).read_all()

    def sql_batches(
        self, query: str, params: Sequence[Any] | Mapping[str, Any] | None = None
    ) -> pa.RecordBatchReader:
        """Like `sql`, but stream a result that may not fit into memory."""
        from speclib.library.database import database_of

        return database_of(self._folder.snapshot()).query(query, params)

    def libraries(self) -> pa.Table:
        """List the libraries in their current versions."""
        return summaries.libraries(self._folder.snapshot())

    def versions(self, library: str) -> pa.Table:
        """List a library's versions, also once it is removed."""
        return summaries.versions(self._folder.snapshot(), library)

    def spectrum(self, library: str, spectrum_no: int, version: int | None = None) -> pa.Table:
        """Return one spectrum with all its fields, as a table of one row."""
        from speclib.library.stored import StoredLibrary

        return StoredLibrary(self._folder.snapshot(), library, version).spectrum(spectrum_no)

    def find(
        self,
        name: str | None = None,
        libraries: str | Sequence[str] | None = None,
        *,
        limit: int | None = None,
        offset: int = 0,
        **criteria: Any,
    ) -> pa.Table:
        """List the spectra with `name` in a name or as accession that meet the `criteria`."""
        from speclib.library.finding.criteria import Criteria, find

        wanted = from_keywords(Criteria, {"name": name, **criteria})
        return find(self._folder.snapshot(), names_in(libraries), wanted, limit, offset)

    def export(
        self,
        library: str,
        output: PathLike | IO[bytes],
        *,
        format: str | None = None,
        where: str | None = None,
        fields: str | Sequence[str] | None = None,
        version: int | None = None,
    ) -> int:
        """Write a library as MSP, MGF, mzSpecLib or Parquet, and return the number of spectra."""
        from speclib.files.targets import write_pieces
        from speclib.formats.writers.names import export_format
        from speclib.library.exporting import ExportJob, start_export

        names = None if fields is None else names_in(fields)
        job = ExportJob(library, version, export_format(output, format), where, names)
        export = start_export(self._folder.snapshot(), self._run_condition, job)
        write_pieces(export.pieces, output)
        return export.spectra

    def plot_spectrum(self, library: str, spectrum_no: int, version: int | None = None) -> "Figure":
        """Draw a spectrum as a matplotlib figure."""
        from speclib.library.plots import spectrum_figure

        return spectrum_figure(self.spectrum(library, spectrum_no, version).to_pylist()[0])

    def plot_hit(self, hitlist: str, query_no: int, rank: int = 1) -> "Figure":
        """Draw a saved hit as a mirror plot of the peaks that were compared."""
        from speclib.library.plots import mirror_figure
        from speclib.library.saved_hit import compared_hit

        return mirror_figure(*compared_hit(self._folder.snapshot(), hitlist, query_no, rank))

    def report(self, hitlist: str, output: PathLike) -> None:
        """Write a saved search as one self-contained HTML page, with a row for each compound."""
        from speclib.library.hit_report.page import write_report

        write_report(self._folder.snapshot(), hitlist, output)

    def hitlists(self) -> pa.Table:
        """List the saved searches."""
        return summaries.hitlists(self._folder.snapshot().catalog)

    def hits(self, hitlist: str) -> pa.Table:
        """Return a saved search's hits, as `search` returned them."""
        return hitlists.read_hits(self._folder.snapshot(), hitlist)

    def queries(self, hitlist: str) -> pa.Table:
        """Return a saved search's queries, as `search` takes them."""
        return hitlists.read_queries(self._folder.snapshot(), hitlist)

    def restore(self, library: str, version: int) -> int:
        """Make a new version with the content of an earlier one, and return its number."""
        check_number("version", version, 1, whole=True)
        return versions.restore(self._folder, library, version, thread_count(None))

    def remove_library(self, library: str) -> None:
        """Take a library out of searches and views. Saved hits stay, and `restore` undoes this."""
        versions.remove(self._folder, library)

    def remove_hitlist(self, hitlist: str) -> None:
        """Remove a saved search."""
        with self._folder.writing() as transaction:
            transaction.catalog.hitlist(hitlist)
            transaction.publish(transaction.catalog.with_entry("hitlists", hitlist, None))

    def reindex(
        self,
        libraries: str | Sequence[str] | None = None,
        *,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        """Build search indexes anew. With search `options`, add indexes for those settings."""
        from speclib.library.indexes import rebuild
        from speclib.search.settings import Settings

        settings = from_keywords(Settings, options)
        rebuild(self._folder, names_in(libraries), settings, thread_count(threads))

    def check(self) -> pa.Table:
        """Read every file, and list those that are damaged. A damaged catalog is an error."""
        from speclib.storage.checking import check

        return check(self._folder)

    def gc(
        self, *, dry_run: bool = False, grace_hours: float = 24, keep_versions: int = 0
    ) -> pa.Table:
        """Free old versions and leftovers, and list what was freed, what waits and what is kept.

        Nothing is deleted that a hitlist needs, or a reader that began in the last `grace_hours`.
        """
        from speclib.storage.cleanup import collect

        return collect(self._folder, dry_run, grace_hours, keep_versions)


class HostedStore(Store):
    """What speclib's own server needs of a store. It is not public.

    Every `where` of a search or an export goes to `run_condition`, which is the server's sandbox.
    """

    def __init__(
        self,
        path: PathLike,
        run_condition: ConditionRunner = spectra_where,
        memory_mb: int | None = None,
    ) -> None:
        super().__init__(path)
        self._run_condition = run_condition
        if memory_mb is not None:
            self._folder = Folder(self.path, memory_mb << 20)

    def snapshot(self) -> Snapshot:
        return self._folder.snapshot()

    def start_export(self, job: "ExportJob") -> "Export":
        from speclib.library.exporting import start_export

        return start_export(self.snapshot(), self._run_condition, job)
