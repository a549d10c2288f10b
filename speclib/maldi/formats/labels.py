"""The table that labels MALDI-TOF spectra, and which of its rows belongs to which spectrum."""

import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from speclib.files import limits
from speclib.files.delimited import cells_of, quoted_rows, untrimmed_lines
from speclib.files.sources import PathLike, Source
from speclib.maldi.formats.files import Origin
from speclib.support.errors import FormatError, excerpt, shortlist, suggestion

_FILE = "file"
_SEPARATORS = (",", ";", "\t", "|", ":", " ")
_MOST_TITLE_LINES = 30
_MISSING = frozenset(("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"))
_ENDINGS = re.compile(r"(\.(txt|csv|tsv|tab|dat|asc|xy|mzml|mzxml|zip))?(\.(gz|bz2|xz))?$")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Key = tuple[str, ...]


class Row(NamedTuple):
    line: int
    file: str
    # Empty cells are left out.
    labels: dict[str, str]


class Labels(NamedTuple):
    name: str
    columns: list[str]
    rows: list[Row]


def column_named(wanted: str, columns: Sequence[str], owner: str) -> str:
    """Find a column in any letter case."""
    for column in columns:
        if _folded(column) == _folded(str(wanted)):
            return column
    raise FormatError(f"{owner} has no column {wanted!r}.{suggestion(str(wanted), columns)}")


def read_labels(path: PathLike) -> Labels:
    name = Path(path).name
    with Source(str(path), lambda: Path(path).open("rb")).open() as stream:
        data = stream.read(limits.RECORD_BYTES + 1)
    if data.startswith(_WORKBOOK_MARKS):
        raise FormatError(f"{name}: is a workbook or an archive. Save the sheet as CSV.")
    if len(data) > limits.RECORD_BYTES:
        raise limits.LimitError.of(name, "the table", limits.RECORD_BYTES)
    lines = list(untrimmed_lines(io.BytesIO(data), name)) or [""]
    start, separator = _find_header(lines, name)
    (_, header), *records = (
        (line, cleaned)
        for line, cells in quoted_rows(lines[start:], separator, name, start + 1)
        if any(cleaned := [_clean(cell) for cell in cells])
    )
    header = [_FILE if cell.lower() == _FILE else cell for cell in header]
    named = [cell for cell in header if cell]
    if _FILE not in named:
        raise FormatError(f"{name}:{start + 1}: the quotes of the header hide the column 'file'.")
    header = header[: len(header) - header[::-1].index(named[-1])]
    if len(header) > limits.COLUMNS:
        raise limits.LimitError.of(f"{name}:{start + 1}", "the table", limits.COLUMNS, "columns")
    if len(set(map(_folded, named))) < len(named):
        raise FormatError(f"{name}:{start + 1}: two columns have one name: {shortlist(named, 20)}.")
    rows = [_row(line, cells, header, name) for line, cells in records]
    if not rows:
        raise FormatError(f"{name}: has no row below its header.")
    return Labels(name, [column for column in named if column != _FILE], rows)


def _find_header(lines: list[str], name: str) -> tuple[int, str]:
    # A title such as "Label file 2024" also holds the word, so spaces are tried last.
    for separators in (_SEPARATORS[:4], _SEPARATORS[4:]):
        for at, line in enumerate(lines[:_MOST_TITLE_LINES]):
            for separator in separators:
                cells = [_folded(cell) for cell in cells_of(line.replace('"', ""), separator)]
                if _FILE in cells and sum(map(bool, cells)) > 1:
                    return at, separator
    raise FormatError(
        f"{name}:1: expected a header with a column 'file' and at least one more, such as "
        f"'file,species', but found {excerpt(lines[0])}."
    )


def _row(line: int, cells: list[str], header: list[str], name: str) -> Row:
    width = len(header)
    if any(cells[width:]):
        raise FormatError(
            f"{name}:{line}: has more cells than the header's {width}. Put quotes around a "
            "value that holds the separator, or name the further column."
        )
    stated = dict(zip(header, cells, strict=False))
    file = stated.pop(_FILE, "")
    return Row(
        line, file, {key: cell for key, cell in stated.items() if key and cell not in _MISSING}
    )


def _clean(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).replace("\u200b", "").split())


def _folded(text: str) -> str:
    return _clean(text).casefold()


def rows_for(labels: Labels, origins: Sequence[Origin]) -> list[Row | None]:
    """Give each spectrum the row that names it most exactly. A row may name only one place."""
    by_key: dict[Key, Row] = {}
    for row in labels.rows:
        parts = re.split(r"[/\\]", row.file)
        key = tuple(_folded(part) for part in parts if part not in ("", ".", ".."))
        earlier = by_key.setdefault(key, row)
        if key and earlier.labels != row.labels:
            raise FormatError(
                f"{labels.name}:{row.line}: {row.file!r} has other labels on line {earlier.line}."
            )
    places: dict[Key, set[Key]] = defaultdict(set)
    matched: list[Row | None] = []
    for origin in origins:
        key, place = next((each for each in _keys(origin) if each[0] in by_key), ((), ()))
        if key:
            places[key].add(place)
        matched.append(by_key[key] if key else None)
    for key, named in places.items():
        if len(named) > 1:
            listed = sorted("/".join(place[-len(key) - 1 :]) for place in named)
            raise FormatError(
                f"{labels.name}:{by_key[key].line}: {by_key[key].file!r} could mean "
                f"{shortlist(listed, 3)}. Give more of its path."
            )
    return matched


def _keys(origin: Origin) -> Iterator[tuple[Key, Key]]:
    """Yield each way to name a spectrum, most exact first, with the place that it names."""
    path, folded = origin.path, tuple(map(_folded, origin.path))
    if origin.scan is not None:
        scan = f"{folded[-1]}#{_folded(origin.scan)}"
        yield from (((*folded[start:-1], scan), path) for start in range(len(path)))
    # In sample/0_A1/1/1SLin/fid, the 1 counts measurements: it is not a sample called "1".
    is_counted = origin.is_flex and re.fullmatch(r"[0-9]*s(lin|ref)", folded[-2])
    counter = len(path) - 3 if is_counted and folded[-3].isdigit() else None
    # A Bruker spectrum may also be named by any folder above it.
    ends = range(len(path), 0, -1) if origin.is_flex else [len(path)]
    for end in ends:
        for last in dict.fromkeys(
            (
                folded[end - 1],
                _ENDINGS.sub("", folded[end - 1], 1),
                folded[end - 1].removesuffix(".gz"),
            )
        ):
            for start in range(end):
                if start != counter:
                    yield (*folded[start : end - 1], last), path[:end]
