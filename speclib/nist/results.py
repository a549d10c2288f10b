"""Reading SRCRESLT.TXT."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from speclib.files.sources import Source
from speclib.files.text import TextLines
from speclib.formats.fields import values
from speclib.support import feedback
from speclib.support.errors import FormatError, excerpt
from speclib_schema import tables

ALGORITHM = "nist"

_UNKNOWN = re.compile(r"Unknown:(.*?)(?:Compound in Library Factor\s*=\s*(\S+))?", re.IGNORECASE)
_HIT = re.compile(r"Hit\s*([0-9]{1,9})\s*:(.*)", re.IGNORECASE)
# `<<name>>;`, `Lib: <<name>>;` or `MF: 951;`. Text in brackets may hold any character.
_PART = re.compile(r"\s*+(?:([A-Za-z][\w .]*+):\s*+)?(?:<<(.*?)>>\s*+(?:;|\.?$)|([^;<]*+)(?:;|$))")
_NUMBERS = {
    "mf": "mf",
    "rmf": "rmf",
    "prob": "prob",
    "mw": "mw",
    "id": "spectrum_no",
    "ri": "library_ri",
}
_NOT_STATED = ("", "n/a")


class Unknown(NamedTuple):
    # MS Search cuts a long name short.
    name: str
    hits: list[dict[str, Any]]


def read_results(source: Source) -> list[Unknown]:
    with source.open() as stream:
        unknowns = _unknowns(TextLines(stream, source.name), source.name)
    if not unknowns:
        raise FormatError(
            f"{source.name}: no line starts with 'Unknown:', as MS Search's results do."
        )
    return unknowns


def _unknowns(lines: Iterable[str], file: str) -> list[Unknown]:
    unknowns: list[Unknown] = []
    factor = None
    for number, line in enumerate(lines, 1):
        try:
            if unknown := _UNKNOWN.fullmatch(line):
                unknowns.append(Unknown(unknown[1].strip(), []))
                factor = _number(unknown[2] or "")
            elif hit := _HIT.fullmatch(line):
                if not unknowns or int(hit[1]) != len(unknowns[-1].hits) + 1:
                    raise ValueError("a line is missing before it")
                fields = _hit_fields(hit[2].strip())
                unknowns[-1].hits.append(
                    fields | {"rank": int(hit[1]), "in_library_factor": factor}
                )
            elif line:
                feedback.warn(f"{file}:{number}: skipped {excerpt(line)}, which is no result.")
        except ValueError as error:
            raise FormatError(
                f"{file}:{number}: {excerpt(line)} cannot be read: {error}."
            ) from None
    return unknowns


def _hit_fields(text: str) -> dict[str, Any]:
    if not text.endswith((".", ";", ">>")):
        raise ValueError("it is cut off")
    fields: dict[str, Any] = {}
    unnamed, position = iter(("name", "formula")), 0
    while position < len(text):
        part = _PART.match(text, position)
        if part is None:
            raise ValueError("its brackets do not close")
        position, key = part.end(), (part[1] or "").lower()
        bare = (part[3] or "").removesuffix("." if part.end(3) == len(text) else "")
        value = part[2] or bare.rstrip()
        if part[2] is not None and not key:
            fields[next(unnamed, "")] = value or None
        elif key in _NUMBERS:
            fields[_NUMBERS[key]] = _number(value)
        elif key == "lib":
            fields["library"] = value
        elif key == "cas":
            reading = values.cas(value)
            fields["cas"] = reading.value if reading else value or None
    number = fields.get("spectrum_no")
    if number is not None and not number.is_integer():
        raise ValueError(f"the Id {number} is not a whole number")
    return fields | {
        "score": fields.get("mf"),
        "library_ri": fields.get("library_ri") or None,
        "spectrum_no": None if number is None else int(number),
    }


def _number(text: str) -> float | None:
    if text.lower() in _NOT_STATED:
        return None
    found = values.leading_number(text)
    # An index may be followed by a letter for its kind of column.
    if found is None or not re.fullmatch(r"-?[A-Za-z]?", found[1]) or abs(found[0]) > 1e15:
        raise ValueError(f"{excerpt(text)} is not a number")
    return found[0]


def check_answers(unknowns: Sequence[Unknown], names: Sequence[str], file: str) -> None:
    """Refuse results that are not those of the queries with these names, in this order."""
    if len(unknowns) != len(names):
        raise FormatError(f"{file} holds results for {len(unknowns)} spectra, not {len(names)}.")
    for unknown, name in zip(unknowns, names, strict=True):
        if not _comparable(name).startswith(_comparable(unknown.name)):
            raise FormatError(
                f"{file} has results for {excerpt(unknown.name)} where {excerpt(name)} should be."
            )


def _comparable(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def hit_table(unknowns: Sequence[Unknown], queries: pa.Table) -> pa.Table:
    rows = []
    stated = queries.drop_columns(["extra", *tables.PEAK_COLUMNS]).to_pylist()
    for number, (unknown, query) in enumerate(zip(unknowns, stated, strict=True), 1):
        for hit in unknown.hits:
            ours, theirs = query["retention_index"], hit["library_ri"]
            own = {"query_no": number, "algorithm": ALGORITHM, "query_file": query["query_file"]}
            own |= {
                f"query_{key}": query[key] for key in ("name", "precursor_mz", "retention_time")
            }
            rows.append(hit | own | {"delta_ri": ours - theirs if ours and theirs else None})
    return pa.Table.from_pylist(
        rows, pa.schema([*tables.HIT, *tables.NIST_COLUMNS, *tables.HIT_END])
    )
