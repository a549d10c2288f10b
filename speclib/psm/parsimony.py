"""Choosing few proteins that explain all peptides."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable

import pyarrow as pa

from speclib.psm.protein_lists import is_plain, proteins_in
from speclib.psm.rows import Rows
from speclib.support import feedback
from speclib.support.errors import excerpt

# A sequence and an accession.
Pair = tuple[str, str]


def infer_accessions(rows: Rows, unique_only: bool, prior: Collection[str]) -> Rows:
    pairs = [pair for pair in rows.distinct("sequence", "accession") if None not in pair]
    names = sorted({name for _, name in pairs})
    # Release 1.0.0 stored lists of proteins unsplit.
    if lists := [name for name in names if not is_plain(name) and len(proteins_in(name)) > 1]:
        feedback.warn(
            f"Accessions such as {excerpt(lists[0])} are lists, and each counts as one protein. "
            "Import the files again to split them."
        )
    kept = assigned_pairs(pairs, unique_only, prior)
    sides = [pa.array([pair[side] for pair in kept], pa.string()) for side in (0, 1)]
    return rows.joined(pa.table(sides, ["sequence", "accession"]), ["sequence", "accession"])


def assigned_pairs(pairs: Iterable[Pair], unique_only: bool, prior: Collection[str]) -> list[Pair]:
    owners: defaultdict[str, list[str]] = defaultdict(list)
    for sequence, accession in pairs:
        owners[sequence].append(accession)
    if unique_only:
        return [(sequence, found[0]) for sequence, found in owners.items() if len(found) == 1]
    known = set(prior)
    kept = [(sequence, each) for sequence in owners for each in owners[sequence] if each in known]
    return kept + _greedy({key: found for key, found in owners.items() if known.isdisjoint(found)})


def _greedy(owners: dict[str, list[str]]) -> list[Pair]:
    unassigned: defaultdict[str, set[str]] = defaultdict(set)
    for sequence, accessions in owners.items():
        for accession in accessions:
            unassigned[accession].add(sequence)
    # Python orders text by code point, which is the byte order of UTF-8.
    queue = [(-len(sequences), accession) for accession, sequences in unassigned.items()]
    heapq.heapify(queue)
    kept = []
    while queue:
        queued_count, accession = heapq.heappop(queue)
        sequences = unassigned[accession]
        # Counts only fall, so a popped entry whose count is up to date is the largest.
        if len(sequences) == -queued_count:
            for sequence in list(sequences):
                kept.append((sequence, accession))
                for owner in owners[sequence]:
                    unassigned[owner].discard(sequence)
        elif sequences:
            heapq.heappush(queue, (-len(sequences), accession))
    return kept
