"""The strongest peaks of an MS/MS unknown and of a candidate, each described for the networks."""

from typing import Any, NamedTuple

import numpy as np

from speclib.identify.msms.pair_features import COMMON_LOSS, ERROR_FLOOR
from speclib.identify.peak_rows import PeakRows, take_strongest
from speclib.search.msms.index import PlainSpectra, WeightedPeaks
from speclib.support.arrays import Floats, Integers
from speclib.support.compiled import kernel, step

# "Best" is the candidate's most alike spectrum.
PEAK_FEATURES = (
    *("is_peak", "query_height", "best_height", "not_in_query", "not_in_best", "ratio"),
    *("ratio_size", "in_no_spectrum", "share_of_spectra", "share_of_alike", "highest", "lowest"),
    *("mean_of_alike", "over_highest", "over_floor", "mass_error", "mz", "mz_by_precursor", "loss"),
    *("is_common_loss", "is_odd", "mass_defect", "below_query", "below_best"),
)
# Added to a height, of which a spectrum's sum to 1, before its logarithm is taken.
_FAINT = 0.003


class Spectra(NamedTuple):
    """The distinct spectra of one candidate, or of many in turn."""

    library: PlainSpectra
    numbers: Integers
    # For each: its score against the query, and how far apart in Da matching peaks may be.
    scores: Floats
    widths: Floats


class Spans(NamedTuple):
    """By candidate: its query, and the places of its first spectrum and of its best."""

    query: Integers
    starts: Integers
    best: Integers


@kernel
def describe(
    queries: WeightedPeaks,
    precursors: Floats,
    every: Spectra,
    spans: Spans,
    scratch: Floats,
    out: PeakRows,
) -> None:
    for at, query in enumerate(spans.query):
        a, b = spans.starts[at], spans.starts[at + 1]
        own = Spectra(every.library, every.numbers[a:b], every.scores[a:b], every.widths[a:b])
        _describe_one(queries, query, precursors[query], own, spans.best[at] - a, scratch, out[at])


@step
def _describe_one(
    queries: WeightedPeaks,
    query: int,
    precursor: float,
    spectra: Spectra,
    best_place: int,
    scratch: Floats,
    out: PeakRows,
) -> None:
    library, best, width = spectra.library, spectra.numbers[best_place], spectra.widths[best_place]
    mz, strengths, count = scratch[0], scratch[1], 0
    our_floor = their_floor = 1.0
    for peak in range(queries.offsets[query], queries.offsets[query + 1]):
        mz[count], height = queries.mz[peak], 2 * queries.weight[peak]
        strengths[count] = max(height, _peak_at(library, best, mz[count], width)[0])
        our_floor, count = min(our_floor, height), count + 1
    for peak in range(library.offsets[best], library.offsets[best + 1]):
        their_floor = min(their_floor, 2 * library.weight[peak])
        if not _peak_at(queries, query, library.mz[peak], width)[0]:
            mz[count], strengths[count] = library.mz[peak], 2 * library.weight[peak]
            count += 1

    our_lowest, their_lowest = queries.mz[queries.offsets[query]], library.mz[library.offsets[best]]
    for place in range(min(count, len(out))):
        at = mz[take_strongest(strengths[:count])]
        row, a = out[place], _peak_at(queries, query, at, width)[0]
        b, error = _peak_at(library, best, at, width)
        row.is_peak, row.not_in_query, row.not_in_best = 1, a == 0, b == 0
        row.query_height, row.best_height = _log(a), _log(b)
        row.ratio = row.query_height - row.best_height
        row.ratio_size = abs(row.ratio)
        row.over_floor = _log(max(a, b)) - _log(our_floor if a < b else their_floor)
        row.below_query, row.below_best = at < our_lowest - 0.5, at < their_lowest - 0.5
        _in_all(spectra, at, row)
        row.over_highest = max(row.query_height - row.highest, 0.0)

        loss, nominal = max(precursor - at, 0.0), np.rint(at * 0.9995)
        row.mz, row.mz_by_precursor = np.log(at + 1), min(at / precursor, 1.0)
        row.loss, row.is_common_loss = np.log(loss + 10), loss < COMMON_LOSS
        row.is_odd = nominal % 2
        if width < 0.1:
            row.mass_error = np.log(1 + error / ERROR_FLOOR) * (a > 0)
            row.mass_defect = at * 0.9995 - nominal


@step
def _log(height: float) -> float:
    return float(np.log(1 + height / _FAINT))


@step
def _in_all(spectra: Spectra, mz: float, row: Any) -> None:
    """Look for a peak in all of the candidate's spectra. Those like the query count as "alike"."""
    having = alike_having = alike = highest = mean = 0.0
    lowest = 1.0
    for at in range(len(spectra.numbers)):
        height = _peak_at(spectra.library, spectra.numbers[at], mz, spectra.widths[at])[0]
        likeness = (spectra.scores[at] + 0.01) ** 4
        having, alike_having = having + (height > 0), alike_having + likeness * (height > 0)
        alike, mean = alike + likeness, mean + likeness * height
        highest, lowest = max(highest, height), min(lowest, height)
    row.in_no_spectrum, row.share_of_spectra = having == 0, having / len(spectra.numbers)
    row.share_of_alike, row.mean_of_alike = alike_having / alike, _log(mean / alike)
    row.highest, row.lowest = _log(highest), _log(lowest)


@step
def _peak_at(
    spectra: PlainSpectra | WeightedPeaks, spectrum: int, mz: float, width: float
) -> tuple[float, float]:
    """Return the height of the largest peak within `width` and its distance, or else zeros."""
    low, end = spectra.offsets[spectrum], spectra.offsets[spectrum + 1]
    high = end
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if spectra.mz[middle] < mz - width else (low, middle)
    height = distance = 0.0
    while low < end and spectra.mz[low] <= mz + width:
        if 2 * spectra.weight[low] > height:
            height, distance = 2 * spectra.weight[low], abs(spectra.mz[low] - mz)
        low += 1
    return height, distance
