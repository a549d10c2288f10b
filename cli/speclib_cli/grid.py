"""Aligned text tables. rich's own take about a millisecond a row, too slow for a hitlist."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
from rich.cells import cell_len, set_cell_size

from speclib.files.tables import plain_values
from speclib.support.errors import counted
from speclib_cli.console import printable

_GAP = "  "
_NARROWEST_TEXT = 12
# Off a terminal nothing is cut, but one long value does not widen every row.
_WIDEST_PADDING = 80


def cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.10g}"
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def is_numeric(kind: pa.DataType) -> bool:
    return any(
        test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    )


class Grid:
    """Column widths that suit some cells. To fit a terminal, text is cut but never a number."""

    def __init__(
        self,
        names: Sequence[str],
        columns: Sequence[Sequence[str]],
        numeric: Sequence[bool],
        screen: int | None,
    ) -> None:
        self._names = [printable(name) for name in names]
        self._numeric = numeric
        self._cuts = screen is not None
        self._widths = [
            max(map(_length, [name, *cells]))
            for name, cells in zip(self._names, columns, strict=True)
        ]
        if screen is None:
            self._widths = [min(width, _WIDEST_PADDING) for width in self._widths]
        else:
            self._shrink(screen - len(_GAP) * (len(names) - 1))

    def _shrink(self, room: int) -> None:
        widths = self._widths = [min(width, max(room, 40)) for width in self._widths]
        texts = [at for at, is_number in enumerate(self._numeric) if not is_number]
        while texts and sum(widths) > room:
            widest = max(texts, key=widths.__getitem__)
            if widths[widest] <= _NARROWEST_TEXT:
                break
            widths[widest] -= 1

    def heading(self) -> list[str]:
        return [self.line(self._names), _GAP.join("-" * width for width in self._widths)]

    def line(self, cells: Sequence[str]) -> str:
        fitted = []
        for text, width, is_number in zip(cells, self._widths, self._numeric, strict=True):
            spare = width - _length(text)
            if spare < 0 and self._cuts and not is_number:
                text = set_cell_size(text, width - 1) + "…"
            fitted.append(" " * spare + text if is_number else text + " " * spare)
        return _GAP.join(fitted).rstrip()


def _length(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)


def table_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """Lay out a table. The first batch sets the widths, so that the rest can stream."""
    names, numeric = batches.schema.names, [is_numeric(kind) for kind in batches.schema.types]
    grid, count = None, 0
    for batch in batches:
        columns = [list(map(cell_text, plain_values(column))) for column in batch.columns]
        if grid is None and len(batch):
            grid = Grid(names, columns, numeric, screen)
            yield from grid.heading()
        if grid is not None:
            yield from map(grid.line, zip(*columns, strict=True))
        count += len(batch)
    if grid is None:
        yield from Grid(names, [[]] * len(names), numeric, screen).heading()
    if count == 0 or (count > 20 and screen):
        yield f"({counted(count, 'row')})"
