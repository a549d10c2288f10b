"""One field of a record, read by itself."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

from speclib.chemistry.adducts import parse_adduct
from speclib.formats.fields import chains, values
from speclib.formats.fields.keys import Key, look_up
from speclib.formats.fields.values import MISSING, Reading

_PARSERS: dict[str | None, Callable[[str], Reading | None]] = {
    "exact_mass": values.positive_number,
    "mw": values.positive_number,
    "precursor_mz": chains.precursor_mz,
    "cas": values.cas,
    "inchikey": values.inchikey,
    "inchi": values.inchi,
    "smiles": values.smiles,
    "ion_mode": values.ion_mode,
    "ms_level": values.ms_level,
    "retention_index": values.retention_index,
    "splash": values.splash,
    "num_peaks": values.peak_count,
}
# Columns that hold any text as it is, unless it says "missing".
TEXT_COLUMNS = ("adduct", "instrument_type", "collision_energy", "accession")
_NIST_TAGS = {
    "03": "precursor_type",
    "04": "precursor_mz",
    "05": "collision_energy",
    "06": "instrument_type",
    "11": "ion_mode",
}
# How a synonym starts that may be a NIST tag or one of Golm's fields.
FIELD_IN_SYNONYM = r"\$:|RI[: ]|MST|METB|MET_|GMD "
_GOLM_FIELD = re.compile(rf"(?={FIELD_IN_SYNONYM})([^:]*): (.*)")
_UNKNOWN_ADDUCT = re.compile(r"\[ *M *[+-] *\? *\] *[+-]")

# Where a value was stated, in falling precedence. What a file has only worked out ranks with its
# comments: it fills a gap, and loses without a note.
IN_FIELD, IN_TAG, IN_COMMENT = range(3)


class Field(NamedTuple):
    key: Key
    text: str
    # The key's column, repeated here because a reader's innermost loop needs it.
    column: str | None
    # Set only if the text is valid for its column, and says nothing more.
    value: object
    origin: int


def new_field(key_text: str, text: str, origin: int = IN_FIELD) -> Field:
    key = look_up(key_text)
    if key.column is None:
        return Field(key, text, None, None, origin)
    if key.column == "synonyms":
        # NIST and Golm write fields as synonyms: `$:03[M+H]+`, `RI: 986,12`.
        if text.startswith("$:"):
            tag = _NIST_TAGS.get(text[2:4])
            return new_field(tag, text[4:].strip(), IN_TAG) if tag else new_field("nist_tag", text)
        if golm := _GOLM_FIELD.fullmatch(text):
            return new_field(golm[1].strip(), golm[2].strip(), origin)
    reading = read_value(key, text)
    value = None if reading is None or reading.is_partial else reading.value
    return Field(key, text, key.column, value, origin)


# Neighbouring records repeat most of their fields.
cached_field = functools.lru_cache(maxsize=4096)(new_field)


def ion_field(text: str) -> Field:
    """Read an adduct where SIRIUS and MS-FINDER also write `[M+?]+`, `1-` or `Positive`."""
    if not parse_adduct(text):
        if _UNKNOWN_ADDUCT.fullmatch(text):
            return new_field("polarity", text[-1])
        if mode := values.mode_of_charge(text) or values.ion_mode(text):
            return new_field("polarity", str(mode.value))
    return new_field("ion type", text)


def read_value(key: Key, text: str, bare_is_seconds: bool = False) -> Reading | None:
    """Read a text for its key's column. None means that it is invalid."""
    column = key.column
    if values.is_missing(text) and not (text and column == "name"):
        return Reading(text) if (column, text) == ("formula", "Na") else MISSING
    if column == "retention_time":
        return values.retention_time(text, key.unit == "s" if key.unit else bare_is_seconds)
    reading = _PARSERS.get(column, Reading)(text)
    # mzmine's list of stages outranks the precursor only where there are several.
    if key.bare == "msnprecursormzs" and not (reading and reading.is_partial):
        return MISSING
    return reading
