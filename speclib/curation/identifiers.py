"""Settling a record's structure, formula and mass."""

import functools

from speclib.chemistry.formula import hill_formula, monoisotopic_mass, parse_formula
from speclib.chemistry.structures import Structure
from speclib.formats.records import CHANGED, WARNING, Record
from speclib.support.arrays import MAX_MZ
from speclib.support.errors import excerpt

_NO_STEREO = "UHFFFAOYSA"


def settle_identifiers(record: Record, structure: Structure, prefer_calculated: bool) -> None:
    values = record.values
    record.accept("inchi", structure.stated_inchi)
    record.accept("smiles", structure.stated_smiles)
    record.accept("formula", next(filter(_read_formula, record.candidates("formula")), None))
    if structure.conflicting_key:
        message = (
            f"the SMILES is {structure.conflicting_key}, but the InChI, which is used, "
            f"is {structure.inchikey}"
        )
        record.note(WARNING, "SMILES contradicts InChI", message)

    is_neutralized = structure.mass_before_neutralizing is not None
    if is_neutralized:
        record.extra["neutralized"] = "true"
        record.note(CHANGED, "neutralized", f"the structure was neutralized to {structure.smiles}")
    overrule = prefer_calculated or is_neutralized
    for column in ("inchi", "smiles", "inchikey"):
        calculated = getattr(structure, column)
        if column == "inchikey" and calculated:
            calculated = _with_stated_stereo(calculated, values.get(column, ""))
        if calculated and (overrule or column not in values):
            _replace(record, column, calculated)

    stated = _read_formula(values.get("formula", ""))
    exact_mass = structure.exact_mass
    if structure.formula and (overrule or not stated):
        _replace(record, "formula", structure.formula)
    elif stated:
        _replace(record, "formula", stated[0])
        is_labelled = structure.exact_mass and not structure.formula
        exact_mass = structure.exact_mass if is_labelled else stated[1]
    if exact_mass and (overrule or "exact_mass" not in values):
        if _is_rounded(values.get("exact_mass"), exact_mass):
            values["exact_mass"] = exact_mass
        _replace(record, "exact_mass", exact_mass)
    elif exact_mass and abs(values["exact_mass"] - exact_mass) > 2 + 0.01 * exact_mass:
        # The margin lets nominal and average masses pass.
        message = f"the mass {values['exact_mass']:g} is kept; the formula has {exact_mass:.4f}"
        record.note(WARNING, "mass contradicts formula", message)


def _with_stated_stereo(calculated: str, stated: str) -> str:
    """A flat structure says less than a key of its skeleton with stereochemistry, and no other.

    A key's blocks are the skeleton, the stereochemistry with "SA" for standard, and the protons.
    """
    is_flat = calculated[15:25] == _NO_STEREO
    if is_flat and stated[:14] == calculated[:14] and stated[23:25] == "SA":
        return stated[:26] + calculated[26:]
    return calculated


@functools.lru_cache(maxsize=4096)
def _read_formula(text: str) -> tuple[str, float] | None:
    atoms = parse_formula(text)
    if not atoms or (mass := monoisotopic_mass(atoms)) > MAX_MZ:
        return None
    return hill_formula(atoms), mass


def _replace(record: Record, column: str, calculated: str | float) -> None:
    stated = record.values.get(column)
    record.values[column] = calculated
    if stated is not None and stated != calculated:
        shown = excerpt(calculated) if isinstance(calculated, str) else f"{calculated:.6f}"
        message = f"{column} {excerpt(str(stated))} was replaced by {shown}"
        record.set_aside(column, str(stated), f"{column} replaced", message)


def decimals_of(number: float) -> int:
    return len(f"{number:.10f}".rstrip("0").partition(".")[2])


def _is_rounded(stated: float | None, calculated: float) -> bool:
    """Say whether a stated mass is the calculated one to three or more decimals.

    Tables of atomic masses differ in the sixth.
    """
    if stated is None:
        return False
    return abs(stated - calculated) <= 0.5 * 10.0 ** -max(decimals_of(stated), 3) + 5e-6
