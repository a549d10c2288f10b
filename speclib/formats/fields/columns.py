"""Reading a record's fields, NIST tags and comments into columns."""

from dataclasses import dataclass

from speclib.chemistry.adducts import mode_of_adduct
from speclib.files import limits
from speclib.formats.fields import values
from speclib.formats.fields.chains import may_be_two_stages
from speclib.formats.fields.comments import comment_fields
from speclib.formats.fields.field import IN_COMMENT, Field, cached_field, read_value
from speclib.formats.fields.keys import COMMENT_KEYS, look_up
from speclib.formats.fields.kinds import names_ionization
from speclib.formats.fields.values import MISSING, Reading
from speclib.formats.records import WARNING, RawRecord, Record
from speclib.support.errors import excerpt
from speclib.support.options import check_choice, check_switches

# The keys that tell the ion mode where neither it nor an adduct is stated.
MODE_HINTS = {"ionization": values.ion_mode, "charge": values.mode_of_charge}
_CHECKED_BY_CURATION = ("formula", "inchi", "smiles", "adduct")
_NEVER_FROM_COMMENTS = ("name", "synonyms", "num_peaks")


@dataclass(frozen=True)
class ReadOptions:
    parse_comments: bool = True
    # The unit of retention times that state none.
    rt_unit: str = "min"

    def __post_init__(self) -> None:
        check_choice("rt_unit", self.rt_unit, ("min", "s"))
        check_switches(self)


def read_columns(raw: RawRecord, options: ReadOptions) -> Record:
    """Fill the columns. Until the peaks are read, `num_peaks` is the declared count."""
    record = Record(raw.file, raw.line, {"kind": raw.kind} if raw.kind else {}, {})
    found, extra, fields = record.values, record.extra, raw.fields
    synonyms: dict[object, None] = {}
    repeats: dict[str, list[str]] = {}
    # Columns that are stated twice, or not plainly.
    unsettled: dict[str, None] = {"retention_time": None} if options.rt_unit == "s" else {}
    for key, text, column, value, _ in fields:
        if column is None:
            if text and key.lower in extra:
                repeats.setdefault(key.lower, []).append(text)
            elif text:
                extra[key.lower] = text
        elif column == "synonyms":
            synonyms[value] = None
        elif value is None or column in found:
            unsettled[column] = None
        else:
            found[column] = value
    for repeated, texts in repeats.items():
        record.keep(repeated, "\n".join(texts))
    if options.parse_comments and not extra.keys().isdisjoint(COMMENT_KEYS):
        from_comments = _read_comments(record)
        fields = fields + from_comments
        for field in from_comments:
            if field.column not in found or field.column in _CHECKED_BY_CURATION:
                unsettled[str(field.column)] = None
    # The name goes first, since notes carry it.
    for column in sorted(unsettled, key=lambda column: column != "name"):
        statements = [each for each in fields if each.column == column]
        if len(statements) > limits.STATEMENTS:
            raw.refuse("repeated field", f"it states {column} more than {limits.STATEMENTS} times")
        else:
            _settle(record, column, statements, options)

    synonyms.pop(None, None)
    synonyms.pop(found.get("name"), None)
    found["synonyms"] = list(synonyms)
    if found.get("ms_level", 0) > 2:
        _drop_doubtful_precursor(record, fields)
    _settle_ion_mode(record)
    for field in fields:
        if field.column == "ion_mode" and field.value and names_ionization(field.text):
            extra.setdefault("ionization", field.text)
    return record


def _read_comments(record: Record) -> list[Field]:
    """Return the pieces that may fill a column, and add those without one to `extra`."""
    fields = []
    for comment in [record.extra[key] for key in COMMENT_KEYS if key in record.extra]:
        for key_text, text in comment_fields(comment):
            key = look_up(key_text)
            if key.column is None:
                if key.bare not in COMMENT_KEYS:
                    record.extra.setdefault(key.lower, text)
            elif key.column not in _NEVER_FROM_COMMENTS:
                fields.append(cached_field(key_text, text, IN_COMMENT))
    return fields


def _settle(record: Record, column: str, fields: list[Field], options: ReadOptions) -> None:
    """Take the valid value of highest precedence, and keep the others."""
    record.values.pop(column, None)
    for field in sorted(fields, key=lambda each: (each.origin, each.key.rank)):
        reading = read_value(field.key, field.text, options.rt_unit == "s")
        if reading == MISSING:
            continue
        if reading is None or column in record.values:
            _keep_unused(record, column, field, reading)
            continue
        record.values[column] = reading.value
        if reading.is_partial and field.origin != IN_COMMENT:
            message = f"{field.key.lower} {excerpt(field.text)} was read as {reading.value}"
            record.set_aside(column, field.text, f"{column} shortened", message)


def _keep_unused(record: Record, column: str, field: Field, reading: Reading | None) -> None:
    """Keep a statement that is invalid, or that lost to another."""
    key, text = field.key, field.text
    if reading and reading.value == record.values[column] and not reading.is_partial:
        return
    if reading and column in _CHECKED_BY_CURATION:
        record.fallbacks += ((column, str(reading.value)),)
    if field.origin == IN_COMMENT:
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


def _drop_doubtful_precursor(record: Record, fields: list[Field]) -> None:
    for field in fields:
        is_used = field.column == "precursor_mz" and field.value == record.values.get(field.column)
        if is_used and field.value and may_be_two_stages(field.text):
            del record.values["precursor_mz"]
            message = (
                f"{field.key.lower} {excerpt(field.text)} may be one m/z or two; "
                "write decimals with a point, and stages with a slash"
            )
            record.keep_once("stated_precursor_mz", field.text)
            record.note(WARNING, "ambiguous comma", message)


def _settle_ion_mode(record: Record) -> None:
    stated_mode = record.values.get("ion_mode")
    spelling = next(filter(mode_of_adduct, record.candidates("adduct")), None)
    mode = mode_of_adduct(spelling) if spelling else None
    if mode and stated_mode and mode != stated_mode:
        message = f"the ion mode is {stated_mode}, but the adduct is {spelling}"
        record.note(WARNING, "ion mode contradicts adduct", message)
    elif mode:
        record.values["ion_mode"] = mode
    elif not stated_mode:
        for key, read in MODE_HINTS.items():
            if key in record.extra and (reading := read(record.extra[key])):
                record.values.setdefault("ion_mode", reading.value)
