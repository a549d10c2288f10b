"""What a candidate is made of, which tells how many isomers with a like spectrum it may have.

A sugar, a long chain or a benzene ring with two substituents has many. A halogenated drug has few.
"""

import functools
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.chemistry.formula import parse_formula
from speclib.support.arrays import Floats, single_chunk

OF_FORMULA = ("has_formula", "carbon", "nitrogen", "oxygen", "halogens", "others", "unsaturation")
OF_STRUCTURE = (
    *("has_structure", "aromatic_free", "aromatic_substituted", "ring_positions", "methyl"),
    *("methylene", "branches", "hydroxyl", "alkenes", "rings"),
)
MAKEUP = (*OF_FORMULA, *OF_STRUCTURE)
_HALOGENS = ("F", "Cl", "Br", "I")
_TOKEN = re.compile(r"\[\d*([A-Z][a-z]?|[a-z])[^\]]*\]|(Cl|Br|[A-Za-z])|(%\d\d|\d)|([()=.])")


def makeup_of(labels: pa.Table) -> Floats:
    """Return a row of MAKEUP for each spectrum, with 0 for what its record does not tell."""
    parts = []
    for column, describe in (("formula", _of_formula), ("smiles", _of_structure)):
        distinct = pc.dictionary_encode(single_chunk(labels[column]), "encode")
        rows = np.array([describe(text) for text in distinct.dictionary.to_pylist()])
        parts.append(rows[distinct.indices.to_numpy()])
    return np.hstack(parts)


@functools.lru_cache(20_000)
def _of_formula(formula: str | None) -> tuple[float, ...]:
    atoms = parse_formula(formula) if formula else None
    if not atoms:
        return (0.0,) * len(OF_FORMULA)
    carbon, nitrogen, oxygen = atoms["C"], atoms["N"], atoms["O"]
    hydrogen, halogens = atoms["H"] + atoms["D"], sum(atoms[each] for each in _HALOGENS)
    others = atoms.total() - carbon - nitrogen - oxygen - hydrogen - halogens
    rings_and_bonds = max(carbon + 1 + (nitrogen - hydrogen - halogens) / 2, 0)
    return (1.0, carbon, nitrogen, oxygen, halogens, others, rings_and_bonds)


@functools.lru_cache(20_000)
def _of_structure(smiles: str | None) -> tuple[float, ...]:
    """Count atoms by their neighbours. RDKit would take longer than all the rest of identifying."""
    elements: list[str] = []
    neighbours: list[int] = []
    branches, last, ring_marks, alkenes, is_double = [], -1, 0, 0, False
    for bracketed, plain, ring, mark in _TOKEN.findall(smiles or ""):
        if element := bracketed or plain:
            if last >= 0:
                neighbours[last] += 1 + is_double
                alkenes += is_double and element == elements[last] == "C"
            elements.append(element)
            neighbours.append((last >= 0) + is_double)
            last = len(elements) - 1
        elif ring and last >= 0:
            neighbours[last] += 1
            ring_marks += 1
        elif mark == "(":
            branches.append(last)
        elif mark in (")", "."):
            last = branches.pop() if branches and mark == ")" else -1
        is_double = mark == "="
    atoms = Counter(zip(elements, neighbours, strict=True))
    free, substituted = atoms["c", 2], atoms["c", 3]
    # Each simple ring has one substituent at least. Every further one could sit elsewhere.
    positions = min(max(substituted - (free + substituted) // 6, 0), free)
    chains = atoms["C", 1], atoms["C", 2], atoms["C", 3]
    return (
        bool(elements),
        free,
        substituted,
        positions,
        *chains,
        atoms["O", 1],
        alkenes,
        ring_marks / 2,
    )
