"""Taking the spelling of an adduct apart. What has two readings gets none."""

import re
from collections import Counter
from typing import NamedTuple

from speclib.chemistry.formula import SUBSCRIPTS, count_atoms, is_isotope

_WORDS = {
    "acn": "C2H3N",
    "fa": "CH2O2",
    "formate": "HCOO",
    "hac": "C2H4O2",
    "acoh": "C2H4O2",
    "oac": "CH3COO",
    "aco": "CH3COO",
    "ac": "CH3COO",
    "acetate": "CH3COO",
    "tfa": "C2HF3O2",
    "meoh": "CH4O",
    "isoprop": "C3H8O",
    "dmso": "C2H6OS",
    "h20": "H2O",
}
_ALKALI_METALS = ("Li", "Na", "K", "Rb", "Cs")
_HALOGENS = ("F", "Cl", "Br", "I")
_NON_METALS = {"H", "D", "B", "C", "N", "O", "Si", "P", "S", "As", "Se", *_HALOGENS}
_CATIONS = {"H", "D", "NH4", "H4N", *_ALKALI_METALS}
_ANIONS = {"HCOO", "CH3COO", *_HALOGENS}
# As losses, these spellings stand for radicals.
_ADDED_ANIONS = {"HCO2", "CHO2", "COOH", "CH3CO2", "C2H3O2", "CF3COO", "CF3CO2", "NO3"}
_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4}

_MOST_CHARACTERS = 200
_MOST_BRACKETS = 5
# Word processors turn the hyphen into a minus sign or a dash.
_TIDY = (
    SUBSCRIPTS
    | str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻\u2212\u2013{}", "0123456789+---()")
    | str.maketrans("", "", "*.•·^")
)
# mzmine writes the mass shift after the adduct.
_MASS_SHIFT = re.compile(r"\s\([-+]?[0-9]+\.[0-9]+\)$")
_RAISED_LABEL = re.compile(r"(?:\^([0-9]+)|([⁰¹²³⁴-⁹]+)|[(\[]([0-9]+)[)\]])([A-Z][a-z]?)")
# Agilent writes (M+H)+[-H2O].
_LOSS_AFTER_CHARGE = re.compile(r"([\])][0-9]?[+-][0-9]?)\[([+-][^\[\]]+)\]$")
_CHARGE = r"[0-9]{1,2}[+-]|[+-][0-9]{1,2}|\++|-+"
_BRACKETED = re.compile(rf"([\[(].*?[\])])(?:({_CHARGE})|\(({_CHARGE})\))?")
# Fe(III), FeIII, and Fe3+ with no term after the sign.
_VALENCE = re.compile(
    r"([A-Z][a-z])(?:\((I{1,3}|IV)\)|(III?|IV)(?![A-Za-z])|([1-4])\+(?=[-+\])]|$))"
)
# In M+2H2+ the last digit may count atoms or charges.
_ATOMS_OR_CHARGE = re.compile(r"[+-][0-9]*(?:H|Li|Na|K)[0-9][+-](?=[-+\])]|$)")
_COUNTED = re.compile(r"([0-9]{0,3})(.+)")
_LABEL = re.compile(r"\[[0-9]+([A-Z][a-z]?)\]")
_ONE_ELEMENT = re.compile(r"([A-Z][a-z]?)([0-9]{0,3})")
_MOLECULE = "M"


class Spelling(NamedTuple):
    molecules: int
    # Formulas, each with the times that it is gained or lost.
    terms: Counter[str]
    charge: int


class _UnreadableError(Exception):
    pass


def read_spelling(spelling: str) -> Spelling | None:
    text = _tidied(spelling)
    if text is None:
        return None
    text, valences = _without_valences(text)
    bracketed = _BRACKETED.fullmatch(text)
    if bracketed and _is_one_group(bracketed[1]):
        body, charge_text = bracketed[1][1:-1], bracketed[2] or bracketed[3] or ""
    else:
        body = text.rstrip("+") if text.endswith("+") else text.rstrip("-")
        charge_text = text[len(body) :]
        if body.endswith(("+", "-")):
            return None
    # Ac is acetate, but acetic acid where a proton is then taken off. It is never actinium.
    body = re.sub(r"\+Ac-H$|-H\+Ac$", "+HAc-H", body)
    try:
        (first, molecules), *listed = _terms(body, 1, 0)
    except _UnreadableError:
        return None
    if first != _MOLECULE or not 0 < molecules < 100 or any(f == _MOLECULE for f, _ in listed):
        return None
    terms: Counter[str] = Counter()
    for formula, times in listed:
        terms[formula] += times
    charge = _size(charge_text) if charge_text else _unstated_charge(body, listed, valences)
    if re.search(r"M\+FA-?$", body, re.IGNORECASE) and charge == -1:
        terms = Counter({"HCOO": 1})
    if terms["Li"] in (6, 7) and not (charge_text and charge == _sum_of_charges(listed, valences)):
        if not charge_text:
            return None
        terms[f"[{terms.pop('Li')}Li]"] += 1
    return Spelling(molecules, terms, charge) if 0 < abs(charge) < 100 else None


def stated_sign(spelling: str) -> int:
    """Return the sign after the brackets of `[M+?]+` or `[M-H]-/[M-CH3]-`, or 0."""
    text = "".join(_MASS_SHIFT.sub("", spelling[:_MOST_CHARACTERS]).split()).translate(_TIDY)
    signs = set(re.findall(r"\][0-9]{0,2}([+-])[-+0-9]*(?=$|[/,;|>])", text))
    return 0 if len(signs) != 1 else 1 if "+" in signs else -1


