"""A profile spectrum as two columns of text: m/z, then intensity."""

import io
import re
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from speclib.files import limits
from speclib.files.delimited import cells_of
from speclib.files.text import TextLines
from speclib.maldi.formats.profile import EmptySpectrumError, NotASpectrumError
from speclib.support import feedback
from speclib.support.arrays import Floats, floats_of
from speclib.support.errors import FormatError, excerpt

_SEPARATORS = ("\t", ";", "|", ",", " ")
_MOST_HEADING_LINES = 200
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_NUMBERS_ONLY = re.compile(r"""[-+eE.,;|"'\s]*[0-9][-+0-9eE.,;|"'\s]*""")
_MZ_HEADING = re.compile(r"(?i)(m/?z|mass)( ?[(\[].*)?")
_INTENSITY_HEADING = re.compile(r"(?i)(intensity|intens\.?|int|counts?)( ?[(\[].*)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


def read_columns(stream: IO[bytes], name: str) -> tuple[Floats, Floats]:
    """Read the points. Text above them is a heading; any other odd line is an error."""
    text = TextLines(stream, name).whole("the spectrum", limits.SCAN_BYTES)
    if text.count("\n") >= (last := limits.PROFILE_POINTS + _MOST_HEADING_LINES):
        raise limits.LimitError.of(
            f"{name}:{last}", "the spectrum", limits.PROFILE_POINTS, "points"
        )
    first, separator, body = _below_heading(_named_columns(text, name), name)
    return plain_columns(body, separator) or columns_by_line(body, separator, name, first)


def _named_columns(text: str, name: str) -> str:
    """If a header puts m/z and intensity elsewhere than first and alone, keep just those two."""
    for at, line in enumerate(text.split("\n", _MOST_HEADING_LINES)[:_MOST_HEADING_LINES]):
        if _NUMBERS_ONLY.fullmatch(line):
            continue
        for separator in _SEPARATORS[:-1]:
            header = cells_of(line, separator)
            mz, intensity = (
                [place for place, cell in enumerate(header) if heading.fullmatch(cell)]
                for heading in (_MZ_HEADING, _INTENSITY_HEADING)
            )
            is_named = len(mz) == len(intensity) == 1
            if is_named and (mz + intensity != [0, 1] or any(header[2:])):
                return _two_of(text, name, at + 1, separator, len(header), mz + intensity)
    return text


def _two_of(text: str, name: str, heading: int, separator: str, width: int, kept: list[int]) -> str:
    """Rewrite a table with two of its columns. Every line keeps its number."""
    rows = [""] * heading
    for number, line in enumerate(text.split("\n")[heading:], heading + 1):
        cells = cells_of(line, separator)
        if any(cells) and len(cells) != width:
            raise FormatError(f"{name}:{number}: has {len(cells)} cells instead of {width}.")
        rows.append("\t".join(cells[at] for at in kept) if any(cells) else "")
    return "\n".join(rows)


def _below_heading(text: str, name: str) -> tuple[int, str, str]:
    """Return the line number of the first point, its separator, and the text from there on."""
    if not text.strip():
        raise EmptySpectrumError(f"{name}: the file is empty.")
    lines = text.split("\n", _MOST_HEADING_LINES)
    numeric: list[int] = []
    for at, line in enumerate(lines[:_MOST_HEADING_LINES]):
        if not _NUMBERS_ONLY.fullmatch(line):
            continue
        numeric.append(at)
        # "2000,5 17" is two cells, and so is "2000, 17": the first split into numbers decides.
        for separator in _SEPARATORS:
            cells = _cells(line, separator)
            if len(cells) == 2 and all(map(_NUMBER.fullmatch, cells)):
                # A title may be a lone number or a date. More such lines are data gone wrong.
                if len(numeric) > 3:
                    raise _not_a_point(name, numeric[0] + 1, lines[numeric[0]])
                above = _cells(lines[at - 1], separator) if at else []
                if len(above) <= 2 and any(map(_NUMBER.fullmatch, above)):
                    feedback.warn(
                        f"{name}:{at}: {excerpt(lines[at - 1])} is no point, and is skipped."
                    )
                return at + 1, separator, "\n".join(lines[at:])
    if len(numeric) > 3:
        raise _not_a_point(name, numeric[0] + 1, lines[numeric[0]])
    raise NotASpectrumError(
        f"{name}: is not a spectrum (two columns of numbers, mzML, mzXML or Bruker flex)."
    )


def _cells(line: str, separator: str) -> list[str]:
    """Split a line, without the empty cells that a spreadsheet leaves."""
    return [cell for cell in cells_of(line, separator) if cell]


def plain_columns(body: str, separator: str) -> tuple[Floats, Floats] | None:
    """Parse in bulk, or return None if the text holds anything but two plain numbers a line."""
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(body.encode()),
            pyarrow.csv.ReadOptions(column_names=["mz", "intensity"], use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(
                column_types={"mz": pa.float64(), "intensity": pa.float64()}, null_values=[]
            ),
        )
    except pa.ArrowInvalid:
        return None
    mz, intensity = floats_of(table["mz"]), floats_of(table["intensity"])
    return (mz, intensity) if np.isfinite(mz).all() and np.isfinite(intensity).all() else None


def columns_by_line(body: str, separator: str, name: str, first: int) -> tuple[Floats, Floats]:
    rows: list[tuple[int, list[str]]] = []
    for number, line in enumerate(body.split("\n"), first):
        cells = _cells(line, separator)
        if not cells or cells[0].startswith("#"):
            continue
        if len(cells) != 2 or not all(map(_NUMBER.fullmatch, cells)):
            raise _not_a_point(name, number, line)
        rows.append((number, cells))
    _check_commas(rows, name)
    points = np.array([float(cell.replace(",", ".")) for _, cells in rows for cell in cells])
    return points[0::2], points[1::2]


def _check_commas(rows: list[tuple[int, list[str]]], name: str) -> None:
    """Refuse commas that may group thousands instead of marking decimals."""
    with_comma = [(number, cell) for number, cells in rows for cell in cells if "," in cell]
    if not with_comma:
        return
    has_points = any("." in cell for _, cells in rows for cell in cells)
    if has_points or all(_THOUSANDS.fullmatch(cell) for _, cell in with_comma):
        number, cell = with_comma[0]
        raise FormatError(
            f"{name}:{number}: the comma in {excerpt(cell)} may mark decimals or thousands. "
            "Save the file with one decimal mark and no thousands separators."
        )


def _not_a_point(name: str, number: int, line: str) -> FormatError:
    return FormatError(
        f"{name}:{number}: expected two numbers, m/z and intensity, with no thousands "
        f"separators, but found {excerpt(line.strip())}."
    )
