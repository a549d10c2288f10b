"""Giving the batches of several files one schema: a name and a type for each score."""

from collections.abc import Iterable, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from speclib.psm.formats import columns
from speclib.support import feedback
from speclib.support.errors import FormatError
from speclib_schema.psm import PSM, SITE_LISTS

# Stands for a term that is present with no value, until its column's type is settled.
_FLAG = pa.binary(1)
# A double holds 15 digits, so a longer whole number in a table is an identifier.
_LONG_DIGITS = r"^\d{16,}$"


def _text_meaning(field: pa.Field) -> str | None:
    means = (field.metadata or {}).get(b"means")
    return None if means is None else str(means.decode())


def column_types(batch: pa.RecordBatch) -> dict[str, pa.DataType]:
    """Return the narrowest type that holds each column of a batch."""
    pairs = zip(batch.schema, batch.columns, strict=True)
    return {field.name: _narrowest(field, values) for field, values in pairs}


def _narrowest(field: pa.Field, values: pa.Array) -> pa.DataType:
    means = _text_meaning(field)
    if means in (None, "text"):
        return field.type
    texts = columns.blank_to_null(values).drop_null()
    if not len(texts):
        return _FLAG if means == "param" else pa.null()
    if columns.all_match(texts, columns.NUMBER):
        is_id = means == "cell" and pc.any(pc.match_substring_regex(texts, _LONG_DIGITS)).as_py()
        return pa.string() if is_id else pa.float64()
    if means == "cell" and columns.all_match(texts, "(?i)^(true|false)$"):
        return pa.bool_()
    return pa.string()


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


class Merger:
    """First `add` the types of every file, and then `convert` their batches."""

    def __init__(self) -> None:
        self._types: dict[str, set[pa.DataType]] = {}
        self._spellings: dict[str, str] = {}

    def add(self, file: str, batches: Iterable[Mapping[str, pa.DataType]]) -> dict[str, str]:
        """Return the name that each of a file's columns gets."""
        names: dict[str, str] = {}

        def is_taken(name: str) -> bool:
            return self._spellings.get(name.lower(), name) != name or name in names.values()

        for types in batches:
            for own, kind in types.items():
                if own not in names:
                    is_ours = own in PSM.names or own in SITE_LISTS
                    names[own] = own if is_ours else columns.further_name(own, is_taken)
                    self._spellings[names[own].lower()] = names[own]
                    if names[own] != own:
                        feedback.warn(
                            f"{file}: {own!r} is stored as {names[own]!r}, since SQL cannot tell "
                            f"it from {self._spellings.get(own.lower(), own)!r}."
                        )
                self._types.setdefault(names[own], set()).add(kind)
        return names

    def schema(self) -> pa.Schema:
        further = [(name, self._settled(name)) for name in self._types if name not in PSM.names]
        return pa.schema([*(each for each in PSM if each.name in self._types), *further])

    def _settled(self, name: str) -> pa.DataType:
        kinds = self._types[name] - {pa.null(), _FLAG}
        if not kinds:
            return pa.bool_() if _FLAG in self._types[name] else pa.float64()
        if len(kinds) == 1:
            return kinds.pop()
        if all(map(_is_number, kinds)):
            return pa.float64()
        if any(map(pa.types.is_nested, kinds)):
            raise FormatError(f"The column {name!r} holds lists in only some of the files.")
        feedback.warn(f"Only some values of {name!r} are of one type, so all are stored as text.")
        return pa.string()


def convert(batch: pa.RecordBatch, names: Mapping[str, str], schema: pa.Schema) -> pa.RecordBatch:
    own = {names[field.name]: (field, batch[field.name]) for field in batch.schema}
    arrays = [
        _converted(*own[each.name], each.type)
        if each.name in own
        else pa.nulls(len(batch), each.type)
        for each in schema
    ]
    return pa.record_batch(arrays, schema=schema)


def _converted(field: pa.Field, values: pa.Array, kind: pa.DataType) -> pa.Array:
    if values.type == kind:
        return values
    if values.type != pa.string():
        return values.cast(kind, safe=False)
    if kind == pa.bool_() and _text_meaning(field) == "param":
        return pc.if_else(values.is_valid(), True, None)
    texts = columns.blank_to_null(values)
    if texts.null_count == len(texts):
        return pa.nulls(len(texts), kind)
    return columns.as_numbers(texts) if kind == pa.float64() else texts.cast(kind)
