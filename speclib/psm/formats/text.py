"""Reading identifications from a text table, as programs and spreadsheets save it."""

import itertools
from collections.abc import Callable, Iterator
from typing import IO, cast

import pyarrow as pa
import pyarrow.compute as pc

from speclib.files import limits
from speclib.files.delimited import DELIMITERS, cells_of, untrimmed_lines
from speclib.psm.formats import columns
from speclib.psm.formats.engines import engine_of
from speclib.psm.formats.tables import TableLayout, standard_places
from speclib.psm.formats.text_rows import Ending, Row, TextRows
from speclib.support import feedback
from speclib.support.errors import FormatError, excerpt

_BATCH_ROWS = 16_384
_BATCH_CHARACTERS = 32_000_000
_MOST_TITLE_LINES = 50
_NO_VALUE = pa.array(["", "NA", "N/A", "n/a", "#N/A", "NULL", "null"])
_NUMBER_WITH_EITHER_MARK = columns.NUMBER.replace(r"\.", "[.,]")
# 1,234 may be a thousand and more. 0,123 and 12,5 may not.
_GROUPED = r"^[-+]?[1-9]\d{0,2},\d{3}$"


def read_text_table(
    stream: IO[bytes],
    name: str,
    options: columns.ReadOptions,
    on_bytes: Callable[[int], None] = lambda size: None,
) -> Iterator[pa.RecordBatch]:
    ending = Ending(stream)
    lines = untrimmed_lines(cast(IO[bytes], ending), name, on_bytes)
    head = list(itertools.islice(lines, _MOST_TITLE_LINES))
    header_line, delimiter = _find_header(head, name, options)
    headers = cells_of(head[header_line - 1], delimiter)
    layout = TableLayout(headers, name, f"{name}:{header_line}", options)
    numbers = _Numbers(headers, [n for n in range(len(headers)) if n not in layout.texts], options)
    reader = TextRows(layout, headers, name, delimiter, ending)
    rows = reader.rows(itertools.chain(head, lines), header_line)
    while chunk := _next_batch(rows):

        def place(at: int, chunk: list[Row] = chunk) -> str:
            return f"{name}:{chunk[at][0]}"

        arrays = [_cells(each) for each in zip(*(row[1] for row in chunk), strict=True)]
        numbers.use_points(arrays, place)
        runs = pa.array([row[2] for row in chunk], pa.string()) if layout.engine.run_line else None
        yield layout.batch(arrays, place, "cell", runs)


def _next_batch(rows: Iterator[Row]) -> list[Row]:
    batch, size = [], 0
    for row in itertools.islice(rows, _BATCH_ROWS):
        batch.append(row)
        if (size := size + len("".join(row[1]))) > _BATCH_CHARACTERS:
            break
    return batch


def _cells(texts: tuple[str, ...]) -> pa.Array:
    trimmed = pc.utf8_trim_whitespace(pa.array(texts, pa.string()))
    return pc.if_else(pc.is_in(trimmed, _NO_VALUE), None, trimmed)


def _find_header(head: list[str], name: str, options: columns.ReadOptions) -> tuple[int, str]:
    """Choose the line and delimiter that show the most known columns. Titles may come before."""
    candidates = [
        (_known_columns(cells[: limits.COLUMNS], options), -number, len(cells), delimiter)
        for number, line in enumerate(head, 1)
        for delimiter in DELIMITERS
        if len(cells := cells_of(line, delimiter)) > 1
    ]
    if not candidates or max(candidates)[0] == 0:
        first = next((line for line in head if line.strip()), None)
        raise columns.NoIdentificationsError(
            f"{name}:1: the file is empty."
            if first is None
            else f"{name}:1: this is neither mzIdentML nor a table with known headers, nor "
            "pepXML. For a table, name its columns as in --column peptide=HEADER. It begins "
            f"{excerpt(first)}."
        )
    _, number, _, delimiter = max(candidates)
    return -number, delimiter


def _known_columns(cells: list[str], options: columns.ReadOptions) -> int:
    engine = engine_of(cells)
    return len(standard_places(cells, options.columns)) + (len(engine.signature) if engine else 0)


class _Numbers:
    """A file has one decimal mark, which the first numbers that leave no doubt reveal."""

    def __init__(self, headers: list[str], places: list[int], options: columns.ReadOptions) -> None:
        self._headers, self._places, self._mark = headers, places, options.decimal
        self._warned: set[int] = set()

    def use_points(self, arrays: list[pa.Array], place: columns.Place) -> None:
        numeric = {}
        for at in self._places:
            is_number = pc.match_substring_regex(arrays[at], _NUMBER_WITH_EITHER_MARK)
            if (row := columns.first_false(is_number)) is None:
                numeric[at] = arrays[at]
            elif pc.mean(is_number).as_py() >= 0.5:
                self._warn(at, arrays[at], row, place)
        self._mark = self._mark or _decimal_mark(list(numeric.values()))
        for at, texts in numeric.items():
            stray = "." if self._mark == "," else ","
            row = columns.first_false(pc.invert(pc.match_substring(texts, stray)))
            if row is None:
                arrays[at] = pc.replace_substring(texts, ",", ".")
            elif self._mark == ".":
                self._warn(at, texts, row, place)
            else:
                raise FormatError(
                    f"{place(row)}: in {self._headers[at]}, {excerpt(texts[row].as_py())} may have "
                    "a decimal mark or a thousands separator. Use one decimal mark and no "
                    "separators, and name the mark with --decimal."
                )

    def _warn(self, at: int, texts: pa.Array, row: int, place: columns.Place) -> None:
        header = self._headers[at]
        # A bad value in a standard column raises an error later, so it needs no warning.
        if at not in self._warned and not standard_places([header], {}):
            self._warned.add(at)
            value = excerpt(texts[row].as_py())
            feedback.warn(f"{place(row)}: {value} is no number, so {header} is read as text.")


def _decimal_mark(numeric: list[pa.Array]) -> str | None:
    """The mark that more columns have wins: a lone `3,7` beside points is a list."""
    points = sum(bool(pc.any(pc.match_substring(each, ".")).as_py()) for each in numeric)
    commas = sum(
        not columns.all_match(each.filter(pc.match_substring(each, ",")), _GROUPED)
        for each in numeric
    )
    return "," if commas > points else "." if points else None
