"""Storing files or a table of identifications as a data set."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from speclib.files.sources import Paths, find_sources
from speclib.psm.decoys import warn_of_missing_decoys
from speclib.psm.formats.columns import ReadOptions, base_name
from speclib.psm.formats.files import spool_sources
from speclib.psm.formats.merge import Merger, convert
from speclib.psm.formats.runs import FileRuns, Sides, distinct_names, run_names
from speclib.psm.formats.spooled import Spooled, spool
from speclib.psm.formats.tables import MAPPABLE, read_arrow
from speclib.psm.rows import Rows
from speclib.psm.stored.datasets import DATASETS, Summary, read_summary, rows_in, write_dataset
from speclib.storage.catalog import Catalog
from speclib.storage.folder import Folder, Snapshot
from speclib.support import feedback
from speclib.support.errors import FormatError, SettingsError, StoreError, shortlist, suggestion
from speclib.support.options import check_choice, check_switches, compile_pattern, thread_count
from speclib.support.temporary import temporary_folder

# Each file with its SHA-256, which a table in memory lacks.
_Read = list[tuple[Spooled, str | None]]

_NOTHING_YET: Summary = {
    "had_decoys": False,
    "files_without_decoys": [],
    "source_files": [],
    "source_digests": [],
    "parent": None,
    "steps": [],
}


@dataclass(frozen=True)
class ImportOptions:
    replace: bool = False
    append: bool = False
    decoy_regex: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        check_switches(self)
        if self.replace and self.append:
            raise SettingsError("Choose one of --replace and --append.")
        check_choice("decimal", self.decimal, (".", ","))
        for name in self.columns:
            if name not in MAPPABLE:
                raise SettingsError(f"--column cannot set {name!r}.{suggestion(name, MAPPABLE)}")

    def for_readers(self) -> ReadOptions:
        text = self.decoy_regex
        pattern = None if text is None else compile_pattern("--decoy-regex", text)
        return ReadOptions(pattern, dict(self.columns), self.decimal)

    def step(self, names: list[str]) -> str:
        words = ["append" if self.append else "import", shortlist(names)]
        words += [f"--column {name}={header}" for name, header in self.columns.items()]
        if self.decoy_regex:
            words.append(f"--decoy-regex {self.decoy_regex}")
        return " ".join(words)


def import_files(folder: Folder, paths: Paths, name: str, options: ImportOptions) -> None:
    _check_name(folder.snapshot_or_empty().catalog, name, options)
    reading, processes = options.for_readers(), thread_count(options.threads)
    with find_sources(paths) as sources, temporary_folder() as scratch:
        read = spool_sources(sources, reading, scratch, processes)
        _store(folder, name, [(each, digests.sha256) for each, digests in read], options)


def import_table(folder: Folder, table: Any, name: str, options: ImportOptions) -> None:
    _check_name(folder.snapshot_or_empty().catalog, name, options)
    if not hasattr(table, "__arrow_c_stream__"):
        raise SettingsError(f"Expected an Arrow table or a data frame, not {type(table).__name__}.")
    batches = read_arrow(pa.RecordBatchReader.from_stream(table), "table", options.for_readers())
    with temporary_folder() as scratch:
        _store(folder, name, [(spool("table", batches, scratch / "table"), None)], options)


def _check_name(catalog: Catalog, name: str, options: ImportOptions) -> None:
    if options.append:
        DATASETS.get(catalog, name)
    elif name in DATASETS.items(catalog) and not options.replace:
        raise StoreError(
            f"The data set {name!r} exists already. Use --append to add to it, --replace to "
            "overwrite it, or another --name."
        )
    else:
        DATASETS.check_free(catalog, name, options.replace)


def _store(folder: Folder, name: str, read: _Read, options: ImportOptions) -> None:
    if not any(file.paths for file, _ in read):
        names = shortlist(file.name for file, _ in read)
        raise FormatError(f"There is no identification in {names}.")
    for file, _ in read:
        for message in file.warnings:
            feedback.warn(message)
        if not file.paths and not file.is_skipped:
            feedback.warn(f"{file.name}: holds no identification.")
    read = [(file, digest) for file, digest in read if not file.is_skipped]
    _remark_on_files([file for file, _ in read])
    if not options.append:
        # Whatever can still fail comes before the store is touched, which would create it.
        _name_origins(read, _NOTHING_YET, None)
        merged, origin = _merged(name, None, read), _origin(_NOTHING_YET, read, options)
    with DATASETS.saving(folder, name, options.replace or options.append) as (transaction, files):
        if options.append:
            # Read under the lock, so that two appends at once both count.
            earlier, old_rows = _stored(transaction.snapshot, name)
            _name_origins(read, earlier, old_rows)
            merged = _merged(name, old_rows.batches(old_rows.columns), read)
            origin = _origin(earlier, read, options)
        files |= write_dataset(transaction, name, *merged, origin)
        unhidden = {**origin, "missing_columns": []}
        _check_decoys(rows_in(transaction.snapshot, files["rows"], unhidden))


def _remark_on_files(files: list[Spooled]) -> None:
    for engine in dict.fromkeys(file.engine for file in files if file.engine):
        names = shortlist(file.name for file in files if file.engine == engine)
        feedback.remark(f"Read {names} as {engine} results.")
    if shifted := [file.name for file in files if file.ranks_from_zero]:
        feedback.remark(f"The ranks in {shortlist(shifted)} start at 0, and are stored from 1.")


def _name_origins(read: _Read, earlier: Summary, old_rows: Rows | None) -> None:
    """Keep apart the runs, and the files, that have one name in different folders."""
    stored_runs: dict[str, Sides] = {}
    stored_files = set()
    if old_rows is not None:
        for run, id_file, is_decoy in old_rows.distinct("spectrum_file", "id_file", "is_decoy"):
            stored_runs.setdefault(run, set()).add(is_decoy)
            stored_files.add(id_file)
    is_repeat = {
        file.name: sha is not None and sha in earlier["source_digests"] for file, sha in read
    }
    described = [FileRuns(x.name, x.runs, x.keeps_folders, is_repeat[x.name]) for x, _ in read]
    namesakes: defaultdict[str, set[str]] = defaultdict(set)
    for (file, _), names in zip(read, run_names(described, stored_runs), strict=True):
        file.renamed["spectrum_file"] = names
        if base_name(file.name) in file.files and not is_repeat[file.name]:
            namesakes[base_name(file.name)].add(file.name)
    longer: dict[str, str] = {}
    for paths in namesakes.values():
        longer |= distinct_names(paths, stored_files)
    for file, _ in read:
        own = base_name(file.name)
        file.renamed["id_file"] = {own: longer.get(file.name, own)}


def _check_decoys(rows: Rows) -> None:
    total, decoys = rows.values("count(*), count(*) FILTER (is_decoy)")
    if total == decoys > 1:
        feedback.warn(
            "Every row is a decoy. If the targets are in another file, add it with --append. If "
            "the file marks targets as true or 1, import it with --decoy-regex."
        )
    elif warn_of_missing_decoys(rows).are_separate:
        feedback.remark(
            "Targets and decoys come from separate searches. psm confidence lets them compete."
        )


def _merged(
    name: str, old_rows: pa.RecordBatchReader | None, read: _Read
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """Give the stored rows, if there are any, and the new files one schema."""
    merger, parts = Merger(), []
    if old_rows is not None:
        old_types = {each.name: each.type for each in old_rows.schema}
        parts.append((old_rows, merger.add(name, [old_types])))
    parts += [(file.batches(), merger.add(file.name, file.types)) for file, _ in read]
    schema = merger.schema()
    return schema, (convert(batch, names, schema) for each, names in parts for batch in each)


def _stored(snapshot: Snapshot, name: str) -> tuple[Summary, Rows]:
    item = DATASETS.get(snapshot.catalog, name)
    summary = read_summary(snapshot, item)
    rows = rows_in(snapshot, item.files["rows"], summary)
    if not all(step.startswith(("import ", "append ")) for step in summary["steps"]):
        feedback.warn(f"The steps that made {name!r} are not applied to the new rows.")
    return summary, rows


def _origin(earlier: Summary, read: _Read, options: ImportOptions) -> Summary:
    flags = [
        (file.renamed["id_file"].get(name, name), True in sides)
        for file, _ in read
        for name, sides in file.files.items()
    ]
    without = [name for name, has_decoys in flags if not has_decoys]
    had_decoys = earlier["had_decoys"] or len(without) < len(flags)
    names = [file.name for file, _ in read]
    digests = [*earlier["source_digests"], *(digest for _, digest in read)]
    times = Counter(digests)
    if repeated := [file.name for file, digest in read if digest and times[digest] > 1]:
        feedback.warn(f"The rows of {shortlist(repeated)} are in the data set more than once.")
    return {
        "had_decoys": had_decoys,
        "files_without_decoys": list(dict.fromkeys([*earlier["files_without_decoys"], *without])),
        "source_files": [*earlier["source_files"], *names],
        "source_digests": digests,
        "parent": earlier["parent"],
        "steps": [*earlier["steps"], options.step(names)],
    }
