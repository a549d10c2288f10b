"""Applying a user's values to spectra, and working out anew what follows from them."""

import functools
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from speclib.chemistry.adducts import parse_adduct
from speclib.chemistry.formula import hill_formula, parse_formula
from speclib.curation.splash import splashes
from speclib.formats.fields.extras import with_columns
from speclib.formats.fields.kinds import KIND_KEY, kinds_of
from speclib.formats.records import WARNING, Note, Record
from speclib.library.editing.values import EXTRA, PEAKS, Assignments
from speclib.support.arrays import flat_peaks
from speclib.support.errors import SettingsError, excerpt
from speclib_schema import tables

_STRUCTURE = ("smiles", "inchi")
_IDENTITY = (*_STRUCTURE, "inchikey", "formula", "exact_mass")
_ION = ("adduct", "precursor_mz", "ion_mode")
# These may change what kind a spectrum is. A precursor that was calculated does not.
_TELLING_KIND = {"ms_level", "precursor_mz", "instrument_type"}
_ROWS_AT_ONCE = 4096


def revised(
    spectra: pa.Table, assigned: Sequence[Assignments], places: Sequence[str]
) -> tuple[pa.Table, list[tuple[Note, int]]]:
    """Return the spectra, and warnings with their rows. `places` name the rows in errors."""
    pieces, notes = [spectra.slice(0, 0)], []
    for start in range(0, len(spectra), _ROWS_AT_ONCE):
        own = spectra.slice(start, _ROWS_AT_ONCE)
        sets_peaks = any(PEAKS in each for each in assigned[start : start + len(own)])
        # Peaks are most of a spectrum, and slow to turn into Python's lists.
        fields = own if sets_peaks else own.drop_columns(list(tables.PEAK_COLUMNS))
        rows = fields.to_pylist(maps_as_pydicts="strict")
        for at, row in enumerate(rows, start):
            try:
                notes += [(note, at) for note in _revise(row, assigned[at])]
            except SettingsError as error:
                raise SettingsError(f"{places[at]}: {error}") from None
        changed = pa.Table.from_pylist(rows, fields.schema)
        pieces.append(
            with_columns(own, dict(zip(changed.column_names, changed.columns, strict=True)))
        )
    return pa.concat_tables(pieces), notes


def _revise(row: dict[str, Any], assigned: Assignments) -> list[Note]:
    """Only values that differ count. So an old InChI in a table cannot undo a new SMILES."""
    before, changed = dict(row, extra=dict(row["extra"])), {}
    for field, value in assigned.items():
        if field == PEAKS:
            _set_peaks(row, value)
        elif field.startswith(EXTRA):
            row["extra"][field.removeprefix(EXTRA)] = value
        elif value != row[field]:
            row[field] = changed[field] = value
    if "kind" in changed:
        row["extra"].pop(KIND_KEY, None)
    elif "kind" not in assigned and not _TELLING_KIND.isdisjoint(changed):
        old, new = kinds_of(pa.Table.from_pylist([before, row], tables.SPECTRUM)).to_pylist()
        row["kind"] = row["kind"] if old == new else new
    notes = []
    if not changed.keys().isdisjoint((*_IDENTITY, *_ION)):
        notes = _derive_anew(row, before, changed)
    # What a file once stated of a field that was corrected is of no more use.
    stale = {f"stated_{name}" for name in row if row[name] != before[name]}
    row["extra"] = {
        k: text for k, text in row["extra"].items() if text is not None and k not in stale
    }
    return notes


def _set_peaks(row: dict[str, Any], peaks: dict[str, Any]) -> None:
    if (peaks["mz"], peaks["intensity"]) != (row["mz"], row["intensity"]):
        [splash] = splashes(flat_peaks(pa.Table.from_pylist([peaks], tables.SPECTRUM)))
        row.update(peaks, splash=splash, num_peaks=len(peaks["mz"]))


