"""Adducts: reading any spelling, the normal form, and the precursor m/z."""

import functools
import re
from collections import Counter
from dataclasses import dataclass, field

from speclib.chemistry.formula import ELECTRON_MASS, count_atoms, monoisotopic_mass

_GUESSED = """[M]+ [M+H]+ [M+NH4]+ [M+Na]+ [M+K]+ [M+CH3OH+H]+ [M+ACN+H]+ [M+ACN+Na]+ [M+2ACN+H]+
[M+IsoProp+H]+ [M+DMSO+H]+ [M+2Na-H]+ [M+2K-H]+ [2M+H]+ [2M+NH4]+ [2M+Na]+ [2M+K]+ [2M+ACN+H]+
[2M+ACN+Na]+ [M+2H]2+ [M+H+NH4]2+ [M+H+Na]2+ [M+H+K]2+ [M+2Na]2+ [M+ACN+2H]2+ [M+2ACN+2H]2+
[M+3ACN+2H]2+ [M+3H]3+ [M+2H+Na]3+ [M+H+2Na]3+ [M+3Na]3+
[M]- [M-H]- [M-H-H2O]- [M+Cl]- [M+Br]- [M+HCOO]- [M+CH3COO]- [M+TFA-H]- [M+Na-2H]- [M+K-2H]-
[2M-H]- [2M+HCOO]- [2M+CH3COO]- [3M-H]- [M-2H]2- [M-3H]3-"""
_NOT_GUESSED = "[M+H-H2O]+ [M+H-2H2O]+ [M+H-NH3]+ [M-CH3]-"

_WORDS = {
    "acn": "C2H3N",
    "fa": "CH2O2",
    "hac": "C2H4O2",
    "acoh": "C2H4O2",
    "oac": "CH3COO",
    "aco": "CH3COO",
    "ac": "CH3COO",
    "tfa": "C2HF3O2",
    "meoh": "CH4O",
    "isoprop": "C3H8O",
    "dmso": "C2H6OS",
    "h20": "H2O",
}
_TERM_CHARGES = dict.fromkeys(["H", "Li", "Na", "K", "NH4"], 1) | dict.fromkeys(
    ["F", "Cl", "Br", "I", "HCOO", "CH3COO"], -1
)

_BODY = r"([0-9]{0,2})(?:M|Cat)((?:[+-][0-9]{0,3}[A-Za-z(][A-Za-z0-9()]*)*)"
_BRACKETED = re.compile(rf"[\[(]{_BODY}[\])]([0-9]{{1,2}}[+-]|[+-][0-9]{{1,2}}|\+*|-*)")
_BARE = re.compile(rf"{_BODY}(\+*|-*)")
_TERM = re.compile(r"([+-])([0-9]*)([^+-]+)")
# Word processors turn the hyphen into a minus sign or a dash.
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "*": None, ".": None, "•": None, "·": None})


@dataclass(frozen=True)
class Adduct:
    """Spellings with the same molecules, net change and charge are equal."""

    molecules: int
    change: tuple[tuple[str, int], ...]
    charge: int
    terms: tuple[tuple[str, int], ...] = field(compare=False)

    @property
    def ion_mode(self) -> str:
        return "positive" if self.charge > 0 else "negative"

    @functools.cached_property
    def _mass_shift(self) -> float:
        return monoisotopic_mass(dict(self.change)) - self.charge * ELECTRON_MASS

    def mz(self, exact_mass: float) -> float:
        return (self.molecules * exact_mass + self._mass_shift) / abs(self.charge)

    @functools.cached_property
    def normal_form(self) -> str:
        if self in _usual_spellings():
            return _usual_spellings()[self]
        gains_first = sorted(
            self.terms,
            key=lambda term: (term[1] < 0, monoisotopic_mass(count_atoms(term[0]) or {})),
        )
        terms = "".join(f"{_sign(count)}{_unless_one(count)}{text}" for text, count in gains_first)
        charge = f"{_unless_one(self.charge)}{_sign(self.charge)}"
        return f"[{_unless_one(self.molecules)}M{terms}]{charge}"


def _sign(number: int) -> str:
    return "+" if number > 0 else "-"


def _unless_one(number: int) -> str:
    return "" if abs(number) == 1 else str(abs(number))


@functools.lru_cache(maxsize=4096)
def parse_adduct(spelling: str) -> Adduct | None:
    """Read `[M+H]+`, `M+FA-H`, `[Cat+H]2+` and the like; None if the spelling is invalid."""
    text = "".join(spelling.split()).translate(_TIDY)
    parts = _BRACKETED.fullmatch(text) or _BARE.fullmatch(text)
    if parts is None:
        return None
    molecules, body, charge_text = int(parts[1] or 1), parts[2], parts[3]
    charge = _stated_charge(charge_text)
    if body.upper() == "+FA" and charge == -1:
        body = "+HCOO"
    # Ac is acetate, but acetic acid where a proton is then taken off. It is never actinium.
    body = re.sub(r"\+Ac-H$|-H\+Ac$", "+HAc-H", body)
    terms: Counter[str] = Counter()
    for sign, count, word in _TERM.findall(body):
        terms[_WORDS.get(word.lower(), word)] += int(sign + (count or "1"))
    change: Counter[str] = Counter()
    for formula, times in terms.items():
        atoms = count_atoms(formula)
        if atoms is None or "Ac" in atoms or abs(times) > 999:
            return None
        for element, number in atoms.items():
            change[element] += number * times
    if not charge_text:
        charge = sum(_TERM_CHARGES.get(formula, 0) * times for formula, times in terms.items())
    if not 0 < abs(charge) < 100 or molecules == 0:
        return None
    return Adduct(molecules, _without_zeros(change), charge, _without_zeros(terms))


def _stated_charge(text: str) -> int:
    size = int(text.strip("+-") or len(text))
    return -size if "-" in text else size


def _without_zeros(counts: Counter[str]) -> tuple[tuple[str, int], ...]:
    return tuple(sorted((name, count) for name, count in counts.items() if count))


def _by_adduct(spellings: str) -> dict[Adduct, str]:
    return {adduct: text for text in spellings.split() if (adduct := parse_adduct(text))}


@functools.cache
def _usual_spellings() -> dict[Adduct, str]:
    return _by_adduct(f"{_GUESSED} {_NOT_GUESSED}")


def common_adducts() -> list[Adduct]:
    """Return the adducts that are guessed by default."""
    return list(_by_adduct(_GUESSED))
