"""Checking SMILES and InChI with RDKit, and what follows from them."""

import re
from typing import Any, NamedTuple

from rdkit import Chem, rdBase
from rdkit.Chem import rdinchi, rdMolDescriptors
from rdkit.Chem.MolStandardize import rdMolStandardize

from speclib.chemistry.formula import ELECTRON_MASS, count_atoms, hill_formula, monoisotopic_mass

# Far above any small molecule. RDKit recurses over atoms, and can overflow the stack on more.
MAX_STRUCTURE_CHARACTERS = 10_000
_MOST_DRAWN_ATOMS = 999


class Stated(NamedTuple):
    """A record's InChI and SMILES, each in falling precedence."""

    inchis: tuple[str, ...]
    smiles: tuple[str, ...]


class Structure(NamedTuple):
    inchi: str | None = None
    smiles: str | None = None
    inchikey: str | None = None
    # None with a label other than deuterium, which a formula cannot show.
    formula: str | None = None
    exact_mass: float | None = None
    # The valid ones among those stated.
    stated_inchi: str | None = None
    stated_smiles: str | None = None
    # The SMILES's own key, where it is another compound than the InChI.
    conflicting_key: str | None = None
    # Set where neutralising changed the structure.
    mass_before_neutralizing: float | None = None


def resolve_all(stated: list[Stated], neutralize: bool) -> list[Structure]:
    with rdBase.BlockLogs():
        return [_resolve(each, neutralize) for each in stated]


def molecule_of(smiles: str) -> Any:
    """Return RDKit's molecule, or None if the SMILES is invalid."""
    with rdBase.BlockLogs():
        return _first_valid((smiles,), _read_smiles)[1]


def drawing(smiles: str, *, with_outlines: bool = True) -> str | None:
    """Draw a structure as SVG, or return None if it is invalid or too large to make out.

    Letters as outlines need no font, and as text they take a fraction of the room.
    """
    from rdkit.Chem.Draw import rdMolDraw2D

    molecule = molecule_of(smiles)
    if molecule is None or molecule.GetNumAtoms() > 300:
        return None
    canvas = rdMolDraw2D.MolDraw2DSVG(320, 240, -1, -1, not with_outlines)
    canvas.drawOptions().clearBackground = False
    canvas.drawOptions().fixedBondLength = 30
    rdMolDraw2D.PrepareAndDrawMolecule(canvas, molecule)
    canvas.FinishDrawing()
    return str(canvas.GetDrawingText())


def smiles_of_mol_block(block: str, stated_key: str) -> str | None:
    """Return a drawn structure, or None if it is invalid.

    Every double bond is drawn one way or the other. So where the record's InChIKey has other
    stereochemistry than the drawing, the drawing's is left out.
    """
    with rdBase.BlockLogs():
        try:
            molecule = Chem.MolFromMolBlock(block, strictParsing=False)
        except (ValueError, RuntimeError):
            return None
        if molecule is None or not 0 < molecule.GetNumAtoms() <= _MOST_DRAWN_ATOMS:
            return None
        smiles = str(Chem.MolToSmiles(molecule))
        has_stereo = any(mark in smiles for mark in "@/\\")
        if stated_key and has_stereo and _key_of(_inchi_of(molecule)) != stated_key:
            Chem.RemoveStereochemistry(molecule)
            return str(Chem.MolToSmiles(molecule))
        return smiles


def _resolve(stated: Stated, neutralize: bool) -> Structure:
    inchi, from_inchi = _first_valid(stated.inchis, _read_inchi)
    smiles, from_smiles = _first_valid(stated.smiles, _read_smiles)
    molecule = from_smiles if from_inchi is None else from_inchi
    if molecule is None:
        return Structure()

    smiles_inchi = None if from_smiles is None else _inchi_of(from_smiles)
    standard = smiles_inchi
    if inchi is not None:
        standard = inchi if inchi.startswith("InChI=1S/") else _inchi_of(molecule)
    key, smiles_key = _key_of(standard), _key_of(smiles_inchi)
    structure = Structure(
        inchi or smiles_inchi,
        smiles or Chem.MolToSmiles(molecule),
        key,
        *_formula_and_mass(molecule),
        stated_inchi=inchi,
        stated_smiles=smiles,
        conflicting_key=smiles_key if key and smiles_key and key[:14] != smiles_key[:14] else None,
    )
    return _neutralized(structure, molecule) if neutralize else structure


def _neutralized(structure: Structure, molecule: Any) -> Structure:
    neutral = rdMolStandardize.Uncharger().uncharge(molecule)
    if Chem.MolToSmiles(neutral) == Chem.MolToSmiles(molecule):
        return structure
    inchi = _inchi_of(neutral)
    formula, exact_mass = _formula_and_mass(neutral)
    return structure._replace(
        inchi=inchi,
        smiles=Chem.MolToSmiles(neutral),
        inchikey=_key_of(inchi),
        formula=formula,
        exact_mass=exact_mass,
        mass_before_neutralizing=structure.exact_mass or 0.0,
    )


def _first_valid(texts: tuple[str, ...], read: Any) -> tuple[str | None, Any]:
    for text in texts:
        if text.isascii() and len(text) <= MAX_STRUCTURE_CHARACTERS:
            molecule = read(text)
            if molecule is not None and molecule.GetNumAtoms():
                return text, molecule
    return None, None


def _read_inchi(text: str) -> Any:
    try:
        return rdinchi.InchiToMol(text, True, True)[0]
    except (ValueError, RuntimeError):
        return None


def _read_smiles(text: str) -> Any:
    parameters = Chem.SmilesParserParams()
    # Otherwise "C C O" would pass as methane with the name "C O".
    parameters.parseName = False
    return Chem.MolFromSmiles(text, parameters)


def _inchi_of(molecule: Any) -> str | None:
    try:
        return rdinchi.MolToInchi(molecule, "-AuxNone")[0] or None
    except (ValueError, RuntimeError):
        return None


def _key_of(inchi: str | None) -> str | None:
    return (rdinchi.InchiToInchiKey(inchi) or None) if inchi else None


def _formula_and_mass(molecule: Any) -> tuple[str | None, float | None]:
    written = rdMolDescriptors.CalcMolFormula(molecule, True, True)
    if "*" in written:
        return None, None
    atoms = count_atoms(re.sub(r"[+-][0-9]*$", "", written))
    if atoms is not None:
        return hill_formula(atoms), monoisotopic_mass(atoms)
    # RDKit subtracts an ion's electrons. Add them back, since the adduct does so too.
    electrons = Chem.GetFormalCharge(molecule) * ELECTRON_MASS
    return None, rdMolDescriptors.CalcExactMolWt(molecule) + electrons