def _derive_anew(row: dict[str, Any], before: dict[str, Any], changed: Assignments) -> list[Note]:
    # Imported here, since loading RDKit takes longer than all else in an edit.
    from speclib.curation.precursors import settle_precursor

    if not changed.keys().isdisjoint(_IDENTITY):
        _derive_identity(row, changed)
        _drop_stale_labels(row, before, changed)
    if changed.get("adduct"):
        if (adduct := parse_adduct(changed["adduct"])) is None:
            raise SettingsError(f"{excerpt(changed['adduct'])} is no adduct. Write it like [M+H]+.")
        row["adduct"], row["ion_mode"] = (
            adduct.normal_form,
            changed.get("ion_mode", adduct.ion_mode),
        )
    adduct = parse_adduct(row["adduct"] or "")
    if adduct and changed.get("ion_mode") not in (None, adduct.ion_mode):
        raise SettingsError(f"{row['adduct']} is not {row['ion_mode']}. Set the adduct as well.")

    lacks_precursor = row["precursor_mz"] is None and (
        "precursor_mz" in changed or row["kind"] != tables.MSMS
    )
    if lacks_precursor or not adduct or not row["exact_mass"]:
        return []
    if "precursor_mz" not in changed and _has_calculated_precursor(before):
        row["precursor_mz"] = None
    record = Record("", None, {name: each for name, each in row.items() if each is not None}, {})
    settle_precursor(record, (), 0)
    row["precursor_mz"] = record.values.get("precursor_mz", before["precursor_mz"])
    return [note for note in record.notes if note.severity == WARNING]


def _derive_identity(row: dict[str, Any], changed: Assignments) -> None:
    from speclib.curation.identifiers import settle_identifiers

    if not changed.keys().isdisjoint(_STRUCTURE):
        # Clearing one notation clears the structure, or the other would bring it back.
        is_cleared = not any(map(changed.get, _STRUCTURE))
        stale = (*_STRUCTURE, "inchikey") if is_cleared else _IDENTITY
        row.update({name: None for name in stale if name not in changed})
    structure = _structure_of(row["inchi"], row["smiles"])
    for name, valid in (("smiles", structure.stated_smiles), ("inchi", structure.stated_inchi)):
        if changed.get(name) and not valid:
            raise SettingsError(f"{excerpt(changed[name])} is not a valid {name}.")
    if structure.conflicting_key and all(map(changed.get, _STRUCTURE)):
        raise SettingsError("The smiles and the inchi are different compounds. Set only one.")
    formula = changed.get("formula")
    if formula and (atoms := parse_formula(formula)) is None:
        raise SettingsError(f"{excerpt(formula)} is not a formula. Write it like C8H10N4O2.")
    for name, stated, implied in (
        ("formula", formula and atoms and hill_formula(atoms), structure.formula),
        ("inchikey", changed.get("inchikey", "") and changed["inchikey"][:14], structure.inchikey),
    ):
        if stated and implied and stated != (implied if name == "formula" else implied[:14]):
            raise SettingsError(
                f"The structure has the {name} {implied}, not {changed[name]}. "
                "Set the smiles instead, or clear it with smiles=."
            )
    if formula and "exact_mass" not in changed:
        row["exact_mass"] = None
    record = Record("", None, {name: row[name] for name in _IDENTITY if row[name] is not None}, {})
    settle_identifiers(record, structure, prefer_calculated=False)
    row.update({name: record.values.get(name) for name in _IDENTITY})


@functools.lru_cache(1024)
def _structure_of(inchi: str | None, smiles: str | None) -> Any:
    from speclib.chemistry.structures import Stated, resolve_all

    stated = Stated((inchi,) if inchi else (), (smiles,) if smiles else ())
    return resolve_all([stated], neutralize=False)[0]


def _drop_stale_labels(row: dict[str, Any], before: dict[str, Any], changed: Assignments) -> None:
    """A CAS number and a stated weight cannot be derived, and are now another compound's."""
    was, now = ((each["inchikey"] or "")[:14] for each in (before, row))
    has_new_formula = before["formula"] and row["formula"] and before["formula"] != row["formula"]
    if "cas" not in changed and ((was and now and was != now) or has_new_formula):
        row["cas"] = None
    mw, mass = row["mw"], row["exact_mass"]
    if "mw" not in changed and mw and mass and mass != before["exact_mass"]:
        row["mw"] = None if has_new_formula or abs(mw - mass) > 2 + 0.01 * mass else mw


def _has_calculated_precursor(row: dict[str, Any]) -> bool:
    adduct, mass, mz = parse_adduct(row["adduct"] or ""), row["exact_mass"], row["precursor_mz"]
    return bool(adduct and mass and mz and abs(adduct.mz(mass) - mz) < 1e-9)
