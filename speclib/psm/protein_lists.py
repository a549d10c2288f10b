"""Cells that name several proteins, such as `P1;P2`."""

import re
from typing import NamedTuple

from speclib.psm.decoy_names import looks_like_decoy

# Joins cells that each hold a protein, as a PIN file's last ones do.
CELL_BREAK = "\x1f"
# Not the comma of MS-GF+'s (pre=K,post=A).
_SEPARATOR = re.compile(r";|@@|,(?!post=)")
_FLANKED = re.compile(r"(.+)\(pre=(.?),post=(.?)\)")
_PLACED = re.compile(r"(.+)\((\d{1,9})\)")
_SPECIAL = re.compile(r"[;,@)\s]")
_SPACE = re.compile(r"\s")


class Listed(NamedTuple):
    accession: str
    pre: str | None = None
    post: str | None = None
    start: int | None = None


def is_plain(text: str) -> bool:
    """Whether a text is one accession and nothing else, which is quick to tell."""
    return bool(text) and not _SPECIAL.search(text)


def proteins_in(text: str, *, has_starts: bool = False) -> list[Listed]:
    """`has_starts` says that each ends in the peptide's position, as Tide's `P1(127)` does."""
    names = [name for cell in text.split(CELL_BREAK) for name in _names_in(cell)]
    return [_listed(name, has_starts) for name in names]


def _names_in(cell: str) -> list[str]:
    names = [name for each in _SEPARATOR.split(cell) if (name := each.strip())]
    if not any(map(_SPACE.search, names)):
        return names
    # A name with blanks holds a description, which may have commas and semicolons of its own.
    # Only a part that begins like an accession, with a digit or a bar, starts another protein.
    parts = re.split(r";\s*(?=[A-Za-z][^\s;]*[\d|][^\s;]*(?:\s|;|$))", cell.strip().rstrip(";"))
    return [name for each in parts if (name := each.strip())]


def _listed(name: str, has_starts: bool) -> Listed:
    if name.endswith(")"):
        if flanked := _FLANKED.fullmatch(name):
            return Listed(flanked[1], flanked[2], flanked[3])
        if has_starts and (placed := _PLACED.fullmatch(name)):
            return Listed(placed[1], start=int(placed[2]))
    return Listed(name)


def all_have_starts(texts: list[str]) -> bool:
    return all(map(_PLACED.fullmatch, texts))


def decoys_among(proteins: list[Listed]) -> list[bool] | None:
    """Tell the decoys of a list that mixes them with targets. One label cannot describe it."""
    if len(proteins) < 2:
        return None
    flags = [looks_like_decoy(each.accession) for each in proteins]
    return flags if any(flags) and not all(flags) else None
