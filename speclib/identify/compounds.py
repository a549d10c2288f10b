"""Which library spectra are the same, and which are of one compound."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.search.scorer import Batch, IndexBatch, reordered
from speclib.support.arrays import Integers, offsets_from


def fingerprints(offsets: Integers, mz: NDArray[Any], heights: NDArray[Any]) -> Integers:
    """Hash each spectrum's indexed peaks, rounded so that a trip through text changes nothing."""
    mixed = (np.rint(mz * 1e4).astype(np.uint64) << 24) + np.rint(heights * 1e4).astype(np.uint64)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> 31)) * np.uint64(factor)
    return np.diff(offsets_from(mixed.view(np.int64))[offsets])


def with_nameless_numbered(batch: Batch, peak_arrays: Sequence[str]) -> Batch:
    """Make each distinct spectrum of no known compound a compound of its own."""
    if callable(batch):
        return partial(_built_and_numbered, batch, peak_arrays)
    return _numbered(batch, peak_arrays)


def _built_and_numbered(build: Any, peak_arrays: Sequence[str]) -> IndexBatch | None:
    batch = build()
    return batch and _numbered(batch, peak_arrays)


def _numbered(batch: IndexBatch, peak_arrays: Sequence[str]) -> IndexBatch:
    if batch["compound"].all():
        return batch
    compound = batch["compound"].copy()
    nameless = np.flatnonzero(compound == 0)
    offsets, peaks = reordered(batch["offsets"], nameless)
    compound[nameless] = fingerprints(offsets, *(batch[name][peaks] for name in peak_arrays))
    return batch.replacing(compound=compound)


def merged_compounds(compound: Integers, prints: Integers, labels: pa.Table) -> Integers:
    """Give a record with no InChIKey the compound that has its name or its very peaks.

    Otherwise one compound would be its own rival, wherever two libraries describe it differently.
    """
    if labels["inchikey"].null_count == 0:
        return compound
    names = [(name or "").casefold() for name in labels["name"].to_pylist()]
    formulas = labels["formula"].to_pylist()
    has_key = np.asarray(labels["inchikey"].is_valid())
    owners: dict[object, set[tuple[int, str | None]]] = defaultdict(set)
    for row in np.flatnonzero(has_key).tolist():
        for mark in filter(None, (names[row], prints[row])):
            owners[mark].add((compound[row], formulas[row]))
    merged = {}
    for row in np.flatnonzero(~has_key).tolist():
        known = owners.get(names[row]) or (set() if names[row] else owners[prints[row]])
        fitting = {each for each, formula in known if formulas[row] in (None, formula)}
        if len(fitting) == 1:
            merged[compound[row]] = fitting.pop()
    return np.array([merged.get(each, each) for each in compound.tolist()], np.int64)
