"""Molecular formulas: reading, Hill order and monoisotopic mass."""

import functools
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

Atoms = Mapping[str, int]

ELECTRON_MASS = 0.000548579909
DEUTERIUM_MASS = 2.01410177784
_HYDROGEN_MASS = 1.00782503207

# Listed here so that reading an adduct's sign does not load RDKit.
_SYMBOLS = """H D He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga
Ge As Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb
Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es
Fm Md No Lr"""
_ELEMENTS = frozenset(_SYMBOLS.split())

# Six digits, as a count is read, so that a formula which is written can be read again.
_MOST_ATOMS = 999_999
_TOKEN = re.compile(r"(?:([A-Z][a-z]?)|([(\[])|([)\]]))([0-9]{0,6})")
_LABELLED = re.compile(r"\[([0-9]{1,3})([A-Z][a-z]?)\]([0-9]{0,6})")
_BRACKETED_ION = re.compile(r"\[(.+)\](?:[0-9]*[+-]+|[+-][0-9]+)[*.•]?")
_TRAILING_CHARGE = re.compile(r"(?:[+-][0-9]|(?<![+-])[+-]++)[*.•]?$")
SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def count_atoms(text: str, *, with_labels: bool = False) -> Counter[str] | None:
    """Count the atoms of a formula with no charge, or return None if it is not one.

    With labels, `[37Cl]` is an atom of "37Cl".
    """
    groups: list[Counter[str]] = [Counter()]
    position = 0
    while position < len(text):
        labelled = _LABELLED.match(text, position) if with_labels else None
        if labelled and is_isotope(labelled[2], int(labelled[1])):
            groups[-1][_isotope_symbol(labelled[2], int(labelled[1]))] += int(labelled[3] or 1)
            position = labelled.end()
            continue
        token = _TOKEN.match(text, position)
        if token is None:
            return None
        element, opening, closing, digits = token.groups()
        count = int(digits or 1)
        if element in _ELEMENTS:
            groups[-1][element] += count
        elif opening and not digits and len(groups) < 10:
            groups.append(Counter())
        elif closing and len(groups) > 1:
            for inner, inner_count in groups.pop().items():
                groups[-1][inner] += inner_count * count
        else:
            return None
        position = token.end()
    is_valid = len(groups) == 1 and all(count <= _MOST_ATOMS for count in groups[0].values())
    return (+groups[0] or None) if is_valid else None


def parse_formula(text: str) -> Counter[str] | None:
    """Count the atoms of a formula as libraries write it: `C6 H6`, `[C5H14NO]+`, `C2H3O2-`."""
    text = "".join(text.split()).translate(SUBSCRIPTS).replace("[2H]", "D")
    ion = _BRACKETED_ION.fullmatch(text)
    return count_atoms(ion[1] if ion else _TRAILING_CHARGE.sub("", text))


def hill_formula(atoms: Atoms) -> str:
    leading = [element for element in "CHD" if element in atoms] if "C" in atoms else []
    order = leading + sorted(set(atoms) - set(leading))
    return "".join(f"{element}{atoms[element] if atoms[element] > 1 else ''}" for element in order)


def monoisotopic_mass(atoms: Atoms) -> float:
    """Sum each element's most abundant isotope, ignoring any charge."""
    return sum(element_mass(element) * count for element, count in sorted(atoms.items()))


@functools.cache
def element_mass(element: str) -> float:
    if element in ("H", "D"):
        return _HYDROGEN_MASS if element == "H" else DEUTERIUM_MASS
    symbol = element.lstrip("0123456789")
    if symbol != element:
        return float(_periodic_table().GetMassForIsotope(symbol, int(element.removesuffix(symbol))))
    return float(_periodic_table().GetMostCommonIsotopeMass(element))


def is_isotope(element: str, mass_number: int) -> bool:
    """Say whether the isotope is found in nature, or is carbon-14."""
    if element not in _ELEMENTS or element == "D":
        return False
    abundance = _periodic_table().GetAbundanceForIsotope(element, mass_number)
    return abundance > 0 or (element, mass_number) == ("C", 14)


def _isotope_symbol(element: str, mass_number: int) -> str:
    if mass_number == _periodic_table().GetMostCommonIsotope(element):
        return element
    return "D" if (element, mass_number) == ("H", 2) else f"{mass_number}{element}"


def _periodic_table() -> Any:
    from rdkit import Chem

    return Chem.GetPeriodicTable()
