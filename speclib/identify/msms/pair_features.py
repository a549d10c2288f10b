"""How alike two MS/MS spectra are, in the many ways that the fitted model weighs."""

from typing import NamedTuple

import numpy as np

from speclib.identify.comparer import Pairs, closeness
from speclib.search.msms.entropy import entropy_similarity
from speclib.search.msms.index import PlainSpectra, WeightedPeaks
from speclib.search.msms.pairing import Comparison
from speclib.support.arrays import Flags, Floats, Integers
from speclib.support.compiled import kernel, step

# In the order in which the kernel writes them.
_OF_ONE_SIDE = ("peaks", "entropy", "centre", "matched_weight", "largest_missed", "largest")
_OF_THE_PAIR = (
    *("entropy", "entropy_stretched", "matched", "cosine_of_matched", "cosine_by_mz"),
    *("telling_matches", "mass_error", "mass_scatter", "close_matches", "energy_gap"),
    *("nominal_entropy", "nominal_matched", "is_nominal", "precursor_error"),
    *("nominal_precursor_error", "is_nominal_precursor", "precursor"),
)
PAIR_FEATURES = (
    *_OF_THE_PAIR,
    *(f"{side}_{name}" for side in ("query", "library") for name in _OF_ONE_SIDE),
)
_SIDE, _PAIR = len(_OF_ONE_SIDE), len(_OF_THE_PAIR)

# Errors below this, in Da, only tell that two spectra come from one instrument or one formula.
ERROR_FLOOR = 0.001
# Up to here a loss is water, ammonia, CO2 or the like, which very many compounds share.
COMMON_LOSS = 46.5


class Nominal(NamedTuple):
    """By pair: what is known only to the nearest mass."""

    fragments: Flags
    precursor: Flags
    # Whether the score that is shown pairs peaks so.
    score: Flags


@kernel
def compare(fine: Comparison, nominal: Comparison, flags: Nominal, pairs: Pairs) -> None:
    for pair in range(len(pairs.query)):
        query, spectrum, out = pairs.query[pair], pairs.spectrum[pair], pairs.features[pair]
        close = entropy_similarity(fine, query, spectrum)
        rough = entropy_similarity(nominal, query, spectrum)
        out[10], out[11], out[12] = rough[0], np.log(1.0 + rough[3]), flags.fragments[pair]
        hit = pairs.hits[pair]
        hit.score, hit.mf, hit.rmf, hit.matched_peaks = rough if flags.score[pair] else close
        data = nominal if flags.fragments[pair] else fine
        score, _, _, count = rough if flags.fragments[pair] else close
        out[0], out[1], out[2] = score, closeness(score), np.log(1.0 + count)
        _matches(data, pairs, pair, count, out)
        if flags.fragments[pair]:
            out[6] = out[7] = out[8] = 0.0

        precursor = data.query_precursors[query]
        gap = abs(precursor - data.library.precursor_mz[spectrum])
        is_rough = flags.precursor[pair]
        out[13] = 0.0 if is_rough else np.log(1 + gap / ERROR_FLOOR)
        out[14], out[15], out[16] = gap * is_rough, is_rough, np.log(precursor)

        ours, theirs = out[_PAIR : _PAIR + _SIDE], out[_PAIR + _SIDE :]
        queries, library, pairing = data.queries, data.library, data.pairing
        a, b = queries.offsets[query], queries.offsets[query + 1]
        taken = pairing.order[:count]
        _one_side(queries.mz[a:b], queries.weight[a:b], precursor, ours)
        _unmatched(queries.weight[a:b], pairing.ours, taken, a, pairing.our_taken, ours)
        a, b = library.offsets[spectrum], library.offsets[spectrum + 1]
        _one_side(library.mz[a:b], library.weight[a:b], precursor, theirs)
        _unmatched(library.weight[a:b], pairing.theirs, taken, a, pairing.their_taken, theirs)
        out[9] = abs(ours[2] - theirs[2])


@step
def _matches(data: Comparison, pairs: Pairs, pair: int, count: int, out: Floats) -> None:
    queries, library, pairing = data.queries, data.library, data.pairing
    query, spectrum = pairs.query[pair], pairs.spectrum[pair]
    precursor, shift = data.query_precursors[query], pairs.first_peak[pair] - queries.offsets[query]
    dot = our_norm = their_norm = total = 1e-12
    heavy = telling = error = offset = squares = close = 0.0
    for match in pairing.order[:count]:
        ours, theirs = pairing.ours[match], pairing.theirs[match]
        a, b, mz = queries.weight[ours], library.weight[theirs], queries.mz[ours]
        pairs.agreement[shift + ours] = max(pairs.agreement[shift + ours], min(a, b) / max(a, b))
        dot, our_norm, their_norm = dot + a * b, our_norm + a * a, their_norm + b * b
        weight, gap = np.sqrt(a * b), mz - library.mz[theirs]
        total, heavy = total + weight, heavy + weight * mz
        telling += abs(precursor - mz) > COMMON_LOSS
        error, close = error + weight * abs(gap), close + (abs(gap) < 3 * ERROR_FLOOR)
        offset, squares = offset + weight * gap, squares + weight * gap * gap
    out[3] = closeness(dot * dot / (our_norm * their_norm)) if count > 1 else 0.0
    masses = _mean_mz(queries, query) * _mean_mz(library, spectrum)
    out[4], out[5] = heavy / np.sqrt(masses), np.log(1 + telling)
    scatter = np.sqrt(max(squares / total - (offset / total) ** 2, 0.0))
    out[6], out[7] = np.log(1 + error / total / ERROR_FLOOR), np.log(1 + scatter / ERROR_FLOOR)
    out[8] = np.log(1 + close)


@step
def _mean_mz(spectra: PlainSpectra | WeightedPeaks, spectrum: int) -> float:
    total = 0.0
    for peak in range(spectra.offsets[spectrum], spectra.offsets[spectrum + 1]):
        total += spectra.weight[peak] * spectra.mz[peak]
    return total


@step
def _one_side(mz: Floats, weight: Floats, precursor: float, out: Floats) -> None:
    """The centre of the peaks, as a share of the precursor, stands for the collision energy."""
    squares = centre = largest = 0.0
    for peak in range(len(mz)):
        share = 2 * weight[peak]
        squares, largest = squares + share * share, max(largest, share)
        centre += share * min(mz[peak] / precursor, 1.0)
    out[0], out[1], out[2], out[5] = np.log(len(mz)), -np.log(squares), centre, largest


@step
def _unmatched(
    weight: Floats, listed: Integers, taken: Integers, first: int, is_taken: Flags, out: Floats
) -> None:
    for peak in range(len(weight)):
        is_taken[peak] = False
    for match in taken:
        is_taken[listed[match] - first] = True
    matched = largest = largest_missed = 0.0
    for peak in range(len(weight)):
        matched += 2 * weight[peak] * is_taken[peak]
        largest = max(largest, weight[peak])
        largest_missed = max(largest_missed, weight[peak] * (not is_taken[peak]))
    out[3], out[4] = matched, largest_missed / largest
