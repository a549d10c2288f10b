"""What the MS/MS scores share: cleaning, the index, and finding candidates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.search.charges import charges_of
from speclib.search.lanes import WIDTH
from speclib.search.msms.cleaning import Cleaning, cleaned_peaks
from speclib.search.msms.index import MsmsIndex, WeightedPeaks, arrange_msms
from speclib.search.msms.pairing import Comparison, Pairing, half_width
from speclib.search.scorer import MAX_BATCH_SPECTRA, Filtered, IndexBatch, IndexRecipe
from speclib.search.scratch import reused
from speclib.search.settings import Settings, Tolerance
from speclib.search.top import Filters, PairScore, Top, score_candidate, score_promising
from speclib.support.arrays import (
    Floats,
    Floats32,
    Integers,
    Peaks,
    flat_peaks,
    floats_of,
    frozen,
    lengths_of,
)
from speclib.support.compiled import step, template
from speclib_schema.tables import MSMS

# Covers the rounding of 32-bit products and sums.
_ROUNDING = 1.001


class Scan(NamedTuple):
    """One thread's task, and its scratch space."""

    rows: Integers
    by_precursor: bool
    precursor_window: Tolerance
    filters: Filters
    top: Top
    bounds: Floats32
    positions: Integers
    # Two for each peak of a query: the ends of its window, and where they lie in a list.
    edges: Floats32
    places: Integers


@dataclass(frozen=True)
class MsmsScorer(ABC):
    settings: Settings

    @property
    @abstractmethod
    def weighting(self) -> str:
        """Name the score and each setting that `weigh` depends on."""

    @abstractmethod
    def weigh(self, cleaned: Peaks) -> tuple[Floats, Floats]:
        """Return each peak's weight, and its bound as index.py defines it."""

    @abstractmethod
    def kernel(self) -> Callable[[Comparison, Scan], None]:
        """Return a kernel that passes its arguments to `scan_with`, after the pair's score."""

    @cached_property
    def cleaning(self) -> Cleaning:
        return Cleaning.of(self.settings)

    @cached_property
    def index(self) -> IndexRecipe:
        distance, noise, keep_precursor = self.cleaning
        return IndexRecipe(
            f"msms-1 {self.weighting} merge={distance} noise={noise} precursor={keep_precursor:d}",
            MSMS,
            lambda spectra: arrange_msms(self.prepare(spectra), floats_of(spectra["precursor_mz"])),
        )

    def preprocess(self, spectra: pa.Table) -> Peaks:
        ions = floats_of(spectra["precursor_mz"]), charges_of(spectra)
        return cleaned_peaks(flat_peaks(spectra), *ions, self.cleaning)

    def prepare(self, spectra: pa.Table) -> WeightedPeaks:
        return self._weighted(self.preprocess(spectra))

    def prepare_lone(self, peaks: Peaks, precursor_mz: Floats, charges: Integers) -> WeightedPeaks:
        return self._weighted(cleaned_peaks(peaks, precursor_mz, charges, self.cleaning))

    def _weighted(self, cleaned: Peaks) -> WeightedPeaks:
        return WeightedPeaks(*map(frozen, (cleaned.offsets, cleaned.mz, *self.weigh(cleaned))))

    def scan(
        self, queries: WeightedPeaks, rows: Integers, batches: Filtered, top: Top
    ) -> Iterator[None]:
        pairing = self.pairing(queries, max(batch.most_peaks for batch, _ in batches))
        return self._scan(queries, rows, batches, top, pairing)

    def matched_mz(
        self, query: WeightedPeaks, batch: IndexBatch, filters: Filters, top: Top
    ) -> tuple[Floats, Floats]:
        pairing = self.pairing(query, batch.most_peaks)
        next(self._scan(query, np.zeros(1, np.int64), [(batch, filters)], top, pairing))
        # The scratch space still holds the only pair that was scored.
        taken = pairing.order[: top.ranked()[1]["matched_peaks"].sum()]
        return query.mz[pairing.ours[taken]], batch["mz"][pairing.theirs[taken]]

    def _scan(
        self, queries: WeightedPeaks, rows: Integers, batches: Filtered, top: Top, pairing: Pairing
    ) -> Iterator[None]:
        settings, kernel, ends = self.settings, self.kernel(), 2 * len(pairing.our_taken)
        windows = settings.match == "precursor", settings.precursor_window
        scratch = (
            reused("bounds", MAX_BATCH_SPECTRA, np.float32),
            reused("positions", MAX_BATCH_SPECTRA, np.int64),
            np.empty(ends, np.float32),
            np.empty(ends, np.int64),
        )
        for batch, filters in batches:
            index, precursors = batch.view(MsmsIndex), filters.queries.precursor_mz
            data = Comparison(queries, precursors, index, pairing, bool(settings.reverse))
            kernel(data, Scan(rows, *windows, filters, top, *scratch))
            yield

    def pairing(self, queries: WeightedPeaks, their_most: int) -> Pairing:
        """Return the rules for pairing, with room for library spectra of so many peaks."""
        tolerance, match = self.settings.fragment_window, self.settings.match
        our_most = int(lengths_of(queries.offsets).max())
        # Cleaning keeps peaks apart, which limits how many fit into one window.
        widest = tolerance.daltons or tolerance.relative * queries.mz.max(initial=0)
        partners = int(2.1 * widest / self.cleaning.merge_distance) + 2
        room = 2 * our_most * min(partners, their_most)
        return Pairing(
            tolerance,
            match != "neutral-loss",
            match in ("neutral-loss", "hybrid"),
            np.empty(room, np.int64),
            np.empty(room, np.int64),
            np.empty(room),
            np.empty(room, np.int64),
            np.empty(our_most, np.bool_),
            np.empty(their_most, np.bool_),
        )


