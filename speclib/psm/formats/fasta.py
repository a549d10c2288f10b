"""Reading and writing protein sequences."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from speclib.files import limits
from speclib.files.endings import check_ending
from speclib.files.sources import PathLike, Source, one_source
from speclib.files.targets import writing_to
from speclib.files.text import TextLines
from speclib.support.errors import FormatError, SettingsError, excerpt

_LINE_WIDTH = 60
_RESIDUES = re.compile(r"[A-Za-z*\s-]*")


class Entry(NamedTuple):
    header: str
    sequence: str
    line: int


def read_entries(source: Source) -> Iterator[Entry]:
    header, start, size, pieces = None, 0, 0, list[str]()
    with source.open() as stream:
        for number, line in enumerate(TextLines(stream, source.name), 1):
            if line.startswith(">") and line[1:].strip():
                if header is not None:
                    yield Entry(header, _sequence(pieces), start)
                header, start, size, pieces = line[1:].strip(), number, 0, []
            elif not line or line.startswith((";", "#")):
                continue
            elif header is not None and _RESIDUES.fullmatch(line):
                pieces.append(line)
                if (size := size + len(line) + 1) > limits.LINE_BYTES:
                    place = f"{source.name}:{start}"
                    raise limits.LimitError.of(place, "the sequence", limits.LINE_BYTES)
            else:
                wanted = "a FASTA header, > and a name" if header is None else "residues"
                raise FormatError(
                    f"{source.name}:{number}: expected {wanted}, not {excerpt(line)}."
                )
    if header is None:
        raise FormatError(f"{source.name}:1: holds no FASTA entry.")
    yield Entry(header, _sequence(pieces), start)


def _sequence(pieces: list[str]) -> str:
    # A final star is the stop codon.
    return "".join("".join(pieces).split()).upper().removesuffix("*")


def read_proteins(path: PathLike) -> dict[str, str]:
    """Return each sequence by its name: the header up to the first blank."""
    proteins: dict[str, str] = {}
    with one_source(path) as source:
        for entry in read_entries(source):
            name = entry.header.split()[0]
            if name in proteins:
                raise FormatError(f"{source.name}:{entry.line}: a second entry is called {name!r}.")
            proteins[name] = entry.sequence
    return proteins


def write_proteins(path: PathLike, proteins: Mapping[str, str]) -> None:
    if Path(path).suffix.lower() in (".bz2", ".xz", ".zip"):
        raise SettingsError(f"Cannot write {path}: gzip (.gz) is the only compression.")
    check_ending(path, "fasta", "End it in .fasta.", is_stated=True)
    with writing_to(path) as file:
        for name, sequence in proteins.items():
            lines = (sequence[at : at + _LINE_WIDTH] for at in range(0, len(sequence), _LINE_WIDTH))
            file.write("\n".join([f">{name}", *lines, ""]).encode())
