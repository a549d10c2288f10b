"""Settling a record's adduct and precursor m/z."""

from collections.abc import Collection

from speclib.chemistry.adducts import Adduct, parse_adduct
from speclib.chemistry.structures import Structure
from speclib.curation.identifiers import decimals_of
from speclib.formats.records import CHANGED, WARNING, Record
from speclib.support.arrays import MAX_MZ
from speclib.support.errors import shortlist

# A precursor further than this from its calculated value is beyond an accurate instrument's error.
_CONTRADICTION = 0.02
# The kind of note that tells a calculated precursor from a stated one.
CALCULATED = "precursor calculated"


def normalize_adduct(record: Record, structure: Structure, tolerance: float) -> Adduct | None:
    """Write the stated adduct in its normal form, and return it."""
    values = record.values
    spelling = next(filter(parse_adduct, record.candidates("adduct")), None)
    record.accept("adduct", spelling)
    adduct = parse_adduct(spelling) if spelling else None
    if spelling is None or adduct is None:
        return None
    values.setdefault("ion_mode", adduct.ion_mode)
    if structure.mass_before_neutralizing and "exact_mass" in values:
        # In [M]+, M is the ion as it was drawn.
        if not adduct.change:
            _calculate_precursor(record, adduct, structure.mass_before_neutralizing)
        neutral_mz = adduct.mz(values["exact_mass"])
        if abs(values.get("precursor_mz", neutral_mz) - neutral_mz) > tolerance:
            del values["adduct"]
            message = f"{spelling} does not explain the precursor of the neutral structure"
            record.set_aside("adduct", spelling, "adduct dropped", message)
            return adduct
    if adduct.normal_form != spelling:
        values["adduct"] = adduct.normal_form
        message = f"adduct {spelling!r} was respelled {adduct.normal_form}"
        record.set_aside("adduct", spelling, "adduct respelled", message)
    return adduct


def settle_precursor(record: Record, candidates: Collection[Adduct], tolerance: float) -> None:
    """Guess a missing adduct, calculate a missing precursor, or check one against the other."""
    values = record.values
    exact_mass, precursor_mz = values.get("exact_mass"), values.get("precursor_mz")
    adduct = parse_adduct(values.get("adduct", ""))
    if exact_mass is None:
        return
    if adduct and precursor_mz is None:
        _calculate_precursor(record, adduct, exact_mass)
    # From MS3 on, the precursor is a fragment.
    elif adduct and precursor_mz and values.get("ms_level", 2) <= 2:
        _check_precursor(record, precursor_mz, adduct, exact_mass)
    elif precursor_mz and not adduct:
        mode = values.get("ion_mode")
        fitting = [
            each
            for each in candidates
            if abs(each.mz(exact_mass) - precursor_mz) <= tolerance
            and mode in (None, each.ion_mode)
        ]
        _take_guess(record, fitting)


def _calculate_precursor(record: Record, adduct: Adduct, exact_mass: float) -> None:
    values, mz = record.values, adduct.mz(exact_mass)
    if "precursor_mz" not in values and values.get("ms_level") != 1 and 0 < mz <= MAX_MZ:
        values["precursor_mz"] = mz
        message = f"precursor_mz {mz:.5f} was calculated for {adduct.normal_form}"
        record.note(CHANGED, CALCULATED, message)


def _check_precursor(record: Record, stated: float, adduct: Adduct, exact_mass: float) -> None:
    expected = adduct.mz(exact_mass)
    gap = abs(stated - expected)
    if gap > _CONTRADICTION and gap > min(10.0 ** -decimals_of(stated), 0.6):
        message = (
            f"the precursor is stated as {stated}, but {adduct.normal_form} of "
            f"{exact_mass:.5f} is {expected:.5f}"
        )
        record.note(WARNING, "precursor contradicts adduct", message)


def _take_guess(record: Record, fitting: list[Adduct]) -> None:
    if len(fitting) == 1:
        record.values["adduct"] = fitting[0].normal_form
        record.values.setdefault("ion_mode", fitting[0].ion_mode)
        message = f"the adduct {fitting[0].normal_form} was guessed from the precursor and mass"
        record.note(CHANGED, "adduct guessed", message)
    elif fitting:
        names = shortlist(sorted(each.normal_form for each in fitting))
        record.note(WARNING, "adduct ambiguous", f"no adduct was guessed, since {names} all fit")