@template
def scan_with(
    score: Callable[[Comparison, int, int], PairScore], data: Comparison, scan: Scan
) -> None:
    filters, top = scan.filters, scan.top
    bounds = scan.bounds[: -(-len(data.library.precursor_mz) // WIDTH) * WIDTH]
    for query in scan.rows:
        if scan.by_precursor:
            centre, precursors = data.query_precursors[query], data.library.precursor_mz
            width = half_width(scan.precursor_window, centre)
            spectrum = _first_reaching(precursors, centre - width)
            while spectrum < len(precursors) and precursors[spectrum] <= centre + width:
                score_candidate(score, data, filters, top, query, spectrum)
                spectrum += 1
        else:
            _upper_bounds(data, query, bounds, scan)
            score_promising(score, data, bounds, scan.positions, filters, top, query)


@step
def _upper_bounds(data: Comparison, query: int, bounds: Floats32, scan: Scan) -> None:
    index = data.library
    for spectrum in range(len(bounds)):
        bounds[spectrum] = 0
    if data.pairing.direct:
        lists = index.fragment_mz, index.fragment_spectrum, index.fragment_bound
        _add_windows(data, query, lists, False, scan)
    if data.pairing.by_loss:
        _add_windows(
            data, query, (index.loss_mz, index.loss_spectrum, index.loss_bound), True, scan
        )
    if data.reverse:
        for spectrum in range(len(bounds)):
            bounds[spectrum] = np.sqrt(bounds[spectrum] * np.float32(_ROUNDING))


@step
def _add_windows(
    data: Comparison,
    query: int,
    lists: tuple[Floats32, NDArray[np.uint16], Floats32],
    by_loss: bool,
    scan: Scan,
) -> None:
    queries, bounds, (keys, all_spectra, all_values) = data.queries, scan.bounds, lists
    first, count = queries.offsets[query], queries.offsets[query + 1] - queries.offsets[query]
    edges, places = scan.edges[: 2 * count], scan.places
    for peak in range(count):
        mz = queries.mz[first + peak]
        centre = data.query_precursors[query] - mz if by_loss else mz
        width = half_width(data.pairing.tolerance, mz)
        # The keys and the edges are rounded to 32 bits.
        width += 3e-7 * (abs(centre) + width) + 1e-9
        edges[2 * peak], edges[2 * peak + 1] = centre - width, centre + width
    _find_all(keys, edges, places)
    for peak in range(count):
        start, end = places[2 * peak], places[2 * peak + 1]
        spectra, values = all_spectra[start:end], all_values[start:end]
        if data.reverse:
            # By Cauchy-Schwarz, a reverse cosine is at most the norm of the paired library peaks.
            for entry in range(len(spectra)):
                bounds[spectra[entry]] += values[entry] * values[entry]
        else:
            factor = np.float32(max(queries.bound[first + peak], 1e-10) * _ROUNDING)
            for entry in range(len(spectra)):
                bounds[spectra[entry]] += values[entry] * factor


@step
def _find_all(rising: Floats32, values: Floats32, places: Integers) -> None:
    """Find the first key that reaches each value.

    The binary searches go in step and do not branch, so that they wait for memory together.
    """
    for at in range(len(values)):
        places[at] = 0
    span = len(rising)
    while span > 0:
        half = (span + 1) >> 1
        for at in range(len(values)):
            places[at] += half * (rising[np.uint64(places[at] + half - 1)] < values[at])
        span -= half


@step
def _first_reaching(rising: Floats, value: float) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
