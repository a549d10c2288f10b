"""SDF with peaks, as NIST and MoNA write it: a mol block, then items of data."""

import functools
import itertools
import re
from collections.abc import Iterator

from speclib.files.text import TextLines
from speclib.formats.fields import values
from speclib.formats.fields.field import IN_COMMENT, new_field
from speclib.formats.fields.keys import COMMENT_KEYS, look_up
from speclib.formats.peaks import is_peak_line
from speclib.formats.readers.msp import split_field
from speclib.formats.records import RawRecord

_END = "$$$$"
_ITEM = re.compile(r">[^<]{0,40}<([^<>]+)>[^<]*")
_COUNTS = re.compile(r"(?:[ 0-9]{2}[0-9]){2}[ 0-9]*+(?:V[23]000)?\s*")
_BELOW_COUNTS = re.compile(r"(?: *+-?[0-9]++\.[0-9]++){3} |M  (?:V30|END)")
_KEYS = {"experimentalrimediandeviationdata": "retention index"}
_PEAK_KEYS = ("massspectralpeaks", "massspectrum", "mspeaks", "peaks")
# The characters of a mol block of 999 atoms, with room to spare.
_MOST_DRAWN = 500_000


def looks_like_sdf(lines: list[str]) -> bool:
    items = [look_up(item[1]).bare for item in map(_ITEM.fullmatch, lines) if item]
    is_ended = _END in lines or "M  END" in lines
    return bool(items) and (is_ended or any(key in _PEAK_KEYS for key in items))


def read_sdf(lines: TextLines, file: str) -> Iterator[RawRecord]:
    entry: _Entry | None = None
    for first, text in lines.blocks():
        # The columns of a mol block are fixed, so its lines are not trimmed.
        for number, line in enumerate(text.split("\n"), first):
            if line.strip() == _END:
                if entry:
                    yield entry.completed()
                entry = None
            elif entry or line.strip():
                entry = entry or _Entry(RawRecord(file, number))
                entry.take(number, line)
    if entry:
        entry.record.is_open_ended = True
        if not entry.record.declares_peaks:
            entry.record.refuse("cut off", f"the file is cut off before {_END}")
        yield entry.completed()


def add_drawn_structure(record: RawRecord, lines: list[str]) -> None:
    """Add the structure of a mol block, for where the record's fields give no valid one."""
    start = _place_of_counts(lines)
    table = [] if start is None else [line for line in lines[start:] if line.strip()]
    is_empty = bool(table) and not table[0][:3].strip(" 0") and "V3000" not in table[0]
    if is_empty or (not table and len(list(filter(str.strip, lines))) <= 3):
        return
    key = values.inchikey(record.stated("inchikey"))
    # MoNA leaves out the last line.
    block = "\n".join(["", "", "", *table, "M  END", ""])
    is_readable = table and block.isascii() and len(block) <= _MOST_DRAWN
    if smiles := is_readable and _smiles(block, str(key.value) if key else ""):
        record.add_field(new_field("computed smiles", smiles, IN_COMMENT))
    elif not (record.has("smiles") or record.has("inchi") or "SMILES=" in record.stated("comment")):
        record.warnings.append(("invalid mol block", "its mol block is not a valid structure"))


def _place_of_counts(lines: list[str]) -> int | None:
    """Writers drop or add blank lines above the counts, and a title may be a number too."""
    head = itertools.takewhile(lambda line: not _BELOW_COUNTS.match(line), lines)
    return max((at for at, line in enumerate(head) if _COUNTS.fullmatch(line)), default=None)


# A library has many spectra of each compound, one after the other.
@functools.lru_cache(maxsize=32)
def _smiles(block: str, stated_key: str) -> str | None:
    from speclib.chemistry.structures import smiles_of_mol_block

    return smiles_of_mol_block(block, stated_key)


class _Entry:
    def __init__(self, record: RawRecord) -> None:
        self.record = record
        self._drawing: list[str] = []
        self._key: str | None = None
        self._in_peaks = False
        self._texts: list[str] = []

    def take(self, number: int, line: str) -> None:
        text = line.strip()
        if text[:1] == ">" and (item := _ITEM.fullmatch(text)):
            self._add_item()
            self._key = item[1].strip()
            self._in_peaks = look_up(self._key).bare in _PEAK_KEYS
        elif self._key is None:
            self.record.grow(len(line) + 1)
            self._drawing.append(line)
        elif text and not self._in_peaks:
            self.record.grow(len(text))
            self._texts.append(text)
        elif text:
            # Under <MASS SPECTRUM>, Lib2NIST takes a whole MSP record.
            is_field = not self.record.peak_lines and not is_peak_line(text)
            if is_field and (field := split_field(text)):
                self.record.add(*field)
            else:
                self.record.add_peak_lines(number, text)

    def completed(self) -> RawRecord:
        record = self.record
        self._add_item()
        # The title stands three lines above the counts, and blank lines before it were skipped.
        counts = _place_of_counts(self._drawing) or 0
        title = self._drawing[0].strip() if counts >= 3 else ""
        record.name_if_nameless(title, record.stated("id"))
        if record.peak_lines:
            add_drawn_structure(record, self._drawing)
        else:
            record.refuse("no peaks", "it has no peaks under <MASS SPECTRAL PEAKS>")
        return record

    def _add_item(self) -> None:
        texts, self._texts = self._texts, []
        if self._key is None or not texts:
            return
        key = look_up(self._key)
        if key.lower in COMMENT_KEYS:
            # MoNA has a piece a line. In its MSP they are quoted.
            is_listed = sum("=" in text for text in texts) > 1
            quoted = ('"' + text.replace('"', "'") + '"' for text in texts)
            texts = [" ".join(quoted if is_listed else texts)]
        elif key.column in ("inchi", "smiles", "name"):
            texts = [(" " if key.column == "name" else "").join(texts)]
        for text in texts:
            self.record.add(_KEYS.get(key.bare, self._key), text)
