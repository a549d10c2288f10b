"""A small table with a header, as people save it from a spreadsheet."""

import os
import re
from collections.abc import Callable
from typing import NamedTuple

from speclib.files.delimited import DELIMITERS, cells_of, rows_of, untrimmed_lines
from speclib.files.sources import PathLike, as_list, one_source
from speclib.support.errors import FormatError, SettingsError, excerpt

_MOST_LINES_BEFORE_HEADER = 30
# speclib's own CSV puts an apostrophe before text that a spreadsheet would run.
_GUARD = re.compile(r"^'(?=[=+\-@])")
_NO_ROW = re.compile(r"#.*|```\w*|(?i:total|sum)")


class Sheet(NamedTuple):
    name: str
    header_place: str
    titles: list[str]
    # Each with its file and line, and a trimmed cell for every title.
    rows: list[tuple[str, dict[str, str]]]


def read_sheet(path: PathLike, is_key: Callable[[str], bool], key: str) -> Sheet:
    """The header is the first line with a title that `is_key` accepts. `key` names that."""
    if not isinstance(path, str | os.PathLike):
        raise SettingsError(
            f"Give the table as the path of a CSV file, not as a {type(path).__name__}."
        )
    if as_list(path)[0].lower().endswith((".xlsx", ".xls", ".ods")):
        raise FormatError(f"{as_list(path)[0]}: speclib reads no workbooks. Save it as CSV.")
    with one_source(path) as source, source.open() as stream:
        name, lines = source.name, list(untrimmed_lines(stream, source.name))
    headers = (
        (number, delimiter)
        for number, line in enumerate(lines[:_MOST_LINES_BEFORE_HEADER], 1)
        for delimiter in sorted(DELIMITERS, key=lambda each: -len(cells_of(line, each)))
        if any(map(is_key, cells_of(line, delimiter)))
    )
    first, delimiter = next(headers, (0, ""))
    if not first:
        raise FormatError(f"{name}: it needs a header line with a column {key}.")
    (_, header), *body = rows_of(lines[first - 1 :], delimiter, name, first)
    titles = [" ".join(title.split()) for title in header]
    named = [title for title in titles if title]
    if repeated := [title for title in named if named.count(title) > 1]:
        raise FormatError(f"{name}:{first}: the column {repeated[0]!r} is there twice.")
    rows = []
    for number, given in body:
        cells = [_GUARD.sub("", cell.strip()) for cell in given] + [""] * len(titles)
        is_remark = _NO_ROW.fullmatch(cells[0]) and (cells[0][0] == "#" or not any(cells[1:]))
        if is_remark or cells[: len(titles)] == titles:
            continue
        # An unnamed first column holds the row numbers of R or pandas.
        stray = [
            cell for at, cell in enumerate(cells) if cell and at and not any(titles[at : at + 1])
        ]
        if stray:
            raise FormatError(
                f"{name}:{number}: {excerpt(stray[0])} is under no column. "
                f"Put a text that holds {delimiter!r} in double quotes."
            )
        own = {title: cell for title, cell in zip(titles, cells, strict=False) if title}
        rows.append((f"{name}:{number}", own))
    if not rows:
        raise FormatError(f"{name}: it has no row below its header.")
    return Sheet(name, f"{name}:{first}", named, rows)
