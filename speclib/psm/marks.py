"""Reading modifications from the marks in a peptide, and from the engines' lists of them.

The column `modification` lists them as `label (location)`, joined by commas.
"""

import re
from collections.abc import Iterable

from speclib.psm import masses
from speclib.psm.peptides import BRACKETED

# A label, and a location: 0 is the N-terminus, one past the last residue the C-terminus.
Entry = tuple[str, int | str]

_MASS = r"[-+]?\d{1,9}(?:\.\d*)?"
_IS_MASS = re.compile(_MASS)
_TOKEN = re.compile(rf"[A-Z]|{BRACKETED}|[-+]\d{{1,9}}(?:\.\d+)?|[a-z]+|[-*#@^~$%&!+]")
_LOCATED = re.compile(r"(.*) \(([^()]*)\)")
# Comet and Tide: 3_V_15.9949, or 1_S_229.16_n at a terminus.
_CODED = re.compile(r"(\d{1,9})_([A-Za-z])_(.+?)(?:_([nNcC]))?")
# FragPipe and MSFragger: 11M(15.9949), or N-term(42.0106).
_ASSIGNED = re.compile(rf"(?:(\d{{1,9}})[A-Z]|([nNcC])(?:-?[tT]erm)?)\(({_MASS})\)")


def mass_label(mass: float) -> str:
    return f"{mass:.15g}"


def mass_of(label: str) -> float | None:
    return float(label) if _IS_MASS.fullmatch(label) else masses.shift_named(label)


def joined(entries: Iterable[Entry]) -> str | None:
    # Tide lists a shift of zero, which is no modification.
    kept = (f"{label} ({at})" for label, at in entries if label not in ("0", "-0"))
    return ", ".join(kept) or None


def entries_of(modification: str | None) -> list[tuple[str, str]]:
    """Undo `joined`. A location is a number or `?`."""
    texts = modification.split(", ") if modification else []
    return [(x[1], x[2]) if (x := _LOCATED.fullmatch(text)) else (text, "?") for text in texts]


def from_marks(body: str) -> str | None:
    """Read `n[42.01]AM[+15.99]K`, `+42.01AM+15.99K`, `(ac)AM(Oxidation (M))K` and the like."""
    tokens = _TOKEN.findall(body)
    length = sum("A" <= token <= "Z" and len(token) == 1 for token in tokens)
    entries: list[Entry] = []
    at, residue = 0, ""
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        if len(token) == 1 and "A" <= token <= "Z":
            at, residue = at + 1, token
        elif token in ("n", "c", "-") and (at == 0 or at >= length):
            at, residue = (length + 1 if at else 0), ""
        elif token == "p" and following in ("S", "T", "Y"):
            entries.append((_label("phospho", following), at + 1))
        elif "a" <= token[0] <= "z":
            # Some write these before their residue, and some after it.
            entries.append((_label(token, ""), "?"))
        elif len(token) > 1 and token[0] in "[({":
            parts = token[1:-1].split(",")
            texts = parts if all(map(_IS_MASS.fullmatch, parts)) else [token[1:-1]]
            entries += [(_label(text.strip(), residue), at) for text in texts if text.strip()]
        elif token != "-":
            entries.append((_label(token, residue), at))
    return joined(entries)


def _label(text: str, residue: str) -> str:
    mass = mass_of(text)
    if mass is None:
        return text.replace(", ", ",")
    if text[0].isdigit() and residue in masses.RESIDUES:
        # The TPP writes the residue's whole mass, as in M[147].
        reach = max(0.5 * 10 ** -len(text.partition(".")[2]), 0.002)
        shift = mass - masses.RESIDUES[residue]
        if not any(abs(mass - known) <= reach for known in masses.KNOWN_SHIFTS):
            mass = next((k for k in masses.KNOWN_SHIFTS if abs(shift - k) <= reach), mass)
    return mass_label(mass)


def from_list(text: str, length: int) -> list[Entry]:
    """Read an engine's list. An item in no known form is a label whose location is `?`."""
    entries: list[Entry] = []
    for item in filter(None, map(str.strip, text.split(","))):
        if coded := _CODED.fullmatch(item):
            position, code, mass, end = coded.groups()
            if code == "p":  # Comet's code for a replaced residue
                continue
        elif assigned := _ASSIGNED.fullmatch(item):
            position, end, mass = assigned.groups()
        else:
            if item != "-":
                entries.append((item, "?"))
            continue
        at = int(position) if not end else 0 if end in "nN" else length + 1
        entries.append((mass_label(float(mass)) if _IS_MASS.fullmatch(mass) else mass, at))
    return entries
