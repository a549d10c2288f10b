"""Which library spectra are the same, and which are of one compound."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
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
    """Give a record with no InChIKey the compound of its name or, if it has none, of its peaks.

    Otherwise one compound would be its own rival, wherever two libraries describe it differently.
    """
    has_key = np.asarray(labels["inchikey"].is_valid())
    if has_key.all():
        return compound
    names = pc.utf8_lower(labels["name"].combine_chunks())
    is_namesake = np.asarray(pc.is_in(names, names.filter(~has_key)))
    rows = np.flatnonzero(is_namesake | np.isin(prints, prints[~has_key]))
    columns = names.take(rows), labels["formula"].take(rows), compound[rows], prints[rows]
    records = list(
        zip(has_key[rows], *(each.tolist() for each in map(np.asarray, columns)), strict=True)
    )
    owners: dict[object, set[tuple[int, str | None]]] = defaultdict(set)
    for is_known, name, formula, own, fingerprint in records:
        for mark in (name, fingerprint) if is_known else ():
            owners[mark].add((own, formula))
    merged = compound.copy()
    for is_known, name, formula, own, fingerprint in records:
        known = () if is_known else owners[fingerprint if own == fingerprint else name]
        if len(fitting := {each for each, its in known if formula in (None, its)}) == 1:
            merged[compound == own] = fitting.pop()
    return merged
