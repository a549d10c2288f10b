"""What `find` can be asked for, as SQL."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from speclib.chemistry.formula import hill_formula, parse_formula
from speclib.formats.fields import values
from speclib.library.database import database_of
from speclib.library.finding import names
from speclib.library.part_reader import PartReader
from speclib.search.settings import Tolerance
from speclib.storage.folder import Snapshot
from speclib.support import feedback
from speclib.support.arrays import MAX_MZ, Integers
from speclib.support.errors import SettingsError
from speclib.support.options import check_choice, check_number, flag
from speclib_schema import tables

FOUND_COLUMNS = (
    *("library", "spectrum_no", "name", "accession", "formula", "exact_mass", "cas", "inchikey"),
    *("adduct", "precursor_mz", "ion_mode", "ms_level", "collision_energy", "num_peaks"),
    *("kind", "instrument_type"),
)
_MOST_MASSES = 50
_BY_NAME = """lower(accession) = lower(?)
    OR contains(lower(concat_ws(chr(10), name, array_to_string(synonyms, chr(10)))), lower(?))"""


@dataclass(frozen=True)
class Criteria:
    """A spectrum has to meet all that are given."""

    name: str | None = None
    formula: str | None = None
    cas: str | None = None
    inchikey: str | None = None
    splash: str | None = None
    mass: float | None = None
    precursor_mz: float | None = None
    tolerance: str | float = "0.01Da"
    ion_mode: str | None = None
    ms_level: int | None = None
    accession: str | None = None
    substructure: str | None = None
    # As numbers, or as one text with commas.
    peaks: Sequence[float] | str | None = None
    losses: Sequence[float] | str | None = None
    # Like `name`, but it may also be a formula, a CAS number or an InChIKey.
    # Unless the result is sorted, spectra with exactly this name come first.
    term: str | None = None
    kind: str | None = None
    instrument: str | None = None

    def __post_init__(self) -> None:
        check_number("mass", self.mass, 0)
        check_number("precursor_mz", self.precursor_mz, 0)
        check_number("ms_level", self.ms_level, 1, 99, whole=True)
        check_choice("ion_mode", self.ion_mode, ("positive", "negative"))
        check_choice("kind", self.kind, tables.KINDS)
        term = str(self.term).strip()
        if re.fullmatch(r"[0-9]{2,7}-[0-9]{2}-[0-9]", term) and values.cas(term) is None:
            feedback.warn(f"{term} is not a CAS number, since its check digit is wrong.")

    def condition(self) -> tuple[str, list[Any]]:
        """Return SQL and its parameters. Users' text goes only into the parameters."""
        conditions = self._conditions()
        where = " AND ".join(f"({sql})" for sql, _ in conditions) or "true"
        return where, [value for _, own in conditions for value in own]

    def only_name(self) -> str | None:
        """Return the text to look for in names, if nothing else is asked. All hold an empty one."""
        conditions = self._conditions()
        if self.substructure is not None or [sql for sql, _ in conditions] not in ([], [_BY_NAME]):
            return None
        return str(conditions[0][1][0]) if conditions else ""

    def _conditions(self) -> list[tuple[str, list[Any]]]:
        conditions: list[tuple[str, list[Any]]] = []
        if self.name is not None:
            conditions.append((_BY_NAME, [self.name.strip()] * 2))
        if self.term is not None:
            conditions.append(_any_reading(str(self.term).strip()))
        if self.instrument is not None:
            named = "concat_ws(chr(10), instrument_type, extra['instrument'])"
            conditions.append(
                (f"contains(lower({named}), lower(?))", [str(self.instrument).strip()])
            )
        if self.accession is not None:
            conditions.append(("lower(accession) = lower(?)", [str(self.accession).strip()]))
        if self.formula is not None:
            # A library that was not curated holds its formulas as they were written.
            conditions.append(("formula IN (?, ?)", [_hill(self.formula), self.formula]))
        if self.cas is not None:
            conditions.append(("cas = ?", [_cas(self.cas)]))
        if self.inchikey is not None:
            conditions.append(("starts_with(inchikey, ?)", [_inchikey(self.inchikey)]))
        if self.splash is not None:
            conditions.append(("starts_with(splash, ?)", [self.splash.strip().lower()]))
        tolerance = Tolerance.parse("tolerance", self.tolerance)
        for column, centre in (("exact_mass", self.mass), ("precursor_mz", self.precursor_mz)):
            if centre is not None:
                width = tolerance.daltons + tolerance.relative * centre + 1e-9
                conditions.append((f"{column} BETWEEN ? AND ?", [centre - width, centre + width]))
        for name, place in (("peaks", "?"), ("losses", "precursor_mz - ?")):
            for mass in _masses(name, getattr(self, name)):
                # A loss is known as well as its fragment is.
                test = f"abs(x - ({place})) <= ? + ? * ({place}) AND intensity[i] > 0"
                numbers = [mass, tolerance.daltons + 1e-9, tolerance.relative, mass]
                conditions.append((f"len(list_filter(mz, lambda x, i: {test})) > 0", numbers))
        for column in ("ion_mode", "ms_level", "kind"):
            if (value := getattr(self, column)) is not None:
                conditions.append((f"{column} = ?", [value]))
        return conditions


def _readings(term: str) -> dict[str, tuple[str, list[Any]]]:
    """Take it in every way that it can be read: PCP is a name and a formula."""
    readings = {}
    for field in ("name", "formula", "cas", "inchikey"):
        with suppress(SettingsError):
            given: dict[str, Any] = {field: term}
            [readings[field]] = Criteria(**given)._conditions()
    return readings


