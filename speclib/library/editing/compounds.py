"""The table of compounds that were run as standards."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import pyarrow as pa

from speclib.chemistry.adducts import Adduct, parse_adduct
from speclib.files.sheets import Sheet, read_sheet
from speclib.files.sources import PathLike
from speclib.formats.fields.keys import look_up
from speclib.formats.fields.values import is_missing
from speclib.library.editing.revising import revised
from speclib.library.editing.values import Assignments, field_named, value_for
from speclib.support.errors import FormatError, SpeclibError, excerpt, shortlist
from speclib_schema import tables

_NAME_TITLES = ("name", "compound", "compoundname", "analyte", "substance", "standard")
_FILE_TITLES = ("file", "filename", "run", "datafile", "rawfile")
_PACKED = (".gz", ".bz2", ".xz")


class Compound(NamedTuple):
    # Its fields, as a spectrum without peaks.
    row: dict[str, Any]
    # Empty if any common one will do.
    adducts: list[Adduct]
    files: list[str]
    minutes: float | None


def read_compounds(
    path: PathLike, files: Sequence[str], common: Assignments, in_seconds: bool
) -> list[Compound]:
    """`files` are the runs that were given, and `common` holds for every compound."""
    sheet = read_sheet(path, lambda title: look_up(title).bare in _NAME_TITLES, "name")
    fields, compounds = _fields_of(sheet), []
    for place, cells in sheet.rows:
        stated = {title: cell for title, cell in cells.items() if not is_missing(cell)}
        try:
            compounds.append(_compound(stated, fields, files, common, in_seconds))
        except SpeclibError as error:
            raise FormatError(f"{place}: {str(error).removeprefix(': ')}") from None
    return compounds


def _fields_of(sheet: Sheet) -> dict[str, str]:
    named = min(
        (title for title in sheet.titles if look_up(title).bare in _NAME_TITLES),
        key=lambda title: _NAME_TITLES.index(look_up(title).bare),
    )
    fields: dict[str, str] = {}
    for title in sheet.titles:
        bare = look_up(title).bare
        try:
            special = "name" if title == named else "file" if bare in _FILE_TITLES else None
            field = special or ("structure" if bare == "structure" else field_named(title, None))
        except SpeclibError as error:
            raise FormatError(f"{sheet.header_place}: {error}") from None
        if field in fields.values():
            raise FormatError(f"{sheet.header_place}: two columns give the {field}.")
        fields[title] = field
    return fields


def _compound(
    cells: dict[str, str],
    fields: dict[str, str],
    files: Sequence[str],
    common: Assignments,
    in_seconds: bool,
) -> Compound:
    values, runs, adducts = dict(common), list(files), common.get("adduct") or ""
    for title, cell in cells.items():
        field = fields[title]
        if field == "structure":
            field = "inchi" if cell.startswith("InChI=") else "smiles"
        if field == "file":
            runs = _runs_named(cell, files)
        elif field == "adduct":
            adducts = cell
        else:
            values[field] = value_for(field, title, cell, in_seconds)
    if not values.get("name"):
        raise FormatError("the compound has no name.")
    if not any(map(values.get, ("smiles", "inchi", "formula"))):
        raise FormatError(f"{values['name']!r} has no SMILES, InChI or formula.")
    minutes = values.pop("retention_time", None)
    # The scans decide these, and a table's mass is often rounded or the average.
    for name in ("adduct", "precursor_mz", "exact_mass", "kind"):
        values.pop(name, None)
    blank = pa.Table.from_pylist([{"extra": {}, "synonyms": []}], tables.SPECTRUM)
    [row] = revised(blank, [values], [""])[0].to_pylist(maps_as_pydicts="strict")
    if not row["exact_mass"]:
        raise FormatError(f"{values['name']!r} has no definite mass.")
    return Compound(row, _adducts_in(adducts), runs, minutes)


def _adducts_in(cell: str) -> list[Adduct]:
    whole = parse_adduct(cell)
    spellings = cell.replace(";", " ").replace(",", " ").replace("|", " ").split()
    adducts = [whole] if whole else [parse_adduct(each) for each in spellings]
    if None in adducts:
        raise FormatError(f"{excerpt(cell)} is no adduct. Write it like [M+H]+.")
    return list(dict.fromkeys(filter(None, adducts)))


def _runs_named(cell: str, files: Sequence[str]) -> list[str]:
    """A table may give a run's path, its name, or the name that it had before conversion."""
    wanted = PurePosixPath(cell.replace("\\", "/").lower())
    paths = {file: PurePosixPath(file.replace("\\", "/").lower()) for file in files}
    for matches in (
        lambda path: path.parts[-len(wanted.parts) :] == wanted.parts,
        lambda path: _stem(path) in (wanted.name, _stem(wanted)),
    ):
        found = [file for file, path in paths.items() if matches(path)]
        if len(found) > 1:
            raise FormatError(f"{excerpt(cell)} may be any of {shortlist(found)}.")
        if found:
            return found
    raise FormatError(f"{excerpt(cell)} is not among the runs given: {shortlist(files)}.")


def _stem(path: PurePosixPath) -> str:
    return (path.with_suffix("") if path.suffix in _PACKED else path).stem
