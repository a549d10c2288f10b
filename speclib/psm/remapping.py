"""Renaming proteins, in a table of matches or among FASTA entries."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable

import pyarrow as pa

from speclib.psm.rows import Rows
from speclib.support import feedback
from speclib.support.errors import SettingsError, SpeclibError, counted, shortlist
from speclib.support.options import compile_pattern

DECOY_PREFIX = "XXX_"
PATTERNS = {
    "uniprot": r"\|([^|-]+)(-\d+)?\|",
    "refseq": r"([A-Z]P_\d+)",
    "ensembl": r"(ENS[A-Z0-9]+)",
}

# Old and new identifiers.
Pairs = Iterable[tuple[str, str]]


def _key_finder(pattern: str) -> Callable[[str], str]:
    compiled = compile_pattern("--pattern", PATTERNS.get(str(pattern).lower(), pattern))
    if not compiled.groups:
        raise SettingsError(
            f"--pattern must be one of {', '.join(PATTERNS)}, or a regular expression with "
            f"brackets around the identifier, not {pattern!r}."
        )
    return lambda text: found[1] if (found := compiled.search(text)) else text


def _first_pairs(pairs: Pairs) -> dict[str, str]:
    first: dict[str, str] = {}
    for old, new in pairs:
        first.setdefault(old, new)
    return first


def remap_accessions(rows: Rows, pairs: Pairs, pattern: str, only: Collection[str] | None) -> Rows:
    """Rename accessions, and drop the rows that have no new name among `only`."""
    key_of = _key_finder(pattern)
    new_ids = _first_pairs(pair for pair in pairs if only is None or pair[1] in only)
    groups = rows.query(
        f"SELECT accession, is_decoy, count(*) AS n FROM {rows.source} GROUP BY ALL"
    )
    renamed, unpaired = [], set()
    total: Counter[bool] = Counter()
    dropped: Counter[bool] = Counter()
    for accession, is_decoy, count in (row.values() for row in groups.to_pylist()):
        total[is_decoy] += count
        key = None if accession is None else key_of(accession)
        if key is not None and key in new_ids:
            new_id = DECOY_PREFIX * is_decoy + new_ids[key]
            renamed.append({"old": accession, "decoy": is_decoy, "accession": new_id})
        else:
            dropped[is_decoy] += count
            unpaired.add(str(key))
    if dropped.total() * 2 > total.total():
        raise SpeclibError(
            f"The conversion table has no pair for {dropped.total():,} of {total.total():,} rows, "
            f"which is more than half. Check it and --pattern: it lacks "
            f"{shortlist(sorted(unpaired), 3)}, and has {shortlist(new_ids, 3) or 'nothing'}."
        )
    if dropped:
        is_skewed = dropped[True] * total[False] > dropped[False] * total[True]
        feedback.warn(
            f"Dropped {dropped[False]:,} of {total[False]:,} target rows and {dropped[True]:,} of "
            f"{total[True]:,} decoy rows, which have no pair in the conversion table."
            + " Decoys lost the larger share, so an FDR of the rest may be too low."
            * is_skewed
        )
    schema = pa.schema({"old": pa.string(), "decoy": pa.bool_(), "accession": pa.string()})
    return rows.joined(pa.Table.from_pylist(renamed, schema), ["accession", "is_decoy"])


def remap_entries(entries: Iterable[tuple[str, str]], pairs: Pairs, pattern: str) -> dict[str, str]:
    """Given headers and sequences, return the longest sequence of each new identifier."""
    key_of, new_ids = _key_finder(pattern), _first_pairs(pairs)
    places = {key: place for place, key in enumerate(new_ids)}
    chosen: dict[str, tuple[tuple[int, int], str]] = {}
    unpaired = 0
    for header, sequence in entries:
        key = key_of(header)
        if key == header and key not in new_ids:
            key = header.split()[0]
        if key not in new_ids:
            unpaired += 1
            continue
        merit = len(sequence), -places[key]
        if new_ids[key] not in chosen or merit > chosen[new_ids[key]][0]:
            chosen[new_ids[key]] = merit, sequence
    if not chosen:
        raise SpeclibError("No FASTA entry has a pair in the conversion table. Check --pattern.")
    if unpaired:
        feedback.warn(f"Left out {counted(unpaired, 'entry', 'entries')} that the table lacks.")
    return {name: sequence for name, (_, sequence) in chosen.items()}
