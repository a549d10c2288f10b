"""Writing spectra as MSP, MGF or Parquet."""

import functools
import json
import re
from collections.abc import Callable, Iterable, Iterator

import pyarrow as pa

from speclib.files.tables import encoded_parquet
from speclib.formats.fields.keys import ANNOTATIONS_KEY, COMMENT_KEYS
from speclib.formats.peaks import is_peak_line
from speclib.formats.readers.mgf import adduct_in_name
from speclib.formats.rows import Row, column_fields, extra_fields, number_text, peak_lines
from speclib.support import feedback
from speclib.support.errors import counted, excerpt

_NIST_LIMITS = {"name": 511, "comment": 1023, "comments": 1023, "formula": 23}
_MGF_KEYS = {
    "synonyms": "SYNONYM",
    "cas": "CAS",
    "accession": "SPECTRUMID",
    "adduct": "ADDUCT",
    "precursor_mz": "PEPMASS",
    "ion_mode": "IONMODE",
    "ms_level": "MSLEVEL",
    "retention_time": "RTINSECONDS",
}
_MGF_CHARGE = re.compile(r"[1-9][0-9]*[+-]?|[+-][1-9][0-9]*")
_LINE_BREAKS = re.compile("[\0\n\r\v\f\x1c-\x1e\x85\u2028\u2029]+")

# Takes a problem and the name of the spectrum that has it.
Complain = Callable[[str, str], None]


def encoded_spectra(
    batches: Iterable[pa.Table], schema: pa.Schema, file_format: str
) -> Iterator[bytes]:
    """Yield the file, piece by piece."""
    if file_format == "parquet":
        yield from encoded_parquet(batches, schema)
        return

    counts: dict[str, int] = {}
    examples: dict[str, str] = {}

    def complain(problem: str, name: str) -> None:
        counts[problem] = counts.get(problem, 0) + 1
        examples.setdefault(problem, name)

    record_text = _msp_record if file_format == "msp" else _mgf_record
    for batch in batches:
        for piece in batch.to_batches(512):
            yield "".join(record_text(row, complain) for row in piece.to_pylist()).encode()
    for problem, count in counts.items():
        feedback.warn(
            f"{problem}: {counted(count, 'time')}, first in {excerpt(examples[problem])}."
        )


def _msp_record(row: Row, complain: Complain) -> str:
    fields = [(key, text) for _, key, text in column_fields(row)]
    fields += [
        (key.capitalize() if key in COMMENT_KEYS else key, text) for key, text in extra_fields(row)
    ]
    for key, text in fields:
        if len(text) > (limit := _NIST_LIMITS.get(key.lower(), len(text))):
            problem = f"{key} is longer than the {limit:,} characters that NIST MS Search reads"
            complain(problem, row["name"])
    # matchms takes a peak line with a colon for a field, and then loses the spectrum.
    has_colon = any(":" in text for text in row.get("annotation") or () if text)
    if has_colon:
        fields.append((ANNOTATIONS_KEY, json.dumps(row["annotation"])))
    lines = [*_field_lines(fields, ": ", row["name"], complain), f"Num Peaks: {len(row['mz'])}"]
    return "\n".join([*lines, *peak_lines(row, annotated=not has_colon), "", ""])


def _mgf_record(row: Row, complain: Complain) -> str:
    extra = list(extra_fields(row))
    fields = [] if any(key == "title" for key, _ in extra) else [("TITLE", row["name"])]
    for column, key, text in column_fields(row):
        if column == "retention_time":
            text = number_text(float(f"{row[column] * 60:.15g}"))
        elif column == "ms_level":
            text = str(row[column])
        fields.append((_MGF_KEYS.get(column, key.upper()), text))
    if row.get("adduct") is None and adduct_in_name(row["name"]):
        fields.append(("ADDUCT", "N/A"))
    for key, text in extra:
        # Other programs stop at a CHARGE that is not a number with a sign.
        if key == "charge" and not _MGF_CHARGE.fullmatch(text):
            complain("A charge that MGF cannot hold was written as STATED_CHARGE", row["name"])
            key = "stated_charge"
        fields.append((key.upper() if key.isascii() else key, text))
    # They also take a third column for the fragment's charge.
    if row.get("annotation"):
        fields.append((ANNOTATIONS_KEY.upper(), json.dumps(row["annotation"])))
    lines = _field_lines(fields, "=", row["name"], complain)
    return "\n".join(["BEGIN IONS", *lines, *peak_lines(row, annotated=False), "END IONS", "", ""])


def _field_lines(
    fields: list[tuple[str, str]], separator: str, name: str, complain: Complain
) -> list[str]:
    lines = []
    for key, text in fields:
        safe_key = _safe_key(key, separator)
        if safe_key != key:
            complain(f"The key {excerpt(key)} was written as {excerpt(safe_key)}", name)
        if not text.isprintable() and _LINE_BREAKS.search(text):
            complain("A line break in a value was written as a space", name)
            text = _LINE_BREAKS.sub(" ", text)
        lines.append(f"{safe_key}{separator}{text}")
    return lines


@functools.lru_cache(maxsize=4096)
def _safe_key(key: str, separator: str) -> str:
    """Change a key that would split elsewhere, or pass for a peak, a remark or a MassBank tag."""
    splits = "=" if separator == "=" else r":| =|(?<=^[a-zA-Z]{2})\$"
    safe = re.sub(splits, "_", _LINE_BREAKS.sub(" ", key))
    return f"_{safe}" if safe[:1] in "#;!/" or is_peak_line(f"{safe}{separator}") else safe
