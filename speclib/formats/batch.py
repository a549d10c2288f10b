"""A batch of spectra, with where each came from and what was noted about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from speclib.formats.records import Fallbacks, Note, Record
from speclib.support.arrays import Integers
from speclib_schema import tables

_VALUES = pa.struct(
    each for each in tables.SPECTRUM if each.name not in ("extra", *tables.PEAK_COLUMNS)
)


@dataclass(frozen=True)
class SpectrumBatch:
    spectra: pa.RecordBatch
    files: list[str]
    lines: list[int | None]
    # Each note with the row of its spectrum, or None if it has none.
    notes: list[tuple[Note, int | None]] = field(default_factory=list)
    fallbacks: dict[int, Fallbacks] = field(default_factory=dict)

    @classmethod
    def of(
        cls, records: Sequence[Record], peaks: pa.RecordBatch, notes: list[Note]
    ) -> "SpectrumBatch":
        """Gather accepted records, their peaks, and the notes that belong to none of them."""
        values = pa.array([record.values for record in records], _VALUES)
        columns = dict(zip(_VALUES.names, values.flatten(), strict=True))
        columns |= {name: peaks[name] for name in tables.PEAK_COLUMNS}
        columns["extra"] = pa.array([record.extra for record in records], tables.TEXT_MAP)
        own_notes = [(note, row) for row, record in enumerate(records) for note in record.notes]
        return cls(
            pa.record_batch(columns, schema=tables.SPECTRUM),
            [record.file for record in records],
            [record.line for record in records],
            [*((note, None) for note in notes), *own_notes],
            {row: record.fallbacks for row, record in enumerate(records) if record.fallbacks},
        )

    def numbered_notes(self, first_spectrum_no: int) -> list[tuple[Note, int | None]]:
        """Return the notes in the files' order, each with the number of its spectrum."""
        return [
            (note, None if row is None else first_spectrum_no + row)
            for note, row in sorted(self.notes, key=lambda each: (each[0].file, each[0].line or 0))
        ]

    def merged_with(self, plain: "SpectrumBatch") -> "SpectrumBatch":
        """Interleave spectra of the same file, which have no notes, by their lines."""
        lines = [*self.lines, *plain.lines]
        order: Integers = np.argsort(np.array(lines, np.int64))
        new_rows = np.argsort(order).tolist()
        return SpectrumBatch(
            pa.concat_batches([self.spectra, plain.spectra]).take(order),
            [*self.files, *plain.files],
            [lines[row] for row in order.tolist()],
            [(note, None if row is None else new_rows[row]) for note, row in self.notes],
            {new_rows[row]: texts for row, texts in self.fallbacks.items()},
        )
