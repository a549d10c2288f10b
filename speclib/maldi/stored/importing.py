"""Importing raw MALDI-TOF spectra and their labels as a set."""

import hashlib
import json
import shutil
from collections import Counter
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from speclib.files.sources import PathLike, Paths
from speclib.formats.records import REFUSED, WARNING
from speclib.maldi.formats.files import SKIPPED, Found, reading
from speclib.maldi.formats.labels import Labels, Row, read_labels, rows_for
from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.options import Processing
from speclib.maldi.processing import alignment
from speclib.maldi.processing.samples import Sample, Shelf, Unusable, sample_of, shelf_for
from speclib.maldi.stored.items import SETS, new_summary, owned_by
from speclib.storage.folder import PARQUET_OPTIONS, Folder
from speclib.support import feedback
from speclib.support.arrays import list_array, offsets_from
from speclib.support.errors import FormatError, counted, shortlist
from speclib.support.temporary import temporary_folder
from speclib.support.threads import in_order
from speclib_schema import maldi as schemas

_ROW_GROUP_POINTS = 1 << 19
_MOST_WARNINGS_OF_A_KIND = 5


class ImportRequest(NamedTuple):
    name: str
    replace: bool
    strict: bool
    description: str | None
    processing: Processing
    threads: int


class _Note(NamedTuple):
    file: str
    severity: str
    kind: str
    message: str


class _Read(NamedTuple):
    """A spectrum that was looked at. Its raw points are on disk, or else it is left out."""

    found: Found
    sample: Sample | None
    points: int


def import_set(
    folder: Folder, paths: Paths, labels_path: PathLike, request: ImportRequest
) -> pa.Table:
    """Read and check everything before the store is touched, so that a failure creates none."""
    SETS.check_free(folder.snapshot_or_empty().catalog, request.name, request.replace)
    labels, notes = read_labels(labels_path), list[_Note]()
    with temporary_folder() as scratch, shelf_for(request.processing) as shelf:
        draft = scratch / "profiles.parquet"
        with reading(paths, request.threads, ignored=labels_path) as found:
            read = _spooled(found, draft, shelf, request, notes)
        rows = rows_for(labels, [each.found.origin for each in read])
        notes += _label_notes(labels, read, rows)
        kept = [(each, row) for each, row in zip(read, rows, strict=True) if each.sample]
        samples = [each.sample for each in read if each.sample]
        if not samples:
            causes = [note.message for note in notes if note.kind != "no file"]
            raise FormatError("\n".join(["No spectrum could be imported.", *causes[:3]]))
        if not any(row for _, row in kept):
            raise FormatError(
                f"{labels.name}: no row names any spectrum. Its column 'file' has "
                f"{labels.rows[0].file!r}, and a spectrum is called {samples[0].name!r}."
            )
        peaks = _peak_table(samples, request, notes)
        _report(notes, request)
        tables = {
            "summary": new_summary(
                SETS,
                "imported_at",
                name=request.name,
                spectra=len(kept),
                left_out=len(read) - len(kept),
                label_columns=labels.columns,
                description=request.description,
                settings=json.dumps(vars(request.processing)),
            ),
            "spectra": owned_by(
                request.name,
                [
                    np.arange(1, len(kept) + 1),
                    [each.name for each in samples],
                    [row.labels if row else {} for _, row in kept],
                    [row.file if row else None for _, row in kept],
                    [each.points for each, _ in kept],
                    np.bincount(peaks["spectrum_no"], minlength=len(kept) + 1)[1:],
                ],
                schemas.SET_SPECTRA,
            ),
            "peaks": peaks,
            "notes": pa.Table.from_pylist(
                [{"set_name": request.name, **note._asdict()} for note in notes], schemas.SET_NOTES
            ),
        }
        with SETS.saving(folder, request.name, request.replace) as (transaction, files):
            files["profiles"] = transaction.seal(
                shutil.copyfile(draft, transaction.new_path("parquet"))
            )
            files |= {role: transaction.write_table(table) for role, table in tables.items()}
    return tables["summary"]


def _spooled(
    found: Iterable[Found],
    draft: Path,
    shelf: Shelf | None,
    request: ImportRequest,
    notes: list[_Note],
) -> list[_Read]:
    """Find each spectrum's peaks, and write its raw points to the draft."""

    def process(each: Found) -> tuple[Found, Sample | Unusable | None]:
        return each, each.spectrum and sample_of(each.spectrum, request.processing, shelf)

    read: list[_Read] = []
    first_with: dict[bytes, str] = {}
    with _ProfileWriter(draft, request.name) as writer:
        for each, sample in in_order((partial(process, each) for each in found), request.threads):
            raw, each = each.spectrum, each._replace(spectrum=None)
            if each.problem == SKIPPED:
                notes.append(_Note(each.name, WARNING, SKIPPED, each.message))
            elif raw is None or not isinstance(sample, Sample):
                kind, message = (
                    ("no signal", sample.message)
                    if isinstance(sample, Unusable)
                    else (each.problem, each.message)
                )
                notes.append(_Note(each.name, REFUSED, kind, f"{message} It is left out."))
                read.append(_Read(each, None, 0))
            else:
                writer.add(raw)
                read.append(_Read(each, sample, len(raw.mz)))
                notes += _content_notes(raw, first_with, request.processing)
    return read


