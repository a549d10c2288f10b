"""The compounds that an unknown may be, each with all of its spectra that can be compared."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from speclib.identify.comparer import Comparer
from speclib.identify.compounds import fingerprints, merged_compounds, with_nameless_numbered
from speclib.identify.makeup import makeup_of
from speclib.search.engine import LibraryBatch, best_hits
from speclib.search.hit_table import library_fields
from speclib.search.library import Library
from speclib.search.scorer import Arrays, IndexBatch, reordered
from speclib.search.settings import Settings
from speclib.search.top import LIBRARY_SHIFT, RETENTION_SLACK
from speclib.search.traits import Traits
from speclib.support.arrays import Flags, Floats, Integers, floats_of, offsets_from
from speclib_schema.tables import MSMS

# For each query and pass. With 60 the fitting data gave no more right first hits.
_MOST_COMPOUNDS = 30


class Sources(NamedTuple):
    libraries: Sequence[Library]
    # For each library, by spectrum_no, which spectra meet `where`.
    allowed: Sequence[Flags] | None


class Candidates(NamedTuple):
    """Pairs of a query and a library spectrum, sorted by query and then by compound."""

    # The library spectra, as the index holds them, with their `key`, `mass` and `makeup`.
    spectra: IndexBatch
    # By pair.
    query: Integers
    spectrum: Integers
    # A spectrum that its compound has twice counts once.
    is_copy: Flags
    # The pairs of candidate i are `starts[i]:starts[i + 1]`.
    starts: Integers


def candidates_of(
    comparer: Comparer,
    traits: Traits,
    sources: Sources,
    settings: Settings,
    threads: int,
    most_pairs: int,
) -> Iterator[Candidates]:
    """Let the engine name the best compounds, and then fetch every spectrum of those.

    They come for so many whole queries at a time as have about `most_pairs` pairs.
    """
    batches = list(_batches(comparer, sources))
    wanted = _best_compounds(comparer, traits, batches, settings, threads)
    for group in _in_groups(wanted, batches, most_pairs):
        if found := _fetched(group, batches, comparer, traits, sources, settings):
            yield found


def _in_groups(
    wanted: Integers, batches: Sequence[LibraryBatch], most_pairs: int
) -> list[Integers]:
    query, compound = wanted
    if not len(query) or query[0] == query[-1]:
        return [wanted]
    distinct, places = np.unique(compound, return_inverse=True)
    spectra = np.zeros(len(distinct), np.int64)
    # A batch that has to be built is not worth building for this.
    for batch in (each.batch for each in batches if not callable(each.batch)):
        own = batch["compound"][np.isin(batch["compound"], distinct)]
        spectra += np.bincount(distinct.searchsorted(own), minlength=len(distinct))
    group = (np.cumsum(np.bincount(query, spectra[places])) // most_pairs)[query]
    return np.split(wanted, np.flatnonzero(np.diff(group)) + 1, axis=1)


def _fetched(
    wanted: Integers,
    batches: Sequence[LibraryBatch],
    comparer: Comparer,
    traits: Traits,
    sources: Sources,
    settings: Settings,
) -> Candidates | None:
    pieces = [_pairs_in(each, wanted, comparer, traits, settings) for each in batches]
    if not (found := [each for each in pieces if each is not None]):
        return None
    firsts = offsets_from(np.array([len(arrays["key"]) for _, _, arrays in found]))
    query = np.concatenate([each[0] for each in found])
    spectrum = np.concatenate([each[1] + firsts[at] for at, each in enumerate(found)])
    arrays = {name: np.concatenate([each[2][name] for each in found]) for name in found[0][2]}
    arrays["offsets"] = offsets_from(arrays.pop("length"))

    labels = pa.table(library_fields(arrays["key"], sources.libraries, []))
    arrays["mass"], arrays["makeup"] = _masses(labels), makeup_of(labels)
    prints = fingerprints(*(arrays[name] for name in ("offsets", *comparer.peak_arrays)))
    compound = merged_compounds(arrays["compound"], prints, labels)[spectrum]
    spectra = IndexBatch.of(arrays)
    kept = np.flatnonzero(comparer.admits(spectra, query, spectrum, compound))
    if not len(kept):
        return None
    # By content, so that the order of the libraries cannot change a sum.
    ranks = (arrays["key"][spectrum], prints[spectrum], compound, query)
    order = kept[np.lexsort([each[kept] for each in ranks])]
    query, spectrum, compound = query[order], spectrum[order], compound[order]
    is_first = _changes(query) | _changes(compound)
    is_copy = ~is_first & ~_changes(prints[spectrum])
    starts = np.append(np.flatnonzero(is_first), len(query))
    return Candidates(spectra, query, spectrum, is_copy, starts)


def _batches(comparer: Comparer, sources: Sources) -> Iterator[LibraryBatch]:
    for place, library in enumerate(sources.libraries):
        allowed = sources.allowed[place] if sources.allowed else None
        for batch in library.batches(comparer.passes[0].index):
            yield LibraryBatch(with_nameless_numbered(batch, comparer.peak_arrays), place, allowed)


def _best_compounds(
    comparer: Comparer,
    traits: Traits,
    batches: Sequence[LibraryBatch],
    settings: Settings,
    threads: int,
) -> Integers:
    """Return distinct rows of a query and a compound."""
    # Rivals count even where the user does not want them listed.
    unfiltered = dataclasses.replace(
        settings, best_per_compound=True, min_score=None, min_matched=1
    )
    found = []
    for scorer in comparer.passes:
        counts, hits = best_hits(
            scorer, comparer.queries, traits, batches, unfiltered, _MOST_COMPOUNDS, threads
        ).ranked()
        found.append(np.stack([np.repeat(np.arange(len(counts)), counts), hits["compound"]]))
    query, compound = both = np.concatenate(found, axis=1)
    query, compound = both = both[:, np.lexsort((compound, query))]
    return np.asarray(both[:, _changes(query) | _changes(compound)])


def _pairs_in(
    source: LibraryBatch, wanted: Integers, comparer: Comparer, ours: Traits, settings: Settings
) -> tuple[Integers, Integers, Arrays] | None:
    """Return the pairs that pass the filters, and the library spectra that they refer to."""
    batch = source.batch() if callable(source.batch) else source.batch
    if batch is None:
        return None
    theirs = batch.view(Traits)
    rows = np.flatnonzero(np.isin(theirs.compound, wanted[1]) & (theirs.number > 0))
    if source.allowed is not None:
        rows = rows[source.allowed[theirs.number[rows]]]
    rows = rows[np.argsort(theirs.compound[rows])]
    low, high = (theirs.compound[rows].searchsorted(wanted[1], side) for side in ("left", "right"))
    query = np.repeat(wanted[0], high - low)
    row = rows[np.arange(len(query)) + np.repeat(low - offsets_from(high - low)[:-1], high - low)]

    # A comparison with NaN is false, so an unknown value passes.
    fails = np.zeros(len(query), np.bool_)
    for name, limit in (
        ("retention_index", settings.ri_tolerance),
        ("retention_time", settings.rt_tolerance),
        ("precursor_mz", comparer.precursor_reach),
    ):
        if limit is not None:
            gaps = np.abs(getattr(ours, name)[query] - getattr(theirs, name)[row])
            fails |= gaps > limit + RETENTION_SLACK
    if comparer.passes[0].index.kind == MSMS and not settings.any_polarity:
        fails |= ours.polarity[query] * theirs.polarity[row] < 0
    fails |= batch["offsets"][row + 1] == batch["offsets"][row]
    if fails.all():
        return None

    used, spectrum = np.unique(row[~fails], return_inverse=True)
    offsets, peaks = reordered(batch["offsets"], used)
    arrays = {name: batch[name][peaks] for name in comparer.peak_arrays}
    arrays |= {name: batch[name][used] for name in (*Traits._fields, *comparer.spectrum_arrays)}
    arrays["key"] = (source.library_place << LIBRARY_SHIFT) + arrays["number"]
    return query[~fails], spectrum, arrays | {"length": np.diff(offsets)}


def _masses(labels: pa.Table) -> Floats:
    exact = floats_of(labels["exact_mass"])
    return np.where(exact > 0, exact, floats_of(labels["mw"]))


def _changes(values: Integers) -> Flags:
    return np.concatenate(([True], values[1:] != values[:-1]))[: len(values)]
