"""SIRIUS's .ms files: a compound's `>key value` lines, and its spectra."""

import dataclasses
import re
from collections.abc import Iterator

from speclib.files import limits
from speclib.files.text import TextLines
from speclib.formats.fields.field import Field, ion_field, new_field
from speclib.formats.fields.kinds import names_ionization
from speclib.formats.fields.values import leading_number
from speclib.formats.records import (
    Note,
    PeakLayout,
    RawRecord,
    ignored_text,
    remark_on_isotope_patterns,
)

_OPENING = re.compile(r">(?:compound|parentmass)(?:\s|$)", re.IGNORECASE)
# One # marks a field of the compound, and two a field of the spectrum.
_OPTION = re.compile(r"(>\s*|##?)([^\s#]+)\s*(.*)")
_FRAGMENTS = re.compile(r"collision(?:.?energy)?|energy|ms2(?:peaks)?")
_ISOTOPES = re.compile(r"ms1(?:peaks|merged)?|mergedms1")
_KEYS = {
    "compound": "name",
    # Not the mass of the molecule, as in other formats.
    "parentmass": "precursor m/z",
    "rt": "rt in seconds",
    "retention": "rt in seconds",
    "smarts": "smiles",
    "instrumentation": "instrument",
}
_OF_A_SPECTRUM = ("rt", "retention", "tic")


def looks_like_sirius(lines: list[str]) -> bool:
    return any(map(_OPENING.match, lines))


def read_sirius(lines: TextLines, file: str) -> Iterator[RawRecord | Note]:
    compound: _Compound | None = None
    skipped = 0
    for number, line in enumerate(lines, 1):
        option = _OPTION.fullmatch(line)
        is_option = option is not None and line[0] == ">"
        if option and is_option and compound and compound.ends_at(option[2].lower()):
            yield from compound.records()
            skipped, compound = skipped + compound.isotope_patterns, None
        if is_option and compound is None:
            compound = _Compound(RawRecord(file, number))
        if compound is None:
            if line[:1] not in "#":
                yield ignored_text(file, number, line)
        elif option:
            compound.take_option(number, option[1].strip(), option[2].lower(), option[3])
        elif not line.startswith("#"):
            compound.take_peak(number, line)
    if compound:
        yield from compound.records()
        skipped += compound.isotope_patterns
    remark_on_isotope_patterns(file, skipped)


class _Compound:
    """Its fields may follow its spectra, so these wait for its end."""

    def __init__(self, head: RawRecord) -> None:
        self._head, self._size = head, 0
        self._spectra = [self._new_spectrum(head.line)]
        self._last_peak, self._after_blank = "", False
        self._ms1: set[int] = set()

    @property
    def isotope_patterns(self) -> int:
        return sum(bool(self._spectra[at].peak_lines) for at in self._ms1)

    def ends_at(self, key: str) -> bool:
        return key == "compound" and bool(self._head.has("name") or self._last_peak)

    def take_option(self, number: int, mark: str, key: str, text: str) -> None:
        self._count(key + text)
        is_fragments = mark == ">" and _FRAGMENTS.fullmatch(key)
        is_isotopes = mark == ">" and _ISOTOPES.fullmatch(key)
        if is_fragments or is_isotopes or (mark == ">" and key in _OF_A_SPECTRUM):
            if self._spectra[-1].peak_lines:
                self._spectra.append(self._new_spectrum(number))
            if is_isotopes:
                self._ms1.add(len(self._spectra) - 1)
            elif is_fragments:
                self._ms1.discard(len(self._spectra) - 1)
                self._spectra[-1].add("collision energy", text)
            else:
                self._spectra[-1].add_field(_field(key, text))
        else:
            owner = self._spectra[-1] if mark == "##" else self._head
            owner.add_field(_field(key, text))

    def take_peak(self, number: int, line: str) -> None:
        if line:
            self._count(line)
            # A blank line ends a spectrum, but some files have one after every line.
            is_next = self._after_blank and _mz(line) < _mz(self._last_peak)
            if is_next and self._spectra[-1].peak_lines:
                self._spectra.append(self._new_spectrum(number))
            peak, _, remark = line.partition("#")
            quoted = f' "{remark.strip()}"' if remark and '"' not in remark else ""
            self._spectra[-1].add_peak_lines(number, peak + quoted)
            self._last_peak = line
        self._after_blank = not line

    def records(self) -> Iterator[RawRecord]:
        head = self._head
        head.name_if_nameless(head.stated("featureid"), f"line {head.line}")
        fields = (field for spectrum in self._spectra for field in spectrum.fields)
        times = [field for field in fields if field.column == "retention_time"][:1]
        fragments = [
            spectrum
            for at, spectrum in enumerate(self._spectra)
            if spectrum.peak_lines and at not in self._ms1
        ]
        if not fragments:
            head.refuse("no peaks", "it has no MS/MS spectrum")
            yield head
        for spectrum in fragments:
            has_time = spectrum.has("retention_time") or head.has("retention_time")
            shared = [*head.fields, new_field("ms level", "2"), *([] if has_time else times)]
            size = head.size + spectrum.size
            yield dataclasses.replace(spectrum, fields=shared + spectrum.fields, size=size)

    def _new_spectrum(self, line: int | None) -> RawRecord:
        # Each spectrum gets a copy of the compound's fields.
        self._size += self._head.size + 100
        return RawRecord(self._head.file, line, PeakLayout.COLUMNS)

    def _count(self, text: str) -> None:
        self._size += len(text)
        if self._size > limits.RECORD_BYTES:
            raise self._head.past_limit(limits.RECORD_BYTES)


def _mz(line: str) -> float:
    found = leading_number(line)
    return found[0] if found else 0.0


def _field(key: str, text: str) -> Field:
    # Some programs name the ion source under "ionization".
    if key in ("ion", "ionization", "ionisation", "adduct") and not names_ionization(text):
        return ion_field(text)
    if key == "charge" and text.isdecimal():
        # SIRIUS gives a negative charge its sign.
        text += "+"
    elif key in ("formula", "formulas"):
        # Several are candidates, and must not read as one.
        key, text = "formula", ",".join(text.split())
    return new_field(_KEYS.get(key, key), text)
