"""Finding the MALDI-TOF spectra behind some paths, and reading them a few at a time."""

import dataclasses
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from speclib.files.sources import (
    STANDARD_INPUT,
    PathLike,
    Paths,
    Source,
    as_list,
    find_sources,
    printable,
)
from speclib.formats.readers.scan import Scan
from speclib.formats.readers.xml_scans import read_scans
from speclib.maldi.formats.bruker_flex import read_flex
from speclib.maldi.formats.profile import (
    EmptySpectrumError,
    NotASpectrumError,
    Spectrum,
    checked_profile,
)
from speclib.maldi.formats.text import read_columns
from speclib.maldi.formats.xml import profile_of, xml_format
from speclib.support import feedback
from speclib.support.errors import FormatError
from speclib.support.threads import in_order

UNREADABLE, EMPTY, SKIPPED = "unreadable", "empty spectrum", "not a spectrum"

_FLEX_PARAMETERS = ("acqu", "acqus")
# What flexControl and flexAnalysis write beside the spectra, or above them.
_FLEX_EXTRAS = re.compile(r"(?i)(runinfo|statusinfo|info)(\.json)?|.*\.(par|axe|isset|mcl)")


class Origin(NamedTuple):
    """Where a spectrum lies, for a table of labels to refer to."""

    # The absolute path of its file, through any archive.
    path: tuple[str, ...]
    is_flex: bool = False
    # Only in a file of several spectra.
    scan: str | None = None


class Found(NamedTuple):
    """A spectrum, or the reason why there is none."""

    name: str
    origin: Origin
    spectrum: Spectrum | None
    problem: str = ""
    message: str = ""


class _File(NamedTuple):
    source: Source
    origin: Origin
    acqu: Source | None = None

    @property
    def name(self) -> str:
        folder = self.source.name.rpartition("/")[0]
        return folder if self.origin.is_flex and folder else self.source.name


@contextmanager
def reading(
    paths: Paths, threads: int, ignored: PathLike | None = None
) -> Iterator[Iterator[Found]]:
    """Give each spectrum or failure, in the order of the paths and then of the names."""
    with ExitStack() as stack:
        files = _files(as_list(paths), stack)
        if ignored is not None:
            files = [each for each in files if each.origin.path != _absolute(ignored).parts]
        advance = stack.enter_context(feedback.progress("Reading spectra", len(files)))

        def found() -> Iterator[Found]:
            for spectra in in_order((partial(_read_file, each) for each in files), threads):
                yield from spectra
                advance(1)

        yield found()


def _absolute(path: PathLike) -> Path:
    # Links are not followed: labels name files as the user sees them.
    return Path(os.path.normpath(Path(path).absolute()))


def _files(paths: list[str], stack: ExitStack) -> list[_File]:
    if not paths:
        raise FormatError("No file was given.")
    roots = {_root(path): path for path in paths}
    base_names = Counter(root.name for root in roots)
    files: dict[Origin, _File] = {}
    for root, given in roots.items():
        is_piped = given == STANDARD_INPUT
        shown = root.name
        if base_names[root.name] > 1 or _is_flex_level(root.name):
            shown = Path(given).as_posix().removesuffix("/fid")
        sources = {}
        if not is_piped and not root.exists():
            raise FormatError(f"{given}: cannot be read (No such file or directory).")
        for source in stack.enter_context(find_sources(given if is_piped else root)):
            below = PurePosixPath(source.name).parts[1:]
            name = source.name if is_piped else "/".join((shown, *below))
            sources[(*root.parts, *below)] = dataclasses.replace(source, name=printable(name))
        for file in _without_flex_extras(sources):
            files.setdefault(file.origin, file)
    return list(files.values())


def _root(path: str) -> Path:
    """A `fid` stands for its folder, since it cannot be read alone."""
    root = _absolute(path)
    return root.parent if root.name.lower() == "fid" and root.is_file() else root


def _is_flex_level(name: str) -> bool:
    """Tell the folders `1` and `1SLin`, which every Bruker spectrum has."""
    return re.fullmatch(r"1|[0-9]*S(Lin|Ref)", name) is not None


def _without_flex_extras(sources: dict[tuple[str, ...], Source]) -> Iterator[_File]:
    by_lower_case = {(*path[:-1], path[-1].lower()): each for path, each in sources.items()}
    flex = {path[:-1] for path in by_lower_case if path[-1] in ("fid", *_FLEX_PARAMETERS)}
    for path, source in sources.items():
        folder, name = path[:-1], path[-1].lower()
        if name == "fid":
            beside = (by_lower_case.get((*folder, each)) for each in _FLEX_PARAMETERS)
            yield _File(source, Origin(path, is_flex=True), next(filter(None, beside), None))
        elif name == "acqu" and (*folder, "fid") not in by_lower_case:
            yield _File(source, Origin(path, is_flex=True))
        else:
            is_inside = any(path[:depth] in flex for depth in range(len(path)))
            # Spectra that were exported into a Bruker folder would count twice.
            if not is_inside and not (flex and _FLEX_EXTRAS.fullmatch(name)):
                yield _File(source, Origin(path))


def _read_file(file: _File) -> Iterable[Found]:
    """Read a file of one spectrum now. XML may hold many, so it is read as the caller iterates."""
    name = file.name
    try:
        if not file.origin.is_flex:
            with file.source.open() as stream:
                file_format = xml_format(stream.read(4096))
            if file_format is not None:
                return _read_xml(file, file_format)
            with file.source.open() as stream:
                columns = read_columns(stream, name)
        elif file.acqu is None:
            raise FormatError(f"{name}: a Bruker spectrum needs both fid and acqu.")
        else:
            columns = read_flex(file.source, file.acqu)
        return [Found(name, file.origin, checked_profile(name, *columns))]
    except FormatError as error:
        is_other = isinstance(error, NotASpectrumError) and file.source.is_member
        return [
            Found(name, file.origin, None, SKIPPED if is_other else _problem(error), str(error))
        ]


def _read_xml(file: _File, file_format: str) -> Iterator[Found]:
    number = 0
    try:
        with file.source.open() as stream:
            scans = read_scans(stream, file.name, file_format)
            first = list(islice(scans, 2))
            if not first:
                raise EmptySpectrumError(f"{file.name}: holds no spectrum.")
            for number, scan in enumerate(chain(first, scans), 1):
                own_id = scan.id or str(number)
                yield _found_scan(file, scan, own_id if len(first) > 1 else None)
    except FormatError as error:
        message = f"{error} What follows scan {number:,} is unread." if number else str(error)
        yield Found(file.name, file.origin, None, _problem(error), message)


def _found_scan(file: _File, scan: Scan, own_id: str | None) -> Found:
    name = file.name if own_id is None else f"{file.name}#{own_id}"
    origin = file.origin._replace(scan=own_id)
    try:
        return Found(name, origin, profile_of(scan, name))
    except FormatError as error:
        return Found(name, origin, None, _problem(error), str(error))


def _problem(error: FormatError) -> str:
    return EMPTY if isinstance(error, EmptySpectrumError) else UNREADABLE
