"""Reading a record's fields, NIST tags and comments into columns."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass

from speclib.chemistry.adducts import parse_adduct
from speclib.errors import excerpt
from speclib.formats import values
from speclib.formats.comments import comment_fields
from speclib.formats.keys import COMMENT_KEYS, Key, look_up
from speclib.formats.records import WARNING, RawRecord, Record
from speclib.formats.values import MISSING, Reading
from speclib.options import check_choice, check_switches

_PARSERS: dict[str, Callable[[str], Reading | None]] = {
    "exact_mass": values.positive_number,
    "mw": values.positive_number,
    "precursor_mz": values.positive_number,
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
_CHECKED_BY_CURATION = ("formula", "inchi", "smiles", "adduct")
_NEVER_FROM_COMMENTS = ("name", "synonyms", "num_peaks")

_NIST_TAGS = {
    "03": "precursor_type",
    "04": "precursor_mz",
    "05": "collision_energy",
    "06": "instrument_type",
    "11": "ion_mode",
}
_GOLM_FIELD = re.compile(r"((?:RI(?=[: ])|MST|METB|MET_|GMD )[^:]*): (.*)")

# Where a value was stated, in falling precedence.
_FIELD, _TAG, _COMMENT = range(3)
_Statement = tuple[int, Key, str]


@dataclass(frozen=True)
class ReadOptions:
    parse_comments: bool = True
    # The unit of retention times that state none.
    rt_unit: str = "min"

    def __post_init__(self) -> None:
        check_choice("rt_unit", self.rt_unit, ("min", "s"))
        check_switches(self)


def read_fields(raw: RawRecord, options: ReadOptions) -> Record:
    """Fill the columns. Until the peaks are read, `num_peaks` is the declared count."""
    record = Record(raw.file, raw.line)
    stated: dict[str, list[_Statement]] = {"name": []}
    for key_text, text in raw.fields:
        if not text:
            continue
        key, origin = look_up(key_text), _FIELD
        if key.column == "synonyms":
            origin, key, text = _field_in_synonym(key, text)
        if key.column is None:
            record.keep(key.lower, text)
        elif key.column in stated:
            stated[key.column].append((origin, key, text))
        else:
            stated[key.column] = [(origin, key, text)]
    if options.parse_comments:
        _add_comment_fields(record, stated)

    synonyms = dict.fromkeys(text for _, _, text in stated.pop("synonyms", ()))
    bare_is_seconds = options.rt_unit == "s"
    for column, statements in stated.items():
        if len(statements) > 1:
            statements.sort(key=lambda each: (each[0], each[1].rank))
        for origin, key, text in statements:
            reading = _read(key, text, bare_is_seconds)
            if reading and reading.value is not None and column not in record.values:
                record.values[column] = reading.value
                if reading.is_partial and origin != _COMMENT:
                    message = f"{key.lower} {excerpt(text)} was read as {reading.value}"
                    record.set_aside(column, text, f"{column} shortened", message)
            elif reading != MISSING:
                _keep_unused(record, column, (origin, key, text), reading)

    name = record.values.get("name")
    record.values["synonyms"] = [
        text for text in synonyms if text != name and not values.is_missing(text)
    ]
    _settle_ion_mode(record)
    return record


def _field_in_synonym(key: Key, text: str) -> _Statement:
    """NIST and Golm write fields as synonyms: `$:03[M+H]+`, `RI: 986,12`."""
    if text.startswith("$:"):
        if text[2:4] in _NIST_TAGS:
            return _TAG, look_up(_NIST_TAGS[text[2:4]]), text[4:].strip()
        return _FIELD, look_up("nist_tag"), text
    if golm := _GOLM_FIELD.fullmatch(text):
        return _FIELD, look_up(golm[1].strip()), golm[2].strip()
    return _FIELD, key, text


def _add_comment_fields(record: Record, stated: dict[str, list[_Statement]]) -> None:
    comments = [record.extra[key] for key in COMMENT_KEYS if key in record.extra]
    for comment in comments:
        for key_text, text in comment_fields(comment):
            key = look_up(key_text)
            if key.column is None:
                if key.bare not in COMMENT_KEYS:
                    record.extra.setdefault(key.lower, text)
            elif key.column not in _NEVER_FROM_COMMENTS:
                stated.setdefault(key.column, []).append((_COMMENT, key, text))


@functools.lru_cache(maxsize=4096)
def _read(key: Key, text: str, bare_is_seconds: bool) -> Reading | None:
    is_sodium = key.column == "formula" and text == "Na"
    if key.column != "name" and not is_sodium and values.is_missing(text):
        return MISSING
    if key.column == "retention_time":
        in_seconds = key.bare == "rtinseconds" or (bare_is_seconds and key.bare != "rtinminutes")
        return values.retention_time(text, in_seconds)
    return _PARSERS.get(key.column or "", values.text)(text)


def _keep_unused(
    record: Record, column: str, statement: _Statement, reading: Reading | None
) -> None:
    """Keep a statement that is invalid, or that lost to another."""
    origin, key, text = statement
    if reading and reading.value == record.values[column]:
        return
    if reading and column in _CHECKED_BY_CURATION:
        record.fallbacks.setdefault(column, []).append(str(reading.value))
    if origin == _COMMENT:
        return  # The whole comment is kept.
    if reading is None:
        message = f"{key.lower} {excerpt(text)} is not a valid {column}"
        record.set_aside(column, text, f"invalid {column}", message)
    elif column in ("name", "accession", "instrument_type") and key.rank > 0:
        # A title beside a name is a field of its own, not a contradiction.
        record.keep(key.lower, text)
    else:
        message = f"{key.lower} {excerpt(text)} differs from {record.values[column]}, which is used"
        record.set_aside(column, text, f"second {column}", message)


def _settle_ion_mode(record: Record) -> None:
    stated_mode, spelling = record.values.get("ion_mode"), record.values.get("adduct")
    adduct = parse_adduct(spelling) if spelling else None
    if adduct and stated_mode and adduct.ion_mode != stated_mode:
        message = f"the ion mode is {stated_mode}, but the adduct is {spelling}"
        record.note(WARNING, "ion mode contradicts adduct", message)
    elif adduct:
        record.values["ion_mode"] = adduct.ion_mode
    elif not stated_mode:
        ionization = values.ion_mode(record.extra.get("ionization", ""))
        if reading := ionization or values.mode_of_charge(record.extra.get("charge", "")):
            record.values["ion_mode"] = reading.value
