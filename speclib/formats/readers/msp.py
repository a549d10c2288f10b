"""Splitting MSP and MSL files into records. MassBank's tagged records follow the same lines."""

import functools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from speclib.files.text import TextLines, numbered_lines
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.columns import ReadOptions
from speclib.formats.fields.field import Field, new_field
from speclib.formats.fields.keys import is_plain_key, look_up
from speclib.formats.peaks import is_peak_line
from speclib.formats.readers.massbank import MassBankTags, is_massbank_tag
from speclib.formats.readers.plain_msp import read_plain_records
from speclib.formats.records import Note, RawRecord, ignored_text
from speclib.support.errors import excerpt
from speclib.support.threads import in_order

# Below this, the fast path's fixed cost of some milliseconds does not pay.
FAST_PATH_CHARACTERS = 100_000
# Part of the fast path holds the GIL, so more threads would only take memory.
_MOST_THREADS = 3

_PEAK_STARTS = frozenset("0123456789.+-([{,;")
_MZVAULT_TERM = re.compile(r"MS:[0-9]{7}\|(.*)", re.IGNORECASE)
_NIST_NUMBER = re.compile(r"(.*);\s*+(NIST#)\s*+:\s*+([^;]*+)", re.IGNORECASE)
_POLARITY_TERMS = ("positive scan", "negative scan")
_OPENING_KEYS = ("name", "compoundname")
_QUOTED_STRAYS = 50


def looks_like_msp(lines: list[str]) -> bool:
    fields = filter(None, map(split_field, lines))
    keys = (look_up(key.rpartition("$")[2]) for key, _ in fields)
    return any(key.column == "num_peaks" or key.bare in _OPENING_KEYS for key in keys)


def split_field(line: str) -> tuple[str, str] | None:
    """Split `key: value`, or mzVault's `MS:1009003|Name = x` and `MS:1000130|Positive scan`."""
    key, colon, value = line.partition(":")
    term = _MZVAULT_TERM.match(line) if key in ("MS", "ms") else None
    if term:
        line = term[1]
        key, colon, value = line.partition(":")
    if " =" in key:
        key, _, value = line.partition(" =")
    elif not colon:
        if line.lower() in _POLARITY_TERMS:
            return "polarity", line
        return ("term", line) if term else None
    return (key.rstrip(), value.lstrip()) if key else None


@functools.lru_cache(maxsize=8192)
def _simple_field(line: str) -> Field | None:
    """Return a line's field, unless adding it would change the reader's state."""
    key, colon, text = line.partition(":")
    if not colon or not is_plain_key(key) or ("#" in text and _NIST_NUMBER.fullmatch(text)):
        return None
    field = new_field(key.rstrip(), text.lstrip())
    return None if field.key.bare in _OPENING_KEYS else field


class MixedBlock(NamedTuple):
    """A block of a file: its plain records, and all else."""

    plain: SpectrumBatch
    others: list[RawRecord | Note]


def read_msp(
    lines: TextLines, file: str, options: ReadOptions, threads: int
) -> Iterator[RawRecord | Note | MixedBlock]:
    """Yield the records, and notes on text that belongs to none."""
    splitter = _Splitter(file)
    tasks = (functools.partial(_without_plain, block, file, options) for block in lines.blocks())
    for plain, remainder in in_order(tasks, min(threads, _MOST_THREADS)):
        others = splitter.feed(numbered_lines(remainder))
        yield from others if plain is None else [MixedBlock(plain, list(others))]
    yield from splitter.finish()


def split_records(lines: Iterable[tuple[int, str]], file: str) -> Iterator[RawRecord | Note]:
    """Read numbered lines without the fast path, for the formats that extend MSP."""
    splitter = _Splitter(file)
    yield from splitter.feed(lines)
    yield from splitter.finish()


