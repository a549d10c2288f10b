"""What all readers of identifications share: typed values, derived columns and score names."""

import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from speclib.psm.enzymes import cleavage_columns, patterns_of
from speclib.support.arrays import MAX_MZ
from speclib.support.errors import FormatError, excerpt
from speclib_schema.psm import PSM, ROW_NUMBER, SITE_LISTS, STORED_PSM

NUMBER = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)$"
RESERVED = frozenset([*STORED_PSM.names, *SITE_LISTS, ROW_NUMBER])
_WHOLE_NUMBER = r"^[-+]?\d{1,18}(\.0*)?$"
_TRUE = ["true", "t", "1", "yes", "y", "wahr", "vrai"]
_FALSE = ["false", "f", "0", "no", "n", "falsch", "faux"]

# Says where a batch's row stands in its file, as in "run1.mzid:204".
Place = Callable[[int], str]


class NoIdentificationsError(FormatError):
    """The file is of another kind."""


@dataclass(frozen=True)
class ReadOptions:
    decoy_regex: re.Pattern[str] | None = None
    # A table's own header for each standard column.
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None


def further_name(name: str, is_taken: Callable[[str], bool]) -> str:
    """Put `param_` before the name of a score that would clash with another column."""
    while name.lower() in RESERVED or is_taken(name):
        name = f"param_{name}"
    return name


def text_field(name: str, means: str) -> pa.Field:
    """Describe a score that is still text, since its type depends on all files of an import.

    `means` is "param" (empty is a flag that is set), "cell" (a table's) or "text" (never typed).
    """
    return pa.field(name, pa.string(), metadata={"means": means})


def blank_to_null(texts: pa.Array) -> pa.Array:
    trimmed = pc.utf8_trim_whitespace(texts)
    return pc.if_else(pc.equal(trimmed, ""), None, trimmed)


def all_match(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(texts, pattern), min_count=0).as_py())


def as_numbers(values: pa.Array) -> pa.Array:
    """NaN becomes NULL: DuckDB ranks it above every number, so it would pass `score > 10`."""
    numbers = values.cast(pa.float64(), safe=False)
    return pc.if_else(pc.is_nan(numbers), None, numbers)


def first_false(mask: pa.Array) -> int | None:
    at: int = pc.index(mask, False).as_py()
    return None if at < 0 else at


def typed(texts: pa.Array, column: str, label: str, place: Place) -> pa.Array:
    """Give text the type of a standard column, or fail with the place of the first bad value."""
    kind = PSM.field(column).type
    if kind == pa.string():
        return texts

    def check(is_valid: pa.Array, wanted: str) -> None:
        if (at := first_false(is_valid)) is not None:
            value = excerpt(texts[at].as_py())
            raise FormatError(f"{place(at)}: {label} must be {wanted}, not {value}.")

    texts = blank_to_null(texts)
    if kind == pa.float64():
        check(pc.match_substring_regex(texts, NUMBER), "a number")
        return measurements(texts, column, label, place)
    if kind == pa.bool_():
        return _booleans(pc.utf8_lower(texts), column, check)
    check(pc.match_substring_regex(texts, _WHOLE_NUMBER), "a whole number")
    numbers = pc.replace_substring_regex(texts, r"^\+|\.0*$", "").cast(pa.int64())
    check(pc.less_equal(pc.abs(numbers), 2 ** (kind.bit_width - 1) - 1), "a smaller number")
    return numbers.cast(kind)


def measurements(values: pa.Array, column: str, label: str, place: Place) -> pa.Array:
    """Return the numbers of a standard column. Unlike a score, none may be infinite."""
    numbers = as_numbers(values)
    most = MAX_MZ if column.endswith("_mz") else sys.float_info.max
    if (at := first_false(pc.less_equal(pc.abs(numbers), most))) is not None:
        raise FormatError(f"{place(at)}: {label} is out of range: {numbers[at].as_py():g}.")
    return numbers


def _booleans(words: pa.Array, column: str, check: Callable[[pa.Array, str], None]) -> pa.Array:
    yes, no = ([*_TRUE, "decoy"], [*_FALSE, "target"]) if column == "is_decoy" else (_TRUE, _FALSE)
    check(pc.or_(pc.is_in(words, pa.array(yes + no)), words.is_null()), "true or false")
    return pc.if_else(words.is_null(), None, pc.is_in(words, pa.array(yes)))


def matches(texts: pa.Array, pattern: re.Pattern[str]) -> pa.Array:
    """Search each distinct text with Python's regular expressions. NULL does not match."""
    encoded = texts.dictionary_encode()
    found = [bool(pattern.search(text)) for text in encoded.dictionary.to_pylist()]
    return pa.array(found, pa.bool_()).take(encoded.indices).fill_null(False)


def base_name(location: str) -> str:
    return re.split(r"[/\\]", location.rstrip("/\\"))[-1]


def finished_batch(
    standard: Mapping[str, pa.Array],
    further: list[tuple[pa.Field, pa.Array]],
    engine: str = "",
    keeps_folders: bool = False,
) -> pa.RecordBatch:
    """Add the columns that follow from others, unless the file has its own.

    `spectrum_file` is still the run's whole location. runs.py shortens it unless `keeps_folders`.
    """
    peptides = standard["peptide"].dictionary_encode()
    cleavage = cleavage_columns(peptides.dictionary.to_pylist(), *patterns_of("trypsin"))
    columns = {name: values.take(peptides.indices) for name, values in cleavage.items()}
    ending = pc.extract_regex(standard["spectrum_id"], r"=(?P<number>-?\d{1,18})$")
    columns["acquisition_num"] = pc.struct_field(ending, "number").cast(pa.int64())
    if "modification" in standard:
        columns["modified"] = standard["modification"].is_valid()
    if "experimental_mz" in standard and "calculated_mz" in standard:
        measured, calculated = standard["experimental_mz"], standard["calculated_mz"]
        divisor = pc.if_else(pc.equal(calculated, 0), None, calculated)
        error = pc.divide(pc.multiply(1e6, pc.subtract(measured, calculated)), divisor)
        columns["ppm_error"] = pc.if_else(pc.is_finite(error), error, None)
    columns |= standard
    pairs = [*((each, columns[each.name]) for each in PSM if each.name in columns), *further]
    notes = {"engine": engine, "keeps_folders": "yes" if keeps_folders else ""}
    schema = pa.schema([each for each, _ in pairs], notes)
    return pa.record_batch([values for _, values in pairs], schema=schema)
