"""From the features of pairs to what speaks for each compound."""

from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from speclib.identify.candidates import Candidates
from speclib.identify.comparer import Comparer, Pairs
from speclib.identify.makeup import MAKEUP
from speclib.search.top import HIT
from speclib.search.traits import Traits
from speclib.support.arrays import MAX_MZ, Floats, Integers, offsets_from

_TOGETHER = ("explained", "agreeing", "explained_peaks", "only_here", "only_elsewhere", "behind")
_POOLED = ("pooled", "best", "mean", "spectra", "relative_spectra")
_RIVALRY = ("lead", "rivals", "candidates", "score_lead", "isomers")
COMPOUND_FEATURES = (*_POOLED, *_RIVALRY, *_TOGETHER, *MAKEUP)
BEST = COMPOUND_FEATURES.index("best")
# The log odds of a rival that is not there.
_NO_RIVAL = -8.0


class Evidence(NamedTuple):
    """What is known of the candidates before any model has looked at it."""

    # By candidate, sorted by query.
    query: Integers
    # What its spectra explain between them, in the order of `_TOGETHER`.
    together: Floats
    # The least difference in retention index, or NaN.
    index_gap: Floats
    best_score: Floats
    mass: Floats
    makeup: Floats
    # The rows of its strongest peaks, and their summaries.
    peaks: NDArray[np.floating]
    summaries: Floats
    # By distinct spectrum. Those of candidate i are `starts[i]:starts[i + 1]`.
    features: Floats
    starts: Integers


def evidence_of(
    comparer: Comparer, traits: Traits, candidates: Candidates
) -> tuple[Evidence, NDArray[np.void]]:
    """Compare all pairs. Also return each pair's usual score, as a hit."""
    spectra, query, spectrum, is_copy, starts = candidates
    owner, offsets = query[starts[:-1]], comparer.queries.offsets
    first_peaks = offsets_from(np.diff(offsets)[owner])
    pairs = Pairs(
        query,
        spectrum,
        np.repeat(first_peaks[:-1], np.diff(starts)),
        np.empty((len(query), len(comparer.feature_names))),
        np.empty(len(query), HIT),
        np.zeros(first_peaks[-1]),
    )
    comparer.compare(candidates, pairs)
    pairs.hits["key"] = spectra["key"][spectrum]
    peak = np.arange(first_peaks[-1]) + np.repeat(
        offsets[owner] - first_peaks[:-1], np.diff(first_peaks)
    )
    gaps = np.abs(traits.retention_index[query] - spectra["retention_index"][spectrum])
    best = first_highest(pairs.features[:, 0], starts)
    rows = comparer.peak_rows(candidates, pairs, best)
    evidence = Evidence(
        owner,
        _together(pairs.agreement, peak, comparer.peak_weights, first_peaks[:-1]),
        np.fmin.reduceat(gaps, starts[:-1]),
        pairs.features[best, 0],
        np.fmax.reduceat(spectra["mass"][spectrum], starts[:-1]),
        np.maximum.reduceat(spectra["makeup"][spectrum], starts[:-1]),
        structured_to_unstructured(rows),
        comparer.summaries(rows),
        pairs.features[~is_copy],
        offsets_from(~is_copy)[starts],
    )
    return evidence, pairs.hits


def first_highest(values: Floats, offsets: Integers) -> Integers:
    """Return the place of each group's highest value."""
    is_best = values == np.repeat(np.maximum.reduceat(values, offsets[:-1]), np.diff(offsets))
    return np.minimum.reduceat(np.where(is_best, np.arange(len(values)), len(values)), offsets[:-1])


def _together(agreement: Floats, peak: Integers, weights: Floats, starts: Integers) -> Floats:
    """Sum up over the query's peaks what a compound explains, and what only it or its rivals do."""
    is_explained, weight = agreement > 0, weights[peak]
    explainers = np.bincount(peak, is_explained, len(weights))[peak]
    best = np.zeros(len(weights))
    np.maximum.at(best, peak, agreement)
    explained, agreeing, count, only_here, only_elsewhere, behind = (
        np.add.reduceat(each, starts)
        for each in (
            weight * is_explained,
            weight * agreement,
            is_explained.astype(np.float64),
            weight * (is_explained & (explainers == 1)),
            weight * (~is_explained & (explainers > 0)),
            weight * (best[peak] - agreement),
        )
    )
    small = np.sqrt([only_here, only_elsewhere, behind])
    return np.column_stack([explained, agreeing, np.log1p(count), *small])


def compound_features(evidence: Evidence, odds: Floats) -> Floats:
    """Pool the log odds of each compound's spectra, and set them against its rivals'.

    The columns are COMPOUND_FEATURES, the features of its best spectrum, and the summaries.
    """
    starts, counts = evidence.starts[:-1], np.diff(evidence.starts)
    best_pair = first_highest(odds, evidence.starts)
    pooled = np.log(np.add.reduceat(np.exp(odds), starts) / counts)

    query, spectra = evidence.query, np.log(counts)
    candidates = np.bincount(query)[query]
    rivals = np.maximum(np.bincount(query, np.exp(pooled))[query] - np.exp(pooled), 0)
    return np.column_stack(
        [
            pooled,
            odds[best_pair],
            np.add.reduceat(odds, starts) / counts,
            spectra,
            spectra - np.bincount(query, spectra)[query] / candidates,
            pooled - best_rival(pooled, query, _NO_RIVAL),
            np.log(rivals + np.exp(_NO_RIVAL)),
            np.log(candidates),
            evidence.best_score - best_rival(evidence.best_score, query, 0.0),
            np.log(_of_isomers(evidence, np.exp(pooled)) + np.exp(_NO_RIVAL)),
            evidence.together,
            evidence.makeup,
            evidence.features[best_pair],
            evidence.summaries,
        ]
    )


def _of_isomers(evidence: Evidence, values: Floats) -> Floats:
    """Sum the values of each candidate's rivals of the same nominal mass."""
    is_known = evidence.mass > 0
    nominal = np.where(is_known, np.rint(np.minimum(evidence.mass, MAX_MZ) * 0.9995), 0)
    group = np.unique(evidence.query * (2 * MAX_MZ) + nominal, return_inverse=True)[1]
    return np.asarray(np.maximum(np.bincount(group, values)[group] - values, 0) * is_known)


def best_rival(values: Floats, query: Integers, least: float) -> Floats:
    """Give each candidate the highest value among the others of its query."""
    order = np.lexsort((-values, query))
    first = query.searchsorted(query)
    rival = first + (order[first] == np.arange(len(values)))
    exists = rival < query.searchsorted(query, "right")
    return np.maximum(np.where(exists, values[order[rival * exists]], least), least)