def _without_plain(
    block: tuple[int, str], file: str, options: ReadOptions
) -> tuple[SpectrumBatch | None, list[tuple[int, str]]]:
    first_line, text = block
    if len(text) < FAST_PATH_CHARACTERS:
        return None, [block]
    return read_plain_records(text, first_line, file, options)


class _Splitter:
    def __init__(self, file: str) -> None:
        self._file = file
        self._record: RawRecord | None = None
        self._tags: MassBankTags | None = None
        self._name_keys: set[str] = set()
        # Text after a blank line: among the peaks if more follow, else outside any record.
        self._strays: list[tuple[int, str]] = []
        self._after_blank = False

    def feed(self, lines: Iterable[tuple[int, str]]) -> Iterator[RawRecord | Note]:
        # The current record, while a further field needs no check before it is added.
        header: RawRecord | None = None
        for number, line in lines:
            if header is not None and (simple := _simple_field(line)):
                header.add_field(simple)
                continue
            first, header, record = line[:1], None, self._record
            if first == "#":
                continue
            if not line or line == "//" or (first in ",;" and not line.strip(",; \t")):
                self._after_blank = True
            elif self._tags and not self._after_blank and self._tags.take_annotation_rows(line):
                continue
            elif record and first in _PEAK_STARTS and is_peak_line(line):
                self._add_peaks(record, number, line)
            elif (record or not is_peak_line(line)) and (field := split_field(line)):
                if record is None or self._opens_record(record, field[0]):
                    yield from self._close()
                    record = self._record = RawRecord(self._file, number)
                self._add_field(record, *field)
                header = None if self._tags else record
            elif record is None or self._after_blank:
                if len(self._strays) < _QUOTED_STRAYS:
                    self._strays.append((number, line))
            elif record.peak_lines or record.declares_peaks:
                _refuse_text(record, number, line)
            else:
                record.add_stray_text(number, line)

    def finish(self) -> Iterator[RawRecord | Note]:
        if self._record:
            self._record.is_open_ended = not self._after_blank
        return self._close()

    def _opens_record(self, record: RawRecord, key: str) -> bool:
        ends_annotations = self._tags and self._tags.in_annotations and not is_massbank_tag(key)
        is_second_name = look_up(key).bare in self._name_keys
        return bool(self._after_blank or record.peak_lines or is_second_name or ends_annotations)

    def _add_peaks(self, record: RawRecord, number: int, lines: str) -> None:
        if self._strays:
            _refuse_text(record, *self._strays[0])
        record.add_peak_lines(number, lines)
        self._strays, self._after_blank = [], False

    def _add_field(self, record: RawRecord, key: str, text: str) -> None:
        if "$" in key and is_massbank_tag(key):
            self._tags = self._tags or MassBankTags(record)
            self._tags.take(key, text)
        elif "#" in text and (joined := _NIST_NUMBER.fullmatch(text)):
            record.add(key, joined[1].rstrip())
            record.add(joined[2], joined[3])
        else:
            record.add(key, text)
        if (bare_key := look_up(key).bare) in _OPENING_KEYS:
            self._name_keys.add(bare_key)

    def _close(self) -> Iterator[RawRecord | Note]:
        if self._record:
            yield self._record if self._record.peak_lines else _record_or_heading(self._record)
        if self._strays:
            text = "\n".join(line for _, line in self._strays)
            yield ignored_text(self._file, self._strays[0][0], text)
        self._record, self._tags, self._after_blank = None, None, False
        self._name_keys, self._strays = set(), []


def _refuse_text(record: RawRecord, number: int, line: str) -> None:
    record.refuse("unreadable peak line", f"unreadable peak on line {number}, {excerpt(line)}")


def _record_or_heading(record: RawRecord) -> RawRecord | Note:
    """A title such as `Library: pesticides` looks like a record, but states nothing of one."""
    columns = {field.column for field in record.fields}
    if record.refusal or record.is_open_ended or columns - {None}:
        return record
    text = "; ".join(f"{field.key.lower}: {field.text}" for field in record.fields)
    return ignored_text(record.file, record.line, text)
