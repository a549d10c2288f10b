"""Adducts: reading any spelling, the normal form, and the precursor m/z."""

import functools
from collections import Counter
from dataclasses import dataclass, field

from speclib.chemistry.adduct_spelling import read_spelling, reads_as_label, stated_sign
from speclib.chemistry.formula import ELECTRON_MASS, count_atoms, monoisotopic_mass

_GUESSED = """[M]+ [M+H]+ [M+NH4]+ [M+Na]+ [M+K]+ [M+CH3OH+H]+ [M+ACN+H]+ [M+ACN+Na]+ [M+2ACN+H]+
[M+IsoProp+H]+ [M+DMSO+H]+ [M+2Na-H]+ [M+2K-H]+ [2M+H]+ [2M+NH4]+ [2M+Na]+ [2M+K]+ [2M+ACN+H]+
[2M+ACN+Na]+ [M+2H]2+ [M+H+NH4]2+ [M+H+Na]2+ [M+H+K]2+ [M+2Na]2+ [M+ACN+2H]2+ [M+2ACN+2H]2+
[M+3ACN+2H]2+ [M+3H]3+ [M+2H+Na]3+ [M+H+2Na]3+ [M+3Na]3+
[M]- [M-H]- [M-H-H2O]- [M+Cl]- [M+Br]- [M+HCOO]- [M+CH3COO]- [M+TFA-H]- [M+Na-2H]- [M+K-2H]-
[2M-H]- [2M+HCOO]- [2M+CH3COO]- [3M-H]- [M-2H]2- [M-3H]3-"""
_NOT_GUESSED = "[M+H-H2O]+ [M+H-2H2O]+ [M+H-NH3]+ [M-CH3]-"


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
            self.terms, key=lambda term: (term[1] < 0, monoisotopic_mass(_atoms(term[0])))
        )
        terms = "".join(_term_text(*term) for term in gains_first)
        charge = f"{_unless_one(self.charge)}{_sign(self.charge)}"
        return f"[{_unless_one(self.molecules)}M{terms}]{charge}"


def _atoms(formula: str) -> Counter[str]:
    return count_atoms(formula, with_labels=True) or Counter()


def _term_text(formula: str, count: int) -> str:
    text = f"({formula})" if reads_as_label(abs(count), formula) else formula
    return f"{_sign(count)}{_unless_one(count)}{text}"


def _sign(number: int) -> str:
    return "+" if number > 0 else "-"


def _unless_one(number: int) -> str:
    return "" if abs(number) == 1 else str(abs(number))


@functools.lru_cache(maxsize=4096)
def parse_adduct(spelling: str) -> Adduct | None:
    """Read `[M+H]+`, `M+FA-H`, `[Cat+H]2+` and the like; None if the spelling is invalid."""
    read = read_spelling(spelling)
    if read is None or any(abs(times) > 999 for times in read.terms.values()):
        return None
    change: Counter[str] = Counter()
    for formula, times in read.terms.items():
        for element, number in _atoms(formula).items():
            change[element] += number * times
    return Adduct(read.molecules, _without_zeros(change), read.charge, _without_zeros(read.terms))


@functools.lru_cache(maxsize=4096)
def mode_of_adduct(spelling: str) -> str | None:
    """Return the ion mode. An adduct that cannot be read may still have a plain sign."""
    if adduct := parse_adduct(spelling):
        return adduct.ion_mode
    return {1: "positive", -1: "negative"}.get(stated_sign(spelling))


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
