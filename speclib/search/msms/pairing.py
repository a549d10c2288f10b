"""Pairing the peaks of two MS/MS spectra."""

from typing import Any, NamedTuple

import numpy as np

from speclib.search.msms.cleaning import sort_falling
from speclib.search.msms.index import WeightedPeaks
from speclib.search.settings import Tolerance
from speclib.support.arrays import Flags, Floats, Integers
from speclib.support.compiled import step

# Many libraries print two decimals, and 91.05 against 91.07 must pair at 0.02.
SLACK = 1e-6


class Pairing(NamedTuple):
    """The rules, and scratch space that one thread owns."""

    tolerance: Tolerance
    direct: bool
    by_loss: bool
    # For each pair: the query's peak, the library's, and the product of their weights.
    ours: Integers
    theirs: Integers
    products: Floats
    order: Integers
    # By peak, counted from the start of its spectrum.
    our_taken: Flags
    their_taken: Flags


class Comparison(NamedTuple):
    """All that an MS/MS score needs for a pair of spectra."""

    queries: WeightedPeaks
    query_precursors: Floats
    # An MsmsIndex, or PlainSpectra where no bound is needed.
    library: Any
    pairing: Pairing
    reverse: bool


@step
def half_width(tolerance: Tolerance, mz: float) -> float:
    return tolerance.daltons + tolerance.relative * mz + SLACK


@step
def precursor_shift(data: Comparison, query: int, spectrum: int) -> float:
    return float(data.query_precursors[query] - data.library.precursor_mz[spectrum])


@step
def list_pairs(data: Comparison, query: int, spectrum: int, shift: float, count: int) -> int:
    """Add the pairs whose m/z differ by `shift` to the `count` listed. Return the new count."""
    queries, index, pairing = data.queries, data.library, data.pairing
    first, end = index.offsets[spectrum], index.offsets[spectrum + 1]
    for ours in range(queries.offsets[query], queries.offsets[query + 1]):
        target, width = queries.mz[ours] - shift, half_width(pairing.tolerance, queries.mz[ours])
        while first < end and index.mz[first] < target - width:
            first += 1
        theirs = first
        while theirs < end and index.mz[theirs] <= target + width:
            pairing.ours[count], pairing.theirs[count] = ours, theirs
            pairing.products[count] = queries.weight[ours] * index.weight[theirs]
            count += 1
            theirs += 1
    return count


@step
def choose_pairs(data: Comparison, query: int, spectrum: int, preferred: int, count: int) -> int:
    """Take listed pairs by falling product, each peak once, the first `preferred` before the rest.

    The pairs taken are left in `pairing.order`. Return how many they are.
    """
    pairing = data.pairing
    for pair in range(count):
        pairing.order[pair] = pair
    if _take_free(data, query, spectrum, count) == count:
        return count
    for pair in range(count):
        pairing.order[pair] = pair
    sort_falling(pairing.order[:preferred], pairing.products)
    sort_falling(pairing.order[preferred:count], pairing.products)
    return _take_free(data, query, spectrum, count)


@step
def _take_free(data: Comparison, query: int, spectrum: int, count: int) -> int:
    pairing, taken = data.pairing, 0
    our_start, their_start = data.queries.offsets[query], data.library.offsets[spectrum]
    for pair in range(count):
        pairing.our_taken[pairing.ours[pair] - our_start] = False
        pairing.their_taken[pairing.theirs[pair] - their_start] = False
    for pair in pairing.order[:count]:
        ours, theirs = pairing.ours[pair] - our_start, pairing.theirs[pair] - their_start
        if not (pairing.our_taken[ours] or pairing.their_taken[theirs]):
            pairing.our_taken[ours] = pairing.their_taken[theirs] = True
            pairing.order[taken] = pair
            taken += 1
    return taken


@step
def rounded(score: float) -> float:
    """Round off the last bits, so that equal spectra score exactly 1 and equal scores tie."""
    return float(np.rint(score * 1e12) / 1e12)