def reads_as_label(count: int, formula: str) -> bool:
    """Say whether the number in `37Cl` or `15NH4` is a mass number."""
    element = re.match("[A-Z][a-z]?", formula)
    return count >= 10 and element is not None and is_isotope(element[0], count)


def _tidied(spelling: str) -> str | None:
    if len(spelling) > _MOST_CHARACTERS:
        return None
    text = "".join(_MASS_SHIFT.sub("", spelling).split())
    if re.search(r"[0-9]\.[0-9]", text):
        return None
    text = _RAISED_LABEL.sub(lambda found: f"[{''.join(found.groups(''))}]", text)
    text = _LOSS_AFTER_CHARGE.sub(r"\2\1", text.translate(_TIDY))
    return None if _ATOMS_OR_CHARGE.search(text) else text


def _is_metal(element: str) -> bool:
    """Say whether it is a metal whose charge its symbol does not give."""
    return element not in _NON_METALS and element not in _ALKALI_METALS


def _without_valences(text: str) -> tuple[str, dict[str, int]]:
    valences: dict[str, int] = {}

    def take(found: re.Match[str]) -> str:
        if not _is_metal(found[1]):
            return found[0]
        valences[found[1]] = int(found[4]) if found[4] else _ROMAN[found[2] or found[3]]
        return found[1]

    return _VALENCE.sub(take, text), valences


def _outside_brackets(text: str) -> list[int]:
    """Return the places of the characters after which no bracket is open."""
    places, depth = [], 0
    for place, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if depth == 0:
            places.append(place)
    return places


def _is_one_group(text: str) -> bool:
    return text.startswith(("(", "[")) and _outside_brackets(text) == [len(text) - 1]


def _terms(text: str, times: int, depth: int) -> list[tuple[str, int]]:
    """Multiply the brackets out. A sign that no term follows is the charge of the one before."""
    if depth > _MOST_BRACKETS or text[:1] in "+-":
        raise _UnreadableError
    cuts = [place for place in _outside_brackets(text) if text[place] in "+-"]
    terms = []
    for start, end in zip([-1, *cuts], [*cuts, len(text)], strict=True):
        sign = -1 if start >= 0 and text[start] == "-" else 1
        if parts := _COUNTED.fullmatch(text[start + 1 : end]):
            terms += _term(int(parts[1] or 1), parts[2], sign * times, depth)
    return terms


def _term(count: int, word: str, times: int, depth: int) -> list[tuple[str, int]]:
    group = word.rstrip("0123456789")
    if _is_one_group(group) and not _LABEL.fullmatch(group):
        return _terms(group[1:-1], times * count * int(word[len(group) :] or 1), depth + 1)
    if word in ("M", "Cat"):
        return [(_MOLECULE, times * count)]
    formula = _WORDS.get(word.lower(), word)
    single = _ONE_ELEMENT.fullmatch(formula)
    if formula == word and reads_as_label(count, formula):
        formula, count = re.sub("^([A-Z][a-z]?)", rf"[{count}\1]", formula), 1
    elif single and single[2] and reads_as_label(int(single[2]), single[1]):
        formula = f"[{single[2]}{single[1]}]"
    elif single and single[2] and single[1] in _ALKALI_METALS:
        formula, count = single[1], count * int(single[2])
    atoms = count_atoms(formula, with_labels=True)
    # M+13C+H is an isotope peak, and has gained no carbon atom.
    if atoms is None or "Ac" in atoms or re.fullmatch(r"\[[0-9]+[CNOS]\][0-9]*", formula):
        raise _UnreadableError
    # The digits of NH42+ and H218O are not all a count.
    if len(atoms) > 1 and atoms["H"] > 4 * (atoms.total() - atoms["H"]):
        raise _UnreadableError
    return [(formula, times * count)]


def _size(charge: str) -> int:
    size = int(charge.strip("+-") or len(charge))
    return -size if "-" in charge else size


def _unstated_charge(body: str, terms: list[tuple[str, int]], valences: dict[str, int]) -> int:
    """Add up the terms. A last sign inside the brackets, as in `[M+]`, has to agree."""
    total = _sum_of_charges(terms, valences)
    inner = re.search(r"(?:\++|-+)$", body)
    if inner is None:
        return total
    stated = _size(inner[0])
    if total * stated > 0:
        return total if abs(stated) == 1 else stated
    # In [M-OH-], the sign may be that of what is lost.
    return stated if total == 0 and (not terms or terms[-1][1] > 0) else 0


def _sum_of_charges(terms: list[tuple[str, int]], valences: dict[str, int]) -> int:
    """Return 0 where the terms do not tell the charge."""
    charges, loses_anion = [], False
    for labelled, times in terms:
        formula = _LABEL.sub(r"\1", labelled)
        if formula in valences:
            charges.append(valences[formula] * times)
        elif any(map(_is_metal, count_atoms(formula) or ())):
            return 0
        elif formula in _CATIONS:
            charges.append(times)
        elif formula in _ANIONS or (formula in _ADDED_ANIONS and times > 0):
            charges.append(-times)
            loses_anion |= times < 0
    # M-Cl is the cation of a salt, but M+H-Cl may have lost a radical.
    return 0 if loses_anion and len(charges) > 1 else sum(charges)
