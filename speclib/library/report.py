"""What an import did."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from speclib.formats.batch import SpectrumBatch
from speclib.formats.records import CHANGED, REFUSED, WARNING, Note
from speclib.support.arrays import Integers
from speclib_schema import tables

_NOTES_KEPT_OF_A_KIND = 1000


@dataclass(frozen=True)
class ImportReport:
    """What an import stored, refused and changed."""

    library: str
    #: The version made, or None for a dry run.
    version: int | None
    stored: int
    refused: int
    #: The number of warnings, and of changes, by kind.
    warnings: dict[str, int]
    changes: dict[str, int]
    #: Stored spectra whose SPLASH an earlier spectrum of the library has.
    duplicates: int
    #: The first 1,000 notes of each kind. The view `import_notes` has all.
    notes: pa.Table = field(repr=False)
    #: The number of spectra stored of each kind: ei, msms and ms1.
    kinds: dict[str, int] = field(default_factory=dict)


def notes_table(numbered: list[tuple[Note, int | None]]) -> pa.Table:
    columns = zip(*((*note, number) for note, number in numbered), strict=True)
    if not numbered:
        return tables.NOTE.empty_table()
    return pa.Table.from_arrays([list(values) for values in columns], schema=tables.NOTE)


class Tally:
    """Counts the batches of an import as they pass."""

    def __init__(self, first_spectrum_no: int) -> None:
        self.first_spectrum_no = first_spectrum_no
        self._stored = Counter(dict.fromkeys(tables.KINDS, 0))
        self._kinds: dict[str, Counter[str]] = {
            severity: Counter() for severity in (REFUSED, WARNING, CHANGED)
        }
        self._notes: list[tuple[Note, int | None]] = []
        self._earlier_hashes = [np.empty(0, np.int64)]
        self._new_hashes = [np.empty(0, np.int64)]

    def add_earlier_splashes(self, splashes: list[str | None]) -> None:
        self._earlier_hashes.append(_hashes(splashes))

    def add(self, batch: SpectrumBatch) -> None:
        for note, number in batch.numbered_notes(self.first_spectrum_no + self._stored.total()):
            kinds = self._kinds[note.severity]
            kinds[note.kind] += 1
            if kinds[note.kind] <= _NOTES_KEPT_OF_A_KIND:
                self._notes.append((note, number))
        self._new_hashes.append(_hashes(batch.spectra["splash"].to_pylist()))
        self._stored.update(batch.spectra["kind"].to_pylist())

    def report(self, library: str, version: int | None) -> ImportReport:
        new = np.concatenate(self._new_hashes)
        unseen = np.setdiff1d(new, np.concatenate(self._earlier_hashes))
        return ImportReport(
            library,
            version,
            self._stored.total(),
            self._kinds[REFUSED].total(),
            dict(self._kinds[WARNING].most_common()),
            dict(self._kinds[CHANGED].most_common()),
            len(new) - len(unseen),
            notes_table(self._notes),
            dict(self._stored),
        )


def _hashes(splashes: list[str | None]) -> Integers:
    """Keep 8 bytes a spectrum, not 100."""
    return np.array([hash(splash) for splash in splashes if splash], np.int64)
