"""Peptides as text: flanks, residues, and the marks between them."""

import re
from typing import NamedTuple

from speclib.errors import SettingsError

UNKNOWN_FLANK = "?"
PROTEIN_END = "-"

_FLANK = r"\[?([A-Z?*_-]?)\]?"
_FLANKED = re.compile(rf"{_FLANK}\.(.*)\.{_FLANK}", re.DOTALL)
_FLANK_SPELLINGS = {"": UNKNOWN_FLANK, "_": PROTEIN_END}
# Capitals inside brackets, as in M(Oxidation (M)), name a modification and are no residues.
_BRACKETED = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\((?:[^()]|\([^()]*\))*\)|\{[^{}]*\}"
_RESIDUE_OR_BRACKETS = re.compile(rf"[A-Z]|{_BRACKETED}")
_BRACKETS = re.compile(_BRACKETED)
_NO_RESIDUE = re.compile(rf"{_BRACKETED}|[^A-Z]")


class Peptide(NamedTuple):
    pre: str
    # What stands between the dots, with any marks of modifications.
    body: str
    post: str

    def __str__(self) -> str:
        return f"{self.pre}.{self.body}.{self.post}"

    def cleaned(self) -> "Peptide":
        return Peptide(self.pre, _NO_RESIDUE.sub("", self.body), self.post)

    def by_location(self) -> list[str]:
        """Split the body into what precedes the first residue, then each residue with its marks."""
        found = _RESIDUE_OR_BRACKETS.finditer(self.body)
        starts = [each.start() for each in found if len(each[0]) == 1]
        return [self.body[a:b] for a, b in zip([0, *starts], [*starts, None], strict=True)]


def parse_peptide(text: str, pre: str | None = None, post: str | None = None) -> Peptide:
    """Read `K.PEPTIDER.A`. The flanks given apart serve only if the text has none."""
    if flanked := _FLANKED.fullmatch(text):
        pre, text, post = flanked.groups()
    return Peptide(flank(pre), text, flank(post))


def flank(text: str | None) -> str:
    return _FLANK_SPELLINGS.get(text or "", text or "")


def without_brackets(text: str) -> str:
    return _BRACKETS.sub("", text)


def compile_pattern(option: str, pattern: str) -> re.Pattern[str]:
    if not isinstance(pattern, str) or not pattern:
        raise SettingsError(f"{option} must be a regular expression, not {pattern!r}.")
    try:
        return re.compile(pattern)
    except re.error as error:
        raise SettingsError(f"{option} {pattern!r} is no regular expression: {error}.") from error
