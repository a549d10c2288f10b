"""mzSpecLib text, the HUPO-PSI standard: sections of attributes named by PSI-MS terms."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from speclib.chemistry.adducts import parse_adduct
from speclib.files import limits
from speclib.files.text import TextLines, numbered_lines
from speclib.formats.fields.field import IN_COMMENT, new_field
from speclib.formats.fields.keys import look_up
from speclib.formats.records import Note, PeakLayout, RawRecord, ignored_text
from speclib.formats.rows import annotated_line

# A value that is itself a term.
TERM = re.compile(r"[A-Za-z]+:[0-9]+\|(.*)")

_SECTION = re.compile(r"<\s*+(AttributeSet\s++)?+([A-Za-z]++)\s*+=?\s*+([^>]*+)>")
_ATTRIBUTE = re.compile(r"(?:\[([0-9]++)\])?+([^\s|=]++)\|([^=]++)=\s*+(.*)")
_PEAK = re.compile(r"^(\S++)[ \t]++(\S++)[ \t]([^\t\n]*+).*", re.MULTILINE)
_UNIT, _SET, _OTHER_NAME, _OTHER_VALUE = "UO:0000000", "MS:1003212", "MS:1003275", "MS:1003276"
_CHARGE, _THEORETICAL_MZ, _ORIGIN = "MS:1000041", "MS:1003053", "MS:1003072"
_KEYS = {
    "MS:1000045": "collision energy",
    "MS:1000224": "mw",
    "MS:1000465": "polarity",
    "MS:1000511": "ms level",
    "MS:1000744": "selected ion m/z",
    "MS:1000866": "formula",
    "MS:1000868": "smiles",
    "MS:1000894": "retention time",
    "MS:1001117": "monoisotopic mass",
    "MS:1002599": "splash",
    "MS:1002813": "adduct",
    "MS:1002894": "inchikey",
    "MS:1003059": "num peaks",
    "MS:1003061": "name",
    "MS:1003168": "comment",
    "MS:1003208": "precursor m/z",
    "MS:1003403": "inchi",
    "MS:1003637": "exact mass",
}
# Every spectrum may get a copy of the attribute sets, so they have a share of a record's limit.
_SET_WEIGHT = 100
_UNITS = {"electronvolt": "eV", "percent": "%"}
_WITH_UNIT = (None, "retention_time", "collision_energy")


class _Attribute(NamedTuple):
    group: str | None
    accession: str
    name: str
    value: str


# By the kind of section that a set is for, and its name.
_Sets = dict[tuple[str, str], list[_Attribute]]


def looks_like_mzspeclib(lines: list[str]) -> bool:
    return any(re.match(r"<mzSpecLib\b|<Spectrum\s*=\s*[0-9]+>", line) for line in lines)


def read_mzspeclib(lines: TextLines, file: str) -> Iterator[RawRecord | Note]:
    sets: _Sets = {}
    entry: _Entry | None = None
    # Where attributes go. Those of the library and of clusters go nowhere.
    section: list[_Attribute] | None = None
    header = RawRecord(file, 1)
    for number, line in numbered_lines(lines.blocks()):
        if not line or line[0] == "#":
            continue
        if marker := _SECTION.fullmatch(line):
            kind, name = marker[2].lower(), marker[3].strip()
            if marker[1] or kind in ("mzspeclib", "spectrum", "cluster"):
                if entry:
                    yield entry.completed(sets)
                entry, section = None, None
            if marker[1]:
                section = sets[kind, name] = []
            elif kind == "mzspeclib":
                sets, header = {}, RawRecord(file, number)
            elif kind == "spectrum" or (entry and not entry.in_peaks):
                entry = entry or _Entry(RawRecord(file, number, PeakLayout.COLUMNS), name)
                section = entry.open(kind)
            elif kind != "cluster":
                yield RawRecord(file, number, refusal=("cut off", f"{line} has no <Spectrum>"))
                if entry:
                    yield entry.completed(sets)
                entry, section = None, None
        elif entry and entry.in_peaks:
            entry.record.add_peak_lines(number, _PEAK.sub(_annotated, line))
        elif attribute := _ATTRIBUTE.fullmatch(line):
            if section is not None:
                (entry.record if entry else header).grow(len(line) * (1 if entry else _SET_WEIGHT))
                section.append(_attribute(attribute))
        elif entry:
            entry.record.add_stray_text(number, line)
        else:
            yield ignored_text(file, number, line)
    if entry:
        entry.record.is_open_ended = True
        yield entry.completed(sets)


def _attribute(line: re.Match[str]) -> _Attribute:
    value = line[4]
    if len(value) > 1 and value[0] == value[-1] == '"':
        value = value[1:-1]
    elif term := TERM.fullmatch(value):
        value = term[1]
    return _Attribute(line[1], line[2], line[3].strip(), value.strip())


def _annotated(peak: re.Match[str]) -> str:
    """The columns after the annotation are statistics of a consensus spectrum."""
    annotation = peak[3].strip()
    return annotated_line(f"{peak[1]} {peak[2]}", "" if annotation == "?" else annotation)


class _Entry:
    def __init__(self, record: RawRecord, key: str) -> None:
        self.record, self._key, self.in_peaks = record, key, False
        self._sections: list[tuple[str, list[_Attribute]]] = []
        self._charge = ""

    def open(self, kind: str) -> list[_Attribute]:
        self.in_peaks = kind == "peaks"
        self._sections.append((kind, []))
        if len(self._sections) > limits.STATEMENTS:
            raise self.record.past_limit(limits.STATEMENTS, "sections")
        return self._sections[-1][1]

    def completed(self, sets: _Sets) -> RawRecord:
        record, analytes = self.record, 0
        for kind, own in self._sections:
            analytes += kind == "analyte"
            # The columns describe the first compound of a mixture.
            prefix = f"analyte {analytes} " if kind == "analyte" and analytes > 1 else ""
            names = dict.fromkeys(["all", *(each.value for each in own if each.accession == _SET)])
            # A later set overrides an earlier one, and the section's own attributes override all.
            seen: set[str] = set()
            for layer in [own, *(sets.get((kind, name), []) for name in reversed(names))]:
                fields = [each for each in _fields(layer) if each.name not in seen]
                seen.update(each.name for each in fields)
                for each in fields:
                    self._add(each, prefix)
        adduct = parse_adduct(record.stated("adduct"))
        if not record.stated("charge") and not (adduct and self._charge == str(adduct.charge)):
            record.add("charge", self._charge)
        record.name_if_nameless(record.stated("proformapeptidoformionnotation"), self._key)
        return record

    def _add(self, field: _Attribute, prefix: str) -> None:
        if field.accession == _CHARGE and not prefix:
            self._charge = self._charge or field.value
            return
        self.record.add(prefix + field.name, field.value)
        if field.accession == _THEORETICAL_MZ and not prefix:
            self.record.add_field(new_field("parent", field.value, IN_COMMENT))
        if field.accession == _ORIGIN and "decoy" in field.value.lower():
            self.record.refuse("decoy", "it is a decoy, not the spectrum of a compound")


def _fields(attributes: list[_Attribute]) -> Iterator[_Attribute]:
    """Give each attribute the key and the unit of a field, by its group."""
    grouped = {each[:2]: each.value for each in attributes if each.group}
    for group, accession, name, value in attributes:
        key = _KEYS.get(accession, name)
        if accession == _OTHER_VALUE:
            key = grouped.get((group, _OTHER_NAME)) or key
        if (unit := grouped.get((group, _UNIT))) and look_up(key).column in _WITH_UNIT:
            value = f"{value} {_UNITS.get(unit, unit)}"
        if accession not in (_UNIT, _SET, _OTHER_NAME):
            yield _Attribute(None, accession, key, value)
