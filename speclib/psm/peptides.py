"""Peptides as text: flanks, residues, and the marks between them."""

import re
from typing import NamedTuple

UNKNOWN_FLANK = "?"
PROTEIN_END = "-"

_FLANK = r"\[?([A-Z?*_-]?)\]?"
_FLANKED = re.compile(rf"{_FLANK}\.(.*)\.{_FLANK}", re.DOTALL)
_FLANK_SPELLINGS = {"": UNKNOWN_FLANK, "_": PROTEIN_END}
# Capitals inside brackets, as in M(Oxidation (M)), name a modification and are no residues.
BRACKETED = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\((?:[^()]|\([^()]*\))*\)|\{[^{}]*\}"
_BRACKETS = re.compile(BRACKETED)
_MARK = rf"{BRACKETED}|[^A-Z]"
_NO_RESIDUE = re.compile(_MARK)
_LOCATION = re.compile(rf"(?:\A|[A-Z])(?:{_MARK})*")
# Most peptides need no cleaning, which is much quicker to tell than to do.
_RESIDUES = re.compile("[A-Z]*")
_CLEAN = re.compile(r"[A-Z?-]\.[A-Z]*\.[A-Z?-]")


class Peptide(NamedTuple):
    pre: str
    # What stands between the dots, with any marks of modifications.
    body: str
    post: str

    def __str__(self) -> str:
        return f"{self.pre}.{self.body}.{self.post}"

    def cleaned(self) -> "Peptide":
        if _RESIDUES.fullmatch(self.body):
            return self
        return Peptide(self.pre, _NO_RESIDUE.sub("", self.body), self.post)

    def by_location(self) -> list[str]:
        """Split the body into what precedes the first residue, then each residue with its marks."""
        return _LOCATION.findall(self.body)


def parse_peptide(text: str, pre: str | None = None, post: str | None = None) -> Peptide:
    """Read `K.PEPTIDER.A`. The flanks given apart serve only if the text has none."""
    if flanked := _FLANKED.fullmatch(text):
        pre, text, post = flanked.groups()
    return Peptide(flank(pre), text, flank(post))


def cleaned_text(text: str) -> str:
    """Return the residues alone, between flanks of one character each."""
    return text if _CLEAN.fullmatch(text) else str(parse_peptide(text).cleaned())


def flank(text: str | None) -> str:
    return _FLANK_SPELLINGS.get(text or "", text or "")


def without_brackets(text: str) -> str:
    return _BRACKETS.sub("", text)
