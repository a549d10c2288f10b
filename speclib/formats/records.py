"""A record on its way from a file to an Arrow batch."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from speclib.files import limits
from speclib.formats.fields.field import Field, cached_field
from speclib.support import feedback
from speclib.support.errors import counted, excerpt

REFUSED, WARNING, CHANGED = "refused", "warning", "changed"

# Further stated texts, each with its column, in case curation finds the first invalid.
Fallbacks = tuple[tuple[str, str], ...]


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


def ignored_text(file: str, line: int | None, text: str) -> Note:
    message = f"text outside any record was skipped: {excerpt(text, 500)}"
    return Note(file, line, None, WARNING, "stray text", message)


def remark_on_isotope_patterns(file: str, count: int) -> None:
    if count:
        feedback.remark(f"{file}: left out {counted(count, 'MS1 spectrum', 'MS1 spectra')}.")


@dataclass(slots=True)
class RawRecord:
    """A record split into fields and peak lines, none of them interpreted yet."""

    file: str
    line: int | None
    layout: PeakLayout = PeakLayout.FREE
    fields: list[Field] = field(default_factory=list)
    # An entry may hold several lines.
    peak_lines: list[str] = field(default_factory=list)
    first_peak_line: int = 0
    next_peak_line: int = 0
    # Multiplies m/z and intensity.
    factors: tuple[float, float] | None = None
    # The file ends right after this record, so it may be cut off.
    is_open_ended: bool = False
    # Each is a kind and a message.
    refusal: tuple[str, str] | None = None
    warnings: list[tuple[str, str]] = field(default_factory=list)
    # The characters of all fields and peak lines.
    size: int = 0
    declares_peaks: bool = False
    # Where the format has a place of its own for it.
    kind: str | None = None

    def add(self, key: str, text: str) -> None:
        self.add_field(cached_field(key, text))

    def add_field(self, added: Field) -> None:
        self.fields.append(added)
        self.size += len(added.key.lower) + len(added.text)
        if added.column == "num_peaks":
            self.declares_peaks = True
        if len(self.fields) > limits.FIELDS:
            raise self.past_limit(limits.FIELDS, "fields")
        if self.size > limits.RECORD_BYTES:
            raise self.past_limit(limits.RECORD_BYTES)

    def grow(self, characters: int) -> None:
        """Count text that a reader holds for the record."""
        self.size += characters
        if self.size > limits.RECORD_BYTES:
            raise self.past_limit(limits.RECORD_BYTES)

    def past_limit(self, most: int, unit: str = "") -> limits.LimitError:
        return limits.LimitError.of(f"{self.file}:{self.line}", "the record", most, unit)

    def stated(self, bare_key: str) -> str:
        """Return the first text under a key, or an empty one."""
        return next(
            (each.text for each in self.fields if each.key.bare == bare_key and each.text), ""
        )

    def has(self, column: str) -> bool:
        return any(each.column == column and each.text for each in self.fields)

    def name_if_nameless(self, *names: str) -> None:
        """Take the first of the names that is not empty."""
        if not self.has("name"):
            self.add("name", next(filter(None, names), ""))

    def add_stray_text(self, number: int, line: str) -> None:
        self.warnings.append(("stray text", f"line {number} is not a field: {excerpt(line)}"))
        self.add("stray_text", line)

    def peak_text(self) -> str:
        return "\n".join(self.peak_lines)

    def add_peak_lines(self, number: int, lines: str) -> None:
        """Add lines, with empty ones for those skipped, so that errors can give line numbers."""
        if not self.peak_lines:
            self.first_peak_line = self.next_peak_line = number
        skipped, self.next_peak_line = number - self.next_peak_line, number + lines.count("\n") + 1
        self.size += len(lines)
        if self.next_peak_line - self.first_peak_line > limits.PEAKS:
            raise self.past_limit(limits.PEAKS, "lines of peaks")
        if self.size > limits.RECORD_BYTES:
            raise self.past_limit(limits.RECORD_BYTES)
        if skipped:
            self.peak_lines += [""] * skipped
        self.peak_lines.append(lines)

    def refuse(self, kind: str, message: str) -> None:
        self.refusal = self.refusal or (kind, message)


@dataclass(slots=True)
class Record:
    """A record's fields, read into columns."""

    file: str
    line: int | None
    values: dict[str, Any]
    extra: dict[str, str]
    fallbacks: Fallbacks = ()
    notes: list[Note] = field(default_factory=list)

    def note(self, severity: str, kind: str, message: str) -> None:
        name = self.values.get("name")
        self.notes.append(Note(self.file, self.line, name, severity, kind, message))

    def keep(self, key: str, text: str) -> None:
        """Add an extra field. The values of a repeated key stand one a line."""
        self.extra[key] = f"{self.extra[key]}\n{text}" if key in self.extra else text

    def keep_once(self, key: str, text: str) -> None:
        if text not in self.extra.get(key, "").split("\n"):
            self.keep(key, text)

    def candidates(self, column: str) -> tuple[str, ...]:
        """Return all texts stated for a column, in falling precedence."""
        if column not in self.values:
            return ()
        return self.values[column], *[text for own, text in self.fallbacks if own == column]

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
        self.keep_once(f"stated_{column}", text)
        self.note(CHANGED, kind, message)
