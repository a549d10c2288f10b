"""A record on its way from a file to an Arrow batch."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import pyarrow as pa

from speclib.errors import excerpt
from speclib_schema import tables

REFUSED, WARNING, CHANGED = "refused", "warning", "changed"


class PeakLayout(IntEnum):
    """What a format promises about its peak lines."""

    FREE = 0  # MSP: the declared count decides
    COLUMNS = 1  # one peak a line; further columns annotate it
    FIRST_TWO_COLUMNS = 2  # one peak a line; further columns repeat the intensity
    PAIRS = 3  # any number of pairs a line; a comma is always a delimiter


class Note(NamedTuple):
    file: str
    line: int | None
    name: str | None
    severity: str
    kind: str
    message: str

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        name = "" if self.name is None else f" {self.name!r}"
        return f"{place}: {self.severity}{name}: {self.message}"


@dataclass(slots=True)
class RawRecord:
    """A record split into fields and peak lines, none of them interpreted yet."""

    file: str
    line: int | None
    layout: PeakLayout = PeakLayout.FREE
    fields: list[tuple[str, str]] = field(default_factory=list)
    peak_lines: list[str] = field(default_factory=list)
    first_peak_line: int = 0
    # Multiplies m/z and intensity.
    factors: tuple[float, float] | None = None
    # The file ends right after this record, so it may be cut off.
    is_open_ended: bool = False
    # Each is a kind and a message.
    refusal: tuple[str, str] | None = None
    warnings: list[tuple[str, str]] = field(default_factory=list)

    def add_peak_line(self, number: int, line: str) -> None:
        """Add a line, with empty ones for those skipped, so that errors can give its number."""
        if not self.peak_lines:
            self.first_peak_line = number
        elif skipped := number - self.first_peak_line - len(self.peak_lines):
            self.peak_lines += [""] * skipped
        self.peak_lines.append(line)

    def refuse(self, kind: str, message: str) -> None:
        self.refusal = self.refusal or (kind, message)


@dataclass(slots=True)
class Record:
    """A record's fields, read into columns."""

    file: str
    line: int | None
    values: dict[str, Any] = field(default_factory=dict)
    extra: dict[str, str] = field(default_factory=dict)
    # Further stated texts for a column, in case curation finds the first invalid.
    fallbacks: dict[str, list[str]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def note(self, severity: str, kind: str, message: str) -> None:
        name = self.values.get("name")
        self.notes.append(Note(self.file, self.line, name, severity, kind, message))

    def keep(self, key: str, text: str) -> None:
        """Add an extra field. The values of a repeated key stand one a line."""
        self.extra[key] = f"{self.extra[key]}\n{text}" if key in self.extra else text

    def candidates(self, column: str) -> tuple[str, ...]:
        """Return all texts stated for a column, in falling precedence."""
        if column not in self.values:
            return ()
        return self.values[column], *self.fallbacks.get(column, ())

    def accept(self, column: str, valid: str | None) -> None:
        """Put the first valid candidate, or none, in place of an invalid first one."""
        stated = self.values.get(column)
        if stated is None or stated == valid:
            return
        self.set_aside(
            column, stated, f"invalid {column}", f"{column} {excerpt(stated)} is invalid"
        )
        if valid is None:
            del self.values[column]
        else:
            self.values[column] = valid

    def set_aside(self, column: str, text: str, kind: str, message: str) -> None:
        """Keep and report a stated value that its column does not hold."""
        key = f"stated_{column}"
        if text not in self.extra.get(key, "").split("\n"):
            self.keep(key, text)
        self.note(CHANGED, kind, message)


@dataclass
class SpectrumBatch:
    """Accepted records with their peaks, and the notes that belong to none of them."""

    records: list[Record]
    peaks: pa.RecordBatch
    notes: list[Note]

    def to_arrow(self) -> pa.RecordBatch:
        values = [record.values for record in self.records]
        columns = {name: self.peaks[name] for name in tables.PEAK_COLUMNS}
        columns["extra"] = pa.array([record.extra for record in self.records], tables.TEXT_MAP)
        for column in tables.SPECTRUM:
            name = column.name
            if name not in columns:
                columns[name] = pa.array([each.get(name) for each in values], column.type)
        return pa.record_batch(columns, schema=tables.SPECTRUM)

    def numbered_notes(self, first_spectrum_no: int) -> list[tuple[Note, int | None]]:
        """Return all notes, each with the number of its spectrum if it has one."""
        numbered: list[tuple[Note, int | None]] = [(note, None) for note in self.notes]
        for number, record in enumerate(self.records, first_spectrum_no):
            numbered += [(note, number) for note in record.notes]
        return sorted(numbered, key=lambda each: (each[0].file, each[0].line or 0))
