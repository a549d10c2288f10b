"""Reading a stored MALDI-TOF set: its labels, and its spectra as samples."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from speclib.maldi.formats.labels import column_named
from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.models.labelling import Labelled, labelled_samples
from speclib.maldi.options import Processing, Recipe, recipe_from
from speclib.maldi.processing.reporting import usable
from speclib.maldi.processing.samples import Sample, samples_of, shelf_for
from speclib.maldi.stored.items import SETS, read, summary_of
from speclib.storage.folder import Snapshot
from speclib.support import feedback
from speclib.support.arrays import flat_peaks
from speclib.support.errors import NotFoundError, SettingsError, SpeclibError, counted, shortlist

_GROUP_COLUMNS = ("group", "strain", "file")


class StoredSet:
    def __init__(self, snapshot: Snapshot, name: str) -> None:
        self.name = name
        self._snapshot = snapshot
        self._summary = summary_of(snapshot, SETS, name)
        spectra = read(snapshot, SETS, name, "spectra")
        self._files: list[str] = spectra["file"].to_pylist()
        self._columns = [*self._summary["label_columns"], "file"]
        self._labels = [
            dict(row["labels"], file=row["labelled_as"]) if row["labelled_as"] else {}
            for row in spectra.to_pylist()
        ]

    def recipe(self, options: Mapping[str, Any], allowed: Sequence[str] | None = None) -> Recipe:
        """Processing options that are not given are those of the import."""
        return recipe_from(options, allowed, json.loads(self._summary["settings"]))

    def column(self, wanted: str) -> str:
        return column_named(wanted, self._columns, f"The set {self.name!r}")

    def group_column(self, group: str | bool | None, label: str) -> str | None:
        """Return the column named, none for False, or else a usual one if it can serve."""
        if isinstance(group, str):
            if self.column(group) == label:
                raise SettingsError(
                    "--group cannot be the --label: no fold would know its classes."
                )
            return self.column(group)
        if group is False:
            return None
        present = {column.lower(): column for column in self._columns}
        for column in (present[name] for name in _GROUP_COLUMNS if name in present):
            pairs = [(row[label], row.get(column)) for row in self._labels if label in row]
            is_complete = all(value is not None for _, value in pairs)
            # Useful only if some class has several groups, and some group several spectra.
            if is_complete and len(dict(pairs)) < len(set(pairs)) < len(pairs):
                feedback.notice(f"Folds keep each {column!r} together. --no-group turns this off.")
                return str(column)
        feedback.notice("Folds are not grouped, so any replicates inflate the scores. See --group.")
        return None

    def raw(self, positions: Sequence[int]) -> Iterator[Spectrum]:
        """Yield the spectra at some rising positions, reading a row group at a time."""
        profiles = SETS.get(self._snapshot.catalog, self.name).files["profiles"]
        wanted, start = np.array(positions, np.int64), 0
        with self._snapshot.parquet(profiles) as file:
            for group in range(file.num_row_groups):
                end = start + file.metadata.row_group(group).num_rows
                if len(inside := wanted[(wanted >= start) & (wanted < end)]):
                    rows = file.read_row_group(group, ["mz", "intensity"], use_threads=False)
                    offsets, mz, intensity = flat_peaks(rows)
                    for at in inside.tolist():
                        points = slice(offsets[at - start], offsets[at - start + 1])
                        # Copies, since what is kept of one spectrum must not hold its row group.
                        yield Spectrum(self._files[at], mz[points].copy(), intensity[points].copy())
                start = end

    def position(self, spectrum_no: int) -> int:
        count = len(self._files)
        if not 1 <= spectrum_no <= count:
            raise NotFoundError(
                f"{self.name!r} has no spectrum {spectrum_no}. They run from 1 to {count}."
            )
        return spectrum_no - 1

    @contextmanager
    def labelled(
        self, label: str, group: str | None, average: str | None, options: Processing, threads: int
    ) -> Iterator[Labelled]:
        """Give the spectra that have all the labels named, with their classes and groups."""
        columns = [label, group, average]
        with self.samples(columns, options, threads, bool(average)) as (samples, labels):
            yield labelled_samples(
                samples, labels[label], labels.get(group or ""), labels.get(average or "")
            )

    @contextmanager
    def samples(
        self, columns: Sequence[str | None], options: Processing, threads: int, keep_profiles: bool
    ) -> Iterator[tuple[list[Sample], dict[str, list[str]]]]:
        """Give the spectra that have a label in each of the columns, and those labels."""
        needed = [column for column in dict.fromkeys(columns) if column is not None]
        for column in needed:
            lacking = [
                name
                for name, row in zip(self._files, self._labels, strict=True)
                if column not in row
            ]
            if lacking:
                spectra = counted(len(lacking), "spectrum", "spectra")
                feedback.warn(f"Left out {spectra} with no {column!r}: {shortlist(lacking)}.")
        complete = [
            at for at, row in enumerate(self._labels) if all(each in row for each in needed)
        ]
        if not complete:
            raise SpeclibError(f"No spectrum of {self.name!r} has a {' and a '.join(needed)}.")
        with shelf_for(options, keep_profiles) as shelf:
            samples, rows = [], []
            with feedback.progress("Processing spectra", len(complete)) as advance:
                for at, sample in usable(samples_of(self.raw(complete), options, shelf, threads)):
                    samples.append(sample)
                    rows.append(self._labels[complete[at]])
                    advance(1)
            yield samples, {column: [row[column] for row in rows] for column in needed}