def _any_reading(term: str) -> tuple[str, list[Any]]:
    readings = _readings(term).values()
    return " OR ".join(sql for sql, _ in readings), [value for _, own in readings for value in own]


def find(
    snapshot: Snapshot,
    libraries: list[str],
    criteria: Criteria,
    limit: int | None,
    offset: int,
    sort: str | None = None,
) -> pa.Table:
    """`sort` is a column, with a minus before it for falling order."""
    check_number("limit", limit, 0, 2**62, whole=True)
    check_number("offset", offset, 0, 2**62, whole=True)
    found = _page(snapshot, libraries, criteria, limit, offset, sort)
    if not len(found) and criteria.name is not None:
        for field in list(_readings(criteria.name.strip()))[1:]:
            feedback.remark(f"Only names and accessions were searched. Did you mean {flag(field)}?")
    return found


def _page(
    snapshot: Snapshot,
    libraries: list[str],
    criteria: Criteria,
    limit: int | None,
    offset: int,
    sort: str | None,
) -> pa.Table:
    catalog, name = snapshot.catalog, criteria.only_name()
    leading = None if criteria.term is None or sort else str(criteria.term).strip()
    if name is not None and name.isprintable() and sort is None:
        chosen = libraries or list(catalog.current_versions())
        parts = [part for each in chosen for part in catalog.parts_of(catalog.version(each))]
        if names.fit_in_memory(snapshot, parts):
            page = slice(offset, 2**63 - 1 if limit is None else offset + limit)
            return names.named(snapshot, chosen, name, FOUND_COLUMNS, page, leading)
    first, parameters = ("lower(name) <> lower(?), ", [leading]) if leading else (_order(sort), [])
    order = f"ORDER BY {first}library, spectrum_no LIMIT ? OFFSET ?"
    return _select(
        snapshot, libraries, criteria, FOUND_COLUMNS, order, [*parameters, limit, offset]
    )


def numbers_by_version(
    snapshot: Snapshot, libraries: list[str], criteria: Criteria
) -> dict[tuple[str, int], Integers]:
    """Return all that are found. With the version, they mean the same in a later snapshot."""
    found = _select(snapshot, libraries, criteria, ("library", "spectrum_no"), "", [])
    numbers = {}
    for name in sorted(found["library"].unique().to_pylist()):
        own = found.filter(pc.field("library") == name)["spectrum_no"]
        numbers[name, snapshot.catalog.version(name).number] = own.to_numpy()
    return numbers


def _select(
    snapshot: Snapshot,
    libraries: list[str],
    criteria: Criteria,
    columns: Sequence[str],
    rest: str,
    parameters_of_rest: list[Any],
) -> pa.Table:
    catalog, (condition, parameters) = snapshot.catalog, criteria.condition()
    versions = [catalog.version(name) for name in libraries or catalog.current_versions()]
    if criteria.substructure is not None:
        from speclib.library.finding.substructures import matching_smiles

        readers = [PartReader(snapshot, p) for each in versions for p in catalog.parts_of(each)]
        # One text, since DuckDB is slow to take a long list from Python.
        condition += " AND smiles IN (SELECT unnest(string_split(?, chr(10))))"
        parameters.append("\n".join(matching_smiles(readers, criteria.substructure)))
    if not versions:
        return tables.STORED_SPECTRUM.empty_table().select(columns)
    parts = ", ".join(columns), condition, rest, [*parameters, *parameters_of_rest]
    return database_of(snapshot).spectra_of(versions, *parts).read_all()


def _order(sort: str | None) -> str:
    if sort is None:
        return ""
    column = sort.removeprefix("-")
    check_choice("sort", column, FOUND_COLUMNS)
    direction = "ASC" if column == sort else "DESC"
    keys = [
        f"lower({column})" if tables.STORED_SPECTRUM.field(column).type == tables.TEXT else column
    ]
    if column in ("cas", "collision_energy"):
        # These are text that holds a number, and 5 eV comes before 10 eV.
        keys.insert(0, f"TRY_CAST(regexp_extract({column}, '[0-9]+([.][0-9]+)?') AS DOUBLE)")
    return "".join(f"{key} {direction} NULLS LAST, " for key in keys)


def _masses(name: str, given: Any) -> list[float]:
    if given is None:
        return []
    if isinstance(given, str):
        given = given.replace(",", " ").replace(";", " ").split()
    try:
        masses = [float(each) for each in (given if isinstance(given, Iterable) else [given])]
    except (TypeError, ValueError):
        masses = []
    if not 0 < len(masses) <= _MOST_MASSES or not all(0 < each <= MAX_MZ for each in masses):
        raise SettingsError(f"--{name} needs 1 to {_MOST_MASSES} masses, as in 91.054,119.049.")
    return masses


def _hill(formula: str) -> str:
    atoms = parse_formula(formula)
    if atoms is None:
        raise SettingsError(f"{formula!r} is not a formula. Write it like C8H10N4O2.")
    return hill_formula(atoms)


def _cas(text: str) -> object:
    reading = values.cas(str(text).strip())
    if reading is None or reading.value is None:
        raise SettingsError(f"{text!r} is not a CAS number, or its check digit is wrong.")
    return reading.value


def _inchikey(text: str) -> str:
    key = text.strip().upper().removeprefix("INCHIKEY=")
    if not re.fullmatch(r"[A-Z]{14}(-[A-Z]{0,10}(-[A-Z]?)?)?", key):
        raise SettingsError(f"{text!r} is neither an InChIKey nor its first 14 letters.")
    return key