def _content_notes(
    raw: Spectrum, first_with: dict[bytes, str], options: Processing
) -> Iterable[_Note]:
    first = first_with.setdefault(hashlib.sha256(raw.intensity.data).digest(), raw.name)
    if first != raw.name:
        message = f"{raw.name}: has the same intensities as {first}. Copies inflate the scores."
        yield _Note(raw.name, WARNING, "duplicate", message)
    if options.transform != "none" and (negative := int((raw.intensity < 0).sum())):
        points = counted(negative, "point")
        message = f"{raw.name}: the {options.transform} transform drops {points} below zero."
        yield _Note(raw.name, WARNING, "negative intensities", message)


class _ProfileWriter:
    def __init__(self, path: Path, set_name: str) -> None:
        self._writer = pq.ParquetWriter(
            path,
            schemas.SET_PROFILES,
            use_dictionary=["set_name", "intensity.list.element"],
            use_byte_stream_split=["mz.list.element"],
            **PARQUET_OPTIONS,
        )
        self._set_name = set_name
        self._pending: list[Spectrum] = []
        self._written = self._pending_points = 0

    def __enter__(self) -> "_ProfileWriter":
        return self

    def __exit__(self, *error: object) -> None:
        with self._writer:
            self._flush()

    def add(self, raw: Spectrum) -> None:
        self._pending.append(raw)
        self._pending_points += len(raw.mz)
        if self._pending_points >= _ROW_GROUP_POINTS:
            self._flush()

    def _flush(self) -> None:
        if not self._pending:
            return
        _, mz, intensity = zip(*self._pending, strict=True)
        offsets = offsets_from(np.array(list(map(len, mz))))
        lists = [list_array(offsets, np.concatenate(values)) for values in (mz, intensity)]
        numbers = self._written + 1 + np.arange(len(mz))
        self._writer.write_table(owned_by(self._set_name, [numbers, *lists], schemas.SET_PROFILES))
        self._written += len(mz)
        self._pending, self._pending_points = [], 0


def _label_notes(labels: Labels, read: list[_Read], rows: list[Row | None]) -> Iterable[_Note]:
    for each, row in zip(read, rows, strict=True):
        name = each.found.name
        if row is None and each.sample:
            yield _Note(name, WARNING, "no label", f"{name}: has no row in {labels.name}.")
        elif row is not None and each.sample and len(row.labels) < len(labels.columns):
            empty = [column for column in labels.columns if column not in row.labels]
            message = f"{labels.name}:{row.line}: {name} has no {shortlist(empty)}."
            yield _Note(name, WARNING, "empty label", message)
    used = {row.file for row in rows if row}
    for row in labels.rows:
        if row.file not in used:
            message = f"{labels.name}:{row.line}: no spectrum belongs to {row.file!r}."
            yield _Note(row.file, WARNING, "no file", message)


def _peak_table(samples: list[Sample], request: ImportRequest, notes: list[_Note]) -> pa.Table:
    options = request.processing
    aligned = alignment.align_together(
        samples, alignment.learn_reference(samples, options), options
    )
    for each in aligned:
        name = each.sample.name
        notes += [_Note(name, WARNING, "processing", f"{name} {text}.") for text in each.problems]
    lists = [each.peaks for each in aligned]
    mz, intensity, snr = map(np.concatenate, zip(*lists, strict=True))
    numbers = np.repeat(np.arange(1, len(lists) + 1), [len(peaks.mz) for peaks in lists])
    bins = np.concatenate(alignment.bins_of(lists, options))
    return owned_by(request.name, [numbers, mz, bins, intensity, snr], schemas.SET_PEAKS)


def _report(notes: list[_Note], request: ImportRequest) -> None:
    shown: Counter[str] = Counter()
    for note in notes:
        shown[note.kind] += 1
        if shown[note.kind] <= _MOST_WARNINGS_OF_A_KIND:
            feedback.warn(note.message)
    for kind, count in shown.items():
        if count > _MOST_WARNINGS_OF_A_KIND:
            feedback.warn(f"{count:,} notes in all of the kind {kind!r}. See the view maldi_notes.")
    faults = [
        note for note in notes if note.severity == REFUSED or note.kind in ("no label", "no file")
    ]
    if request.strict and faults:
        found = counted(len(faults), "spectrum or label", "spectra or labels")
        raise FormatError(f"Nothing was imported: --strict found {found} left out or unmatched.")
