"""Writing mzSpecLib text, version 1.0."""

import itertools
import json
import re
from collections.abc import Iterator

from speclib.formats.fields.keys import ANNOTATIONS_KEY
from speclib.formats.packing import with_packed
from speclib.formats.readers.mzspeclib import TERM
from speclib.formats.rows import Row, column_fields, extra_fields, peak_lines
from speclib.formats.writers.lines import Complain, is_plain_word, one_line
from speclib.formats.writers.mgf import signed_charge

_OF_SPECTRUM = {
    "name": "MS:1003061|library spectrum name",
    "precursor_mz": "MS:1003208|experimental precursor monoisotopic m/z",
    "splash": "MS:1002599|splash key",
}
_OF_ANALYTE = {
    "formula": "MS:1000866|molecular formula",
    "exact_mass": "MS:1001117|theoretical neutral mass",
    "mw": "MS:1000224|molecular mass",
    "inchikey": "MS:1002894|InChIKey",
    "inchi": "MS:1003403|InChI",
    "smiles": "MS:1000868|SMILES string",
    "adduct": "MS:1002813|adduct ion formula",
}
_POLARITIES = {"positive": "MS:1000130|positive scan", "negative": "MS:1000129|negative scan"}
_UNIT = "UO:0000000|unit"
_ENERGY = re.compile(r"([0-9]+(?:\.[0-9]+)?)( eV)?")
# The common forms of mzPAF, the only annotations that may stand beside a peak.
_ION = (
    r"(?:[abcxyz][0-9]+|p|I[A-Z]|m[0-9]+:[0-9]+|f\{[A-Za-z0-9]+\})(?:[+-][0-9]*[A-Z][A-Za-z0-9]*)*"
    r"(?:[+-][0-9]*i)?(?:\^[0-9]+)?(?:/-?[0-9]+(?:\.[0-9]+)?(?:ppm)?)?"
)
_MZPAF = re.compile(rf"{_ION}(?:,{_ION})*")


def mzspeclib_header(library: str) -> str:
    lines = ["<mzSpecLib>", "MS:1003186|library format version=1.0"]
    return "\n".join([*lines, f"MS:1003188|library name={library}", ""])


def mzspeclib_record(row: Row, complain: Complain) -> str:
    """Write what follows the line `<Spectrum=n>`."""

    def value(text: str) -> str:
        text = one_line(text, complain)
        return f'"{text}"' if text.startswith('"') or TERM.fullmatch(text) else text

    numbers = itertools.count(1)

    def group(*attributes: str) -> Iterator[str]:
        number = next(numbers)
        return (f"[{number}]{each}" for each in attributes)

    spectrum, analyte, others = list[str](), list[str](), list[tuple[str, str]]()
    for column, key, text in column_fields(row):
        if column in _OF_SPECTRUM:
            spectrum.append(f"{_OF_SPECTRUM[column]}={value(text)}")
        elif column in _OF_ANALYTE:
            analyte.append(f"{_OF_ANALYTE[column]}={value(text)}")
        elif column == "ion_mode":
            spectrum.append(f"MS:1000465|scan polarity={_POLARITIES[text]}")
        elif column == "ms_level":
            spectrum.append(f"MS:1000511|ms level={row[column]}")
        elif column == "retention_time":
            spectrum += group(f"MS:1000894|retention time={text}", f"{_UNIT}=UO:0000031|minute")
        elif column == "collision_energy" and (energy := _ENERGY.fullmatch(text)):
            term, unit = f"MS:1000045|collision energy={energy[1]}", "UO:0000266|electronvolt"
            spectrum += group(term, f"{_UNIT}={unit}") if energy[2] else [term]
        else:
            others.append((key, text))
    stated = dict(row.get("extra") or ()).get("charge") or ""
    if charge := signed_charge(row, stated):
        analyte.append(f"MS:1000041|charge state={charge}")
    others += with_packed(
        (each for each in extra_fields(row) if each[0] != "charge"), is_plain_word
    )
    if stated and (row.get("adduct") or stated != str(charge)):
        others += [("charge", line) for line in stated.split("\n")]

    peaks = [line.replace(" ", "\t") for line in peak_lines(row, annotated=False)]
    annotations = row.get("annotation") or ()
    if not all(_MZPAF.fullmatch(text) for text in annotations if text):
        others.append((ANNOTATIONS_KEY, json.dumps(annotations)))
    elif annotations:
        peaks = [f"{line}\t{text or '?'}" for line, text in zip(peaks, annotations, strict=True)]
    for key, text in others:
        name = f"MS:1003275|other attribute name={value(key)}"
        spectrum += group(name, f"MS:1003276|other attribute value={value(text)}")
    spectrum.append(f"MS:1003059|number of peaks={len(peaks)}")
    return "\n".join(
        [*spectrum, *["<Analyte=1>"] * bool(analyte), *analyte, "<Peaks>", *peaks, "\n"]
    )
