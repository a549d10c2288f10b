"""An alkane ladder: the retention time of each carbon number."""

import re
from collections.abc import Sequence

from speclib.files.delimited import DELIMITERS, cells_of, untrimmed_lines
from speclib.files.sources import PathLike, one_source
from speclib.files.time_units import MINUTES, SECONDS
from speclib.formats.fields import values
from speclib.support.errors import FormatError, excerpt

_MOST_LINES = 1000
_TIME_HEADER = re.compile(r"time|\b(?:rt|t_?r|min|sec)(?![a-z])|^rtin|minutes|seconds", re.I)
_CARBON_HEADER = re.compile(r"carbon|^(?:c|n|cn|nc|num|number|no\.?|c ?(?:#|no\.?|number))$", re.I)
_INDEX_HEADER = re.compile(r"index|^l?ri$|kovats", re.I)
_IN_SECONDS = re.compile(rf"(?<![a-z])(?:{SECONDS})(?![a-z])|seconds", re.I)
_IN_MINUTES = re.compile(rf"(?<![a-z])(?:{MINUTES})(?![a-z])|minutes", re.I)
_CARBONS = re.compile(r"(?:n-)?(?:c ?)?([0-9]{1,5})(?:[.,]0*)?(?:h[0-9]+)?", re.I)
# A remark, a code fence, or a spreadsheet's summary.
_NO_ALKANE = re.compile(r'#|```|"?(?:total|sum|mean|average)\b', re.I)

_Row = tuple[int, list[str]]


def read_ladder(path: PathLike, rt_unit: str | None = None) -> dict[int, float]:
    """Return minutes by carbon number. `rt_unit` is that of times which state none."""
    with one_source(path) as source, source.open() as stream:
        file, lines = source.name, []
        for number, line in enumerate(untrimmed_lines(stream, file), 1):
            if line.strip(' \t,;"') and not _NO_ALKANE.match(line):
                lines.append((number, line))
            if len(lines) > _MOST_LINES:
                raise FormatError(f"{file}:{number}: this is too long for a ladder of alkanes.")
    rows = _split(lines)
    first = next((at for at, (_, cells) in enumerate(rows) if any(map(_is_number, cells))), None)
    if first is None:
        raise FormatError(f"{file}: it has no row with a carbon number and a retention time.")
    header = rows[first - 1][1] if first else []
    carbon_at, time_at = _columns(header, rows[first], file)
    title = header[time_at] if time_at < len(header) else ""
    in_seconds = bool(_IN_SECONDS.search(title)) or (
        rt_unit == "s" and not _IN_MINUTES.search(title)
    )
    rungs = []
    for number, cells in rows[first:]:
        carbons, time = (cells[at] if at < len(cells) else "" for at in (carbon_at, time_at))
        # An alkane that was not seen leaves a gap, which its neighbours span.
        if not values.is_missing(time):
            place = f"{file}:{number}"
            rungs.append((_carbons(carbons, place), _minutes(time, in_seconds, place), place))
    return checked_ladder(rungs, file)


def checked_ladder(rungs: Sequence[tuple[int, float, str]], name: str) -> dict[int, float]:
    """Take carbon numbers with their minutes and places, and refuse what is no ladder."""
    if len(rungs) < 2:
        raise FormatError(f"{name}: a ladder needs at least two alkanes.")
    ladder: dict[int, float] = {}
    for carbons, minutes, place in sorted(rungs, key=lambda rung: rung[0]):
        if carbons in ladder:
            raise FormatError(f"{place}: C{carbons} is listed twice.")
        if ladder and minutes <= ladder[max(ladder)]:
            raise FormatError(f"{place}: C{carbons} has to elute after C{max(ladder)}.")
        ladder[carbons] = minutes
    return ladder


def _split(lines: list[tuple[int, str]]) -> list[_Row]:
    for delimiter in DELIMITERS:
        rows = [(number, cells_of(line, delimiter)) for number, line in lines]
        # In `10 4,52` the comma is a decimal mark.
        if rows and len(rows[-1][1]) > 1 and not re.fullmatch(r"\S+ +[0-9]+", rows[-1][1][0]):
            return rows
    return [(number, cells_of(line, " ")) for number, line in lines]


def _is_number(cell: str) -> bool:
    reading = values.retention_time(cell, False)
    return reading is not None and not reading.is_partial


def _columns(header: list[str], row: _Row, file: str) -> tuple[int, int]:
    """Return the places of the carbon number and of the time."""
    number, cells = row

    def named(pattern: re.Pattern[str]) -> list[int]:
        fits = len(header) == len(cells) or not any(cells[len(header) :])
        return [at for at, title in enumerate(header) if fits and pattern.search(title)]

    times, carbons = named(_TIME_HEADER), named(_CARBON_HEADER) or named(_INDEX_HEADER)
    numeric = [at for at, cell in enumerate(cells) if _is_number(cell) or _CARBONS.fullmatch(cell)]
    unnamed = [at for at in numeric if at not in times[:1] + carbons[:1]]
    if (len(times) <= 1 and len(unnamed) == (not times) + (not carbons)) or (times and carbons):
        return (carbons or unnamed)[0], (times or unnamed[::-1])[0]
    raise FormatError(
        f"{file}:{number}: the columns are unclear. Give two, the carbon number and the "
        "retention time, or head them 'carbon' and 'rt'."
    )


def _carbons(text: str, place: str) -> int:
    found = _CARBONS.fullmatch(text)
    number = int(found[1]) if found else 0
    # A ladder may list each alkane's retention index.
    number = number // 100 if number % 100 == 0 and number > 100 else number
    if not 1 <= number <= 150:
        raise FormatError(f"{place}: {excerpt(text)} is not a carbon number.")
    return number


def _minutes(text: str, in_seconds: bool, place: str) -> float:
    reading = values.retention_time(text, in_seconds)
    if reading is None or reading.is_partial or not isinstance(reading.value, float):
        raise FormatError(f"{place}: {excerpt(text)} is not a retention time.")
    return reading.value
