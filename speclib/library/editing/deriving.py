"""`derive`: a new library from the spectra of others."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from speclib.curation.consensus import Measured, consensus_of
from speclib.curation.splash import splashes
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.extras import with_columns, with_extra
from speclib.library.conditions import spectra_where
from speclib.library.indexes import with_default_indexes
from speclib.library.parts import write_part
from speclib.library.report import ImportReport, Tally
from speclib.library.stored import StoredLibrary
from speclib.search.traits import compound_of
from speclib.storage.catalog import check_name, check_text
from speclib.storage.folder import Folder
from speclib.support import feedback
from speclib.support.arrays import Flags, flat_peaks
from speclib.support.errors import NotFoundError, SettingsError, StoreError, counted
from speclib.support.options import check_flags
from speclib_schema import tables

# Keys of `extra`. Each holds lines like `massbank:3:1042`: library, version and spectrum_no.
DERIVED_FROM, MEMBERS, LEFT_OUT = "derived_from", "members", "members_left_out"
_GROUPED_BY = (
    *("spectrum_no", "inchikey", "name", "formula", "kind", "adduct", "collision_energy"),
    *("ion_mode", "ms_level", "precursor_mz"),
)
_SPECTRA_AT_ONCE = 20_000
# Retention values further apart than this part of their median are from different methods.
_SAME_METHOD = 0.05


class DeriveJob(NamedTuple):
    name: str
    libraries: Sequence[str]
    where: str | None
    merge_replicates: bool
    comment: str | None
    threads: int


def derive(folder: Folder, job: DeriveJob) -> ImportReport:
    check_name("library", job.name)
    check_text("--comment", job.comment)
    check_flags(merge_replicates=job.merge_replicates)
    if not job.libraries:
        raise SettingsError("Name the libraries to derive from, with -l.")
    with folder.writing() as transaction:
        snapshot = transaction.snapshot
        if job.name in snapshot.catalog.current_versions():
            raise StoreError(
                f"The library {job.name!r} exists already. Remove it, or use another name."
            )
        sources = [StoredLibrary(snapshot, name) for name in job.libraries]
        versions = {each.name: each.version for each in sources}
        chosen = spectra_where(snapshot, versions, "true" if job.where is None else job.where)
        if not any(flags.any() for flags in chosen):
            raise NotFoundError("No spectrum of these libraries meets the condition.")
        tally = Tally(1)

        def batches() -> Iterator[SpectrumBatch]:
            for spectra in (_merged if job.merge_replicates else _copied)(sources, chosen):
                for rows in spectra.select(tables.SPECTRUM.names).to_batches(8192):
                    tally.add(batch := SpectrumBatch(rows, [""] * len(rows), [None] * len(rows)))
                    yield batch

        identifier, part = write_part(transaction, job.name, 1, batches(), [])
        part = with_default_indexes(transaction, part, job.threads)
        catalog = transaction.catalog.with_entry("parts", identifier, part).with_version(
            job.name, [identifier], "derive", _description(job, versions), job.comment
        )
        transaction.publish(catalog)
    return tally.report(job.name, catalog.version(job.name).number)


def _description(job: DeriveJob, versions: dict[str, int]) -> str:
    sources = ", ".join(f"{name} (version {number})" for name, number in versions.items())
    condition = "" if job.where is None else f" where {job.where}"
    return f"{'Consensus of' if job.merge_replicates else 'From'} {sources}{condition}"


def _origin(library: StoredLibrary, number: int) -> str:
    return f"{library.name}:{library.version}:{number}"


def _copied(sources: Sequence[StoredLibrary], chosen: Sequence[Flags]) -> Iterator[pa.Table]:
    for library, flags in zip(sources, chosen, strict=True):
        for rows in library.stream(["spectrum_no", *tables.SPECTRUM.names], flags):
            origins = [_origin(library, number) for number in rows["spectrum_no"].to_pylist()]
            yield with_extra(rows, DERIVED_FROM, pa.array(origins, tables.TEXT))


def _replicates(
    sources: Sequence[StoredLibrary], chosen: Sequence[Flags]
) -> list[list[tuple[int, int]]]:
    """Group places and numbers of spectra, in the order in which the groups first appear."""
    groups = defaultdict(list)
    for place, (library, flags) in enumerate(zip(sources, chosen, strict=True)):
        for row in (row for rows in library.stream(_GROUPED_BY, flags) for row in rows.to_pylist()):
            member = place, row["spectrum_no"]
            compound = compound_of(row["inchikey"], row["name"], row["formula"]) or member
            energy = "".join((row["collision_energy"] or "").lower().split())
            ion: Any = row["adduct"]
            # Where the adduct does not tell the ion, other fields must.
            if row["kind"] == tables.MSMS and (not ion or (row["ms_level"] or 2) > 2):
                ion = ion, row["ion_mode"], row["ms_level"] or 2, round(row["precursor_mz"] or 0)
            elif row["kind"] == tables.MS1:
                ion = ion, row["ion_mode"]
            groups[compound, row["kind"], ion, energy].append(member)
    return list(groups.values())


def _merged(sources: Sequence[StoredLibrary], chosen: Sequence[Flags]) -> Iterator[pa.Table]:
    groups, left_out = _replicates(sources, chosen), 0
    rounds = np.cumsum([len(group) for group in groups]) // _SPECTRA_AT_ONCE
    with feedback.progress("Merging", len(groups)) as advance:
        for number in np.unique(rounds):
            own = [groups[at] for at in np.flatnonzero(rounds == number)]
            rows = _rows_of(sources, [member for group in own for member in group])
            merged = [_consensus([rows[member] for member in group]) for group in own]
            left_out += sum(LEFT_OUT in row["extra"] for row in merged)
            table = pa.Table.from_pylist(merged, tables.SPECTRUM)
            stated = table["splash"].to_pylist()
            filled = [a or b for a, b in zip(stated, splashes(flat_peaks(table)), strict=True)]
            yield with_columns(table, {"splash": pa.array(filled, tables.TEXT)})
            advance(len(own))
    if left_out:
        feedback.warn(
            f"For {counted(left_out, 'consensus spectrum', 'consensus spectra')}, replicates that "
            f"are unlike the others were not averaged in. extra['{LEFT_OUT}'] lists them."
        )


def _rows_of(
    sources: Sequence[StoredLibrary], members: list[tuple[int, int]]
) -> dict[tuple[int, int], dict[str, Any]]:
    rows = {}
    for place, library in enumerate(sources):
        numbers = sorted(number for own, number in members if own == place)
        table = library.rows(np.array(numbers, np.int64), tables.SPECTRUM.names)
        for number, row in zip(numbers, table.to_pylist(maps_as_pydicts="strict"), strict=True):
            rows[place, number] = row | {"origin": _origin(library, number)}
    return rows


def _consensus(group: list[dict[str, Any]]) -> dict[str, Any]:
    """Keep the compound and ion of the most typical member, and what all members agree on."""
    usable = [row for row in group if any(row["intensity"])] or group[:1]
    row, members = dict(usable[0]), usable
    if len(usable) > 1:
        measured = [Measured(np.array(each["mz"]), np.array(each["intensity"])) for each in usable]
        merged = consensus_of(measured, nominal=row["kind"] == tables.EI)
        row = dict(usable[merged.typical])
        members = [each for each, is_in in zip(usable, merged.is_member, strict=True) if is_in]
    if len(members) > 1:
        row |= {"mz": merged.mz, "intensity": merged.intensity, "num_peaks": len(merged.mz)}
        row |= {"annotation": None, "splash": None, "accession": None}
        if len({each["instrument_type"] for each in members}) > 1:
            row["instrument_type"] = None
        for name in ("retention_index", "retention_time"):
            row[name] = _agreed([each[name] for each in members if each[name] is not None])
    row["extra"] = _all_extra(members) | {MEMBERS: "\n".join(each["origin"] for each in members)}
    averaged = {each["origin"] for each in members}
    if others := [each["origin"] for each in group if each["origin"] not in averaged]:
        row["extra"][LEFT_OUT] = "\n".join(others)
    return row


def _agreed(values: list[float]) -> float | None:
    middle = statistics.median(values or [0])
    return middle if values and max(values) - min(values) <= _SAME_METHOD * middle else None


def _all_extra(members: list[dict[str, Any]]) -> dict[str, str]:
    """Every member's authors and licence stay with the result."""
    lines: dict[str, dict[str, None]] = defaultdict(dict)
    for member in members:
        for key, text in member["extra"].items():
            if key not in (MEMBERS, LEFT_OUT):
                lines[key].update(dict.fromkeys(text.split("\n")))
    return {key: "\n".join(own) for key, own in lines.items()}
