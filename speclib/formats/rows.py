"""A stored spectrum as the fields and peak lines of a record."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from speclib.formats.fields.comments import comment_fields
from speclib.formats.fields.keys import COMMENT_KEYS
from speclib.formats.records import RawRecord

Row = Mapping[str, Any]

# The spellings that NIST's programs know, in the order of writing.
COLUMN_KEYS = {
    "name": "Name",
    "synonyms": "Synon",
    "formula": "Formula",
    "mw": "MW",
    "exact_mass": "ExactMass",
    "cas": "CAS#",
    "accession": "DB#",
    "inchikey": "InChIKey",
    "inchi": "InChI",
    "smiles": "SMILES",
    "adduct": "Precursor_type",
    "precursor_mz": "PrecursorMZ",
    "ion_mode": "Ion_mode",
    "ms_level": "Spectrum_type",
    "instrument_type": "Instrument_type",
    "collision_energy": "Collision_energy",
    "retention_index": "Retention_index",
    "retention_time": "RetentionTime",
    "splash": "Splash",
}


def number_text(number: float) -> str:
    """Write the shortest plain decimal that reads back as the same number.

    MS-DIAL reads only digits and points, so it would take 8e-05 for 8.
    """
    text = repr(number)
    return f"{Decimal(text):f}" if "e" in text else text.removesuffix(".0")


def column_fields(row: Row) -> Iterator[tuple[str, str, str]]:
    """Yield the column, key and text of each value."""
    for column, key in COLUMN_KEYS.items():
        value = row.get(column)
        for each in value if isinstance(value, list) else [value]:
            if each is not None:
                text = number_text(each) if isinstance(each, float) else str(each)
                is_level = column == "ms_level" and isinstance(each, int)
                yield column, key, f"MS{text}" if is_level else text


def extra_fields(row: Row) -> Iterator[tuple[str, str]]:
    """Yield the extra fields, except those that reading the comment gives again."""
    extra = {key: text for key, text in row.get("extra") or () if text is not None}
    in_comments: dict[str, str] = {}
    for comment_key in COMMENT_KEYS:
        for key, text in comment_fields(extra.get(comment_key, "")):
            in_comments.setdefault(key.lower(), text)
    for key, text in extra.items():
        if in_comments.get(key) != text:
            yield from ((key, line) for line in text.split("\n"))


def peak_lines(row: Row, *, annotated: bool = True) -> list[str]:
    pairs = zip(row["mz"], row["intensity"], strict=True)
    lines = [f"{mz} {intensity} ".replace(".0 ", " ")[:-1] for mz, intensity in pairs]
    if "e" in "".join(lines):
        lines = [" ".join(number_text(float(each)) for each in line.split()) for line in lines]
    if annotated and row.get("annotation"):
        return [annotated_line(*each) for each in zip(lines, row["annotation"], strict=True)]
    return lines


def annotated_line(line: str, annotation: str | None) -> str:
    if not annotation:
        return line
    text = " ".join(annotation.replace('"', "'").splitlines())
    return f'{line} "{text.encode(errors="replace").decode()}"'


def restore_annotations(record: RawRecord, listed: str | None) -> bool:
    """Put the annotations that an export lists in a field beside their peaks, if they fit."""
    if listed is not None:
        with suppress(ValueError, TypeError, AttributeError, RecursionError):
            pairs = zip(record.peak_text().split("\n"), json.loads(listed), strict=True)
            record.peak_lines = [annotated_line(*pair) for pair in pairs]
            return True
    return False
