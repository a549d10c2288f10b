"""Protein groups, and the competition of each with its own decoy.

This is the picked FDR of Savitski et al. 2015, doi:10.1074/mcp.M114.046995.
"""

from dataclasses import dataclass

import numpy as np

from speclib.psm.confidence.arrays import Keys, Numbers, firsts, numbered
from speclib.psm.confidence.q_values import q_values
from speclib.psm.decoy_names import target_names
from speclib.support.arrays import Flags, Floats


@dataclass(frozen=True)
class Peptides:
    keys: Keys
    scores: Floats
    is_decoy: Flags


@dataclass(frozen=True)
class Groups:
    # Of each protein: its name, whether it is a decoy, and its group.
    names: list[str]
    is_decoy_protein: Flags
    of_protein: Numbers
    # Of each group. The q-value is NaN if all its peptides are shared, or if it lost.
    is_decoy: Flags
    q_values: Floats
    # Decoy peptides that name no protein. Each is counted as a group.
    unnamed_decoys: int


def protein_groups(
    peptides: Peptides, peptide: Numbers, accession: Numbers, proteins: list[list[str]]
) -> Groups:
    """`peptide` and `accession` hold pairs, and `proteins` lists what each accession names."""
    peptide, protein, names, is_decoy_protein = _pairs(peptides, peptide, accession, proteins)
    # Proteins with the same peptides have the same sum of those peptides' random keys.
    sums = np.zeros(len(names), np.uint64)
    np.add.at(sums, protein, peptides.keys[peptide])
    distinct, group = numbered(sums)
    is_decoy = np.zeros(len(distinct), np.bool_)
    is_decoy[group] = is_decoy_protein

    # Pairs are in the order of their peptides.
    starts, owners = np.flatnonzero(firsts(peptide)), group[protein]
    is_unshared = np.minimum.reduceat(owners, starts) == np.maximum.reduceat(owners, starts)
    own = starts[is_unshared]
    scores = np.full(len(distinct), np.nan)
    np.fmax.at(scores, owners[own], peptides.scores[peptide[own]])
    scores[_losers(names, is_decoy_protein, group, scores)] = np.nan

    is_unnamed = peptides.is_decoy.copy()
    is_unnamed[peptide] = False
    unnamed, kept = peptides.scores[is_unnamed], np.flatnonzero(~np.isnan(scores))
    sides = np.concatenate([is_decoy[kept], np.ones(len(unnamed), np.bool_)])
    q = np.full(len(distinct), np.nan)
    q[kept] = q_values(np.concatenate([scores[kept], unnamed]), sides)[: len(kept)]
    return Groups(names, is_decoy_protein, group, is_decoy, q, len(unnamed))


def _pairs(
    peptides: Peptides, peptide: Numbers, accession: Numbers, proteins: list[list[str]]
) -> tuple[Numbers, Numbers, list[str], Flags]:
    """Return the distinct pairs of a peptide and a protein, and the proteins' names and sides."""
    numbers: dict[str, int] = {}
    flat = np.array([numbers.setdefault(x, len(numbers)) for each in proteins for x in each], int)
    sizes = np.array([len(each) for each in proteins], int)
    peptide, accession = _distinct(peptide, accession)
    counts = sizes[accession]
    ends = np.cumsum(sizes)[accession]
    name = flat[np.arange(counts.sum()) + np.repeat(ends - np.cumsum(counts), counts)]
    peptide = np.repeat(peptide, counts)
    # Some engines give a decoy the name of its target.
    sided, protein = numbered(2 * name + peptides.is_decoy[peptide])
    texts = list(numbers)
    names = [texts[each] for each in (sided // 2).tolist()]
    return *_distinct(peptide, protein), names, sided % 2 == 1


def _distinct(first: Numbers, second: Numbers) -> tuple[Numbers, Numbers]:
    pairs = first.astype(np.int64) << 32
    pairs |= second
    pairs.sort()
    pairs = pairs[firsts(pairs)]
    return (pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32)


def _losers(names: list[str], is_decoy: Flags, group: Numbers, scores: Floats) -> Numbers:
    """A group loses to a better one that has the counterpart of any of its proteins."""
    targets = {names[at]: at for at in np.flatnonzero(~is_decoy).tolist()}
    decoys = np.flatnonzero(is_decoy)
    origins = target_names([names[at] for at in decoys.tolist()], targets)
    counterparts = np.array([targets.get(each, -1) for each in origins], int)
    decoy, target = group[decoys[counterparts >= 0]], group[counterparts[counterparts >= 0]]
    return np.concatenate(
        [decoy[scores[decoy] < scores[target]], target[scores[target] <= scores[decoy]]]
    )
