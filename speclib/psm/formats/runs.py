"""Naming the runs of an import: by their base names, with folders where those would clash."""

import itertools
import posixpath
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from speclib.psm.formats.columns import base_name
from speclib.support import feedback
from speclib.support.errors import shortlist

# The values of is_decoy among a run's rows.
Sides = set[bool]

_ABSOLUTE = re.compile(r"/|[A-Za-z]:|\w+://")
_SCHEME = re.compile(r"^file:/*(?=/)|^file:")


class FileRuns(NamedTuple):
    name: str
    # By the location that the file gives.
    sides: Mapping[str, Sides]
    keeps_folders: bool
    # The same file is in the data set already.
    is_repeat: bool = False


@dataclass
class _Run:
    # Each file's number, with its location for this run.
    mentions: list[tuple[int, str]] = field(default_factory=list)
    sides: Sides = field(default_factory=set)
    is_table: bool = False

    def absorb(self, other: "_Run") -> None:
        self.mentions += other.mentions
        self.sides |= other.sides


# The place of a run that is stored already, whose folder is no longer known.
_STORED = ""


def run_names(files: Sequence[FileRuns], stored: Mapping[str, Sides]) -> list[dict[str, str]]:
    """Return for each file the name of each of its locations. Stored runs keep theirs."""
    namesakes: defaultdict[str, dict[str, _Run]] = defaultdict(dict)
    for name, sides in stored.items():
        namesakes[name][_STORED] = _Run([], set(sides))
    for number, file in enumerate(files):
        for location, sides in file.sides.items():
            name = location if file.keeps_folders else base_name(location) or location
            is_table = location == file.name or location.startswith(f"{file.name} run ")
            place = _place(location, "" if is_table else file.name)
            if name in stored and (file.is_repeat or (place == _place(name, "") and not is_table)):
                place = _STORED
            run = namesakes[name].setdefault(place, _Run(is_table=is_table))
            run.absorb(_Run([(number, location)], sides))
    found: list[dict[str, str]] = [{} for _ in files]
    parted_tables: dict[str, list[str]] = {}
    parted_runs: dict[str, list[str]] = {}
    for name, runs in namesakes.items():
        _join_parts_of_one_run(name, runs)
        names = {} if len(runs) == 1 else distinct_names(runs.keys() - {_STORED}, namesakes.keys())
        for place, run in runs.items():
            for number, location in run.mentions:
                found[number][location] = names.get(place, name)
        if names:
            parted = parted_tables if all(runs[x].is_table for x in names) else parted_runs
            parted[name] = sorted(names.values())
    _report(parted_tables, parted_runs)
    return found


def _place(location: str, file_name: str) -> str:
    """A location that is not absolute lies beside the file that gives it."""
    path = _SCHEME.sub("", location.replace("\\", "/"))
    if not _ABSOLUTE.match(path):
        path = posixpath.join(posixpath.dirname(file_name.replace("\\", "/")), path)
    return re.sub(r"^/(?=[A-Za-z]:)", "", posixpath.normpath(path))


def _join_parts_of_one_run(name: str, runs: dict[str, _Run]) -> None:
    # Nothing says that a run with no folder is not the one whose folder is known.
    if len(runs) == 2 and _STORED not in runs and name in runs and not runs[name].is_table:
        bare = runs.pop(name)
        next(iter(runs.values())).absorb(bare)
    # A search of the targets and one of the decoys often each have a copy of the spectra.
    targets, decoys = ([k for k, run in runs.items() if run.sides == {x}] for x in (False, True))
    if len(targets) == len(decoys) == 1:
        kept, joined = sorted([*targets, *decoys], key=lambda place: place != _STORED)
        runs[kept].absorb(runs.pop(joined))


def distinct_names(paths: Collection[str], taken: Collection[str] = ()) -> dict[str, str]:
    """Give each path as few of its last folders as tell it from the others."""
    parts = {path: re.split(r"[/\\]+", path.strip("/\\")) for path in sorted(paths)}
    choices = (
        {path: "/".join(each[-depth:]) for path, each in parts.items()}
        for depth in range(1, max(map(len, parts.values())) + 1)
    )
    names = max(choices, key=lambda each: len({x for x in each.values() if x not in taken}))
    # Where folders do not tell them apart, numbers do.
    used: set[str] = set()
    for path, name in names.items():
        numbered = itertools.chain([name], (f"{n}/{name}" for n in itertools.count(2)))
        names[path] = next(each for each in numbered if each not in taken and each not in used)
        used.add(names[path])
    return names


def _report(tables: Mapping[str, list[str]], runs: Mapping[str, list[str]]) -> None:
    if tables:
        names = shortlist(itertools.chain(*tables.values()))
        feedback.remark(f"Tables of the same name stay apart, as the runs {names}.")
    if runs:
        feedback.warn(
            f"Runs from different places are all called {shortlist(runs)}, and stay apart as "
            f"{shortlist(itertools.chain(*runs.values()))}. If they are the same spectra, use psm "
            "add-column with 'spectrum_file=parse_filename(spectrum_file)'."
        )
