"""The rows of a text table, each as wide as its header."""

import itertools
from collections.abc import Iterable, Iterator
from typing import IO

from speclib.files import limits
from speclib.files.delimited import cells_of, rows_of
from speclib.psm.formats.tables import TableLayout
from speclib.psm.protein_lists import CELL_BREAK
from speclib.support import feedback
from speclib.support.errors import FormatError, counted

# The line's number, its cells, and the run that a line above it has named.
Row = tuple[int, list[str], str | None]


class Ending:
    """Reads a stream, and notes whether it has ended with a whole line so far."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.is_whole = True

    def read(self, size: int) -> bytes:
        if block := self._stream.read(size):
            self.is_whole = block.rstrip(b"\0\x1a ")[-1:] in b"\r\n"
        return block


class TextRows:
    def __init__(
        self, layout: TableLayout, headers: list[str], name: str, delimiter: str, ending: Ending
    ) -> None:
        self._engine, self._headers, self._name = layout.engine, headers, name
        self._delimiter, self._ending = delimiter, ending
        self._named = max(at for at, header in enumerate(headers) if header) + 1
        needed = ["spectrum_file", "spectrum_id", "peptide", "sequence"]
        if "" not in self._engine.labels:
            needed.append("is_decoy")
        self._least = max(at for key, at in layout.places.items() if key in needed) + 1
        self._ends_in_proteins = (
            self._engine.is_pin and layout.places["accession"] == self._named - 1
        )

    def rows(self, lines: Iterator[str], header_line: int) -> Iterator[Row]:
        """`lines` are all of the file's."""
        headers, run_line, run = self._headers, self._engine.run_line, None
        for line in itertools.islice(lines, header_line):
            cells = cells_of(line, self._delimiter)
            if run_line and len(cells) > 1 and cells[0].startswith(run_line):
                run = cells[1] or None
        body = self._within_limit(lines) if self._ends_in_proteins else lines
        number, short = header_line, list[tuple[int, int]]()
        for number, cells in rows_of(body, self._delimiter, self._name, header_line + 1):
            if run_line and len(cells) > 1 and cells[0].startswith(run_line):
                run = cells[1].strip() or None
            elif not (self._engine.is_pin and cells[0].strip().lower() == "defaultdirection"):
                if len(cells) < self._named:
                    short.append((number, len(cells)))
                if len(cells) != len(headers):
                    cells = self._fitted(number, cells)
                # Joined files repeat their header.
                if cells[0].strip() != headers[0] or list(map(str.strip, cells)) != headers:
                    yield number, cells, run
        if short:
            self._report(short, number)

    def _within_limit(self, lines: Iterable[str]) -> Iterator[str]:
        """A peptide can be in more proteins than a table may have columns."""
        for line in lines:
            if line.count("\t") >= limits.COLUMNS:
                *cells, rest = line.split("\t", self._named - 1)
                line = "\t".join([*cells, rest.replace("\t", CELL_BREAK)])
            yield line

    def _fitted(self, number: int, cells: list[str]) -> list[str]:
        width, last = len(self._headers), self._named - 1
        if self._ends_in_proteins and len(cells) > width:
            cells = [*cells[:last], CELL_BREAK.join(filter(str.strip, cells[last:]))]
        if len(cells) < self._least or any(map(str.strip, cells[width:])):
            raise self._misfit(number, len(cells))
        return (cells + [""] * width)[:width]

    def _misfit(self, number: int, size: int) -> FormatError:
        return FormatError(
            f"{self._name}:{number}: the row has {size} cells and the header "
            f"{len(self._headers)}. Is the file cut off, or does a cell hold the delimiter "
            "without quotes?"
        )

    def _report(self, short: list[tuple[int, int]], last_line: int) -> None:
        # A last row that has no line end and is shorter than all others was cut, not trimmed.
        number, size = short[-1]
        is_shortest = all(size < other for _, other in short[:-1])
        if number == last_line and is_shortest and not self._ending.is_whole:
            raise self._misfit(number, size)
        feedback.warn(
            f"{self._name}:{short[0][0]}: the last cells of {counted(len(short), 'row')} are left "
            f"off, here from {self._headers[short[0][1]]!r} on, and are read as empty."
        )
