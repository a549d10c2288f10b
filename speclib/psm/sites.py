"""Placing marked modifications in their proteins."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from speclib.psm.modifications import check_symbol
from speclib.psm.peptides import parse_peptide, without_brackets
from speclib.psm.remapping import DECOY_PREFIX
from speclib.psm.rows import Rows
from speclib.support import feedback
from speclib.support.errors import SettingsError, SpeclibError, counted, shortlist

_NUMBERS, _TEXTS = pa.list_(pa.int32()), pa.list_(pa.string())
_LOOKUP = pa.schema(
    {
        "accession": pa.string(),
        "peptide_mod": pa.string(),
        "pep_loc": _NUMBERS,
        "pep_loc_first": pa.int32(),
        "prot_length": pa.int32(),
        "mod_shift": _NUMBERS,
        "mod_aas": _TEXTS,
        "site_loc": pa.list_(_NUMBERS),
        "site": pa.list_(_TEXTS),
        "site_collapsed": _TEXTS,
        "site_collapsed_first": pa.string(),
        "site_id": pa.string(),
    }
)


def map_sites(rows: Rows, proteins: Mapping[str, str], symbol: str, delimiter: str) -> Rows:
    check_symbol(symbol)
    if delimiter != "lower" and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise SettingsError(f"--delimiter must be 'lower' or one character, not {delimiter!r}.")
    if not rows.has("peptide_mod"):
        raise SpeclibError("The data set has no column 'peptide_mod'. Add a symbol first.")
    sequences = _sequences_of(rows.distinct("accession", "is_decoy"), proteins)
    marked = [
        (accession, peptide)
        for accession, peptide in rows.distinct("accession", "peptide_mod")
        if symbol in without_brackets(parse_peptide(peptide or "").body)
    ]
    found = [
        _sites(accession, sequences[accession], peptide, symbol, delimiter)
        for accession, peptide in marked
        if accession in sequences
    ]
    if not marked:
        feedback.warn(f"No peptide has the symbol {symbol}.")
    if absent := sorted({str(accession) for accession, _ in marked if accession not in sequences}):
        feedback.warn(
            f"Dropped the rows of {counted(len(absent), 'accession')} that the FASTA file lacks: "
            f"{shortlist(absent, 3)}."
        )
    if lost := sorted(each["peptide_mod"] for each in found if not each["pep_loc"]):
        feedback.warn(f"Not found in their proteins, so with no site_id: {shortlist(lost, 3)}.")
    return rows.joined(pa.Table.from_pylist(found, _LOOKUP), ["accession", "peptide_mod"])


def _sequences_of(accessions: list[tuple[Any, ...]], proteins: Mapping[str, str]) -> dict[str, str]:
    """Return the sequences that the table needs, reversing targets if the FASTA has no decoy."""
    sequences = {name: proteins[name] for name, _ in accessions if name in proteins}
    decoys = [name for name, is_decoy in accessions if is_decoy and name is not None]
    if not any(name in proteins for name in decoys):
        for name in decoys:
            if name.startswith(DECOY_PREFIX) and name[len(DECOY_PREFIX) :] in proteins:
                sequences[name] = proteins[name[len(DECOY_PREFIX) :]][::-1]
    if not sequences:
        ours = sorted(name for name, _ in accessions if name is not None)
        raise SpeclibError(
            f"The data set ({shortlist(ours, 2)}) and the FASTA file ({shortlist(proteins, 2)}) "
            "have no accession in common."
        )
    return sequences


def _starts(sequence: str, protein: str) -> Iterator[int]:
    """Yield where a sequence occurs, from 1, without overlaps."""
    at = protein.find(sequence)
    while at >= 0:
        yield at + 1
        at = protein.find(sequence, at + len(sequence))


def _sites(
    accession: str, protein: str, peptide_mod: str, symbol: str, delimiter: str
) -> dict[str, Any]:
    peptide = parse_peptide(peptide_mod)
    sequence = peptide.cleaned().body
    slots = enumerate(peptide.by_location() if sequence else [])
    marked = [at for at, slot in slots if symbol in slot and symbol in without_brackets(slot)]
    # A symbol on the N-terminus belongs to the first residue.
    shifts = sorted({max(location - 1, 0) for location in marked})
    residues = [sequence[shift] for shift in shifts]
    starts = list(_starts(sequence, protein)) if sequence else []
    sites = [[f"{sequence[shift]}{start + shift}" for shift in shifts] for start in starts]
    found = {
        "accession": accession,
        "peptide_mod": peptide_mod,
        "pep_loc": starts,
        "prot_length": len(protein),
        "mod_shift": shifts,
        "mod_aas": residues,
        "site_loc": [[start + shift for shift in shifts] for start in starts],
        "site": sites,
        "site_collapsed": [",".join(each) for each in sites],
    }
    if not starts:
        return found
    lower = "".join(site + site[0].lower() for site in sites[0])
    return found | {
        "pep_loc_first": starts[0],
        "site_collapsed_first": ",".join(sites[0]),
        "site_id": f"{accession}-{lower if delimiter == 'lower' else delimiter.join(sites[0])}",
    }
