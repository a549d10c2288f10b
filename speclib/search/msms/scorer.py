"""What the MS/MS scores share: cleaning, the index, and finding candidates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.search.lanes import WIDTH
from speclib.search.msms.cleaning import Cleaning, cleaned_peaks
from speclib.search.msms.index import MsmsIndex, PlainSpectra, WeightedPeaks, arrange_msms
from speclib.search.msms.pairing import Comparison, Pairing, half_width
from speclib.search.scorer import IndexBatch, IndexRecipe
from speclib.search.scratch import reused
from speclib.search.settings import Settings, Tolerance
from speclib.search.top import Filters, PairScore, Top, score_candidate, score_promising
from speclib.support.arrays import Floats, Floats32, Integers, Peaks, floats_of, frozen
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

    @property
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
        return cleaned_peaks(spectra, self.cleaning)

    def prepare(self, spectra: pa.Table) -> WeightedPeaks:
        cleaned = self.preprocess(spectra)
        return WeightedPeaks(*map(frozen, (cleaned.offsets, cleaned.mz, *self.weigh(cleaned))))

    def scan(
        self, queries: WeightedPeaks, rows: Integers, batch: IndexBatch, filters: Filters, top: Top
    ) -> None:
        self._scan(queries, rows, batch, filters, top)

    def matched_mz(
        self, query: WeightedPeaks, batch: IndexBatch, filters: Filters, top: Top
    ) -> tuple[Floats, Floats]:
        data = self._scan(query, np.zeros(1, np.int64), batch, filters, top)
        # The scratch space still holds the only pair that was scored.
        pairing, taken = data.pairing, data.pairing.order[: top.ranked()[1]["matched_peaks"].sum()]
        return query.mz[pairing.ours[taken]], data.library.mz[pairing.theirs[taken]]

    def _scan(
        self, queries: WeightedPeaks, rows: Integers, batch: IndexBatch, filters: Filters, top: Top
    ) -> Comparison:
        index, settings = batch.view(MsmsIndex), self.settings
        pairing = self.pairing(queries, rows, index)
        data = Comparison(
            queries, filters.queries.precursor_mz, index, pairing, bool(settings.reverse)
        )
        by_precursor = settings.match == "precursor"
        padded = 0 if by_precursor else -(-len(index.precursor_mz) // WIDTH) * WIDTH
        scratch = reused("bounds", padded, np.float32), reused("positions", padded, np.int64)
        self.kernel()(
            data, Scan(rows, by_precursor, settings.precursor_window, filters, top, *scratch)
        )
        return data

    def pairing(
        self, queries: WeightedPeaks, rows: Integers, index: MsmsIndex | PlainSpectra
    ) -> Pairing:
        """Return the rules for pairing peaks, with room enough for any pair of these spectra."""
        tolerance, match = self.settings.fragment_window, self.settings.match
        ends = queries.offsets[rows + 1]
        our_most = int((ends - queries.offsets[rows]).max())
        their_most = int(np.diff(index.offsets).max())
        # Cleaning keeps peaks apart, which limits how many fit into one window.
        widest = tolerance.daltons + tolerance.relative * queries.mz[ends - 1].max()
        partners = int(2.1 * widest / self.cleaning.merge_distance) + 2
        ours, theirs, order = np.empty((3, 2 * our_most * min(partners, their_most)), np.int64)
        return Pairing(
            tolerance,
            match != "neutral-loss",
            match in ("neutral-loss", "hybrid"),
            ours,
            theirs,
            np.empty(len(order)),
            order,
            np.empty(our_most, np.bool_),
            np.empty(their_most, np.bool_),
        )


@template
def scan_with(
    score: Callable[[Comparison, int, int], PairScore], data: Comparison, scan: Scan
) -> None:
    rows, by_precursor, precursor_window, filters, top, bounds, positions = scan
    for query in rows:
        if by_precursor:
            centre, precursors = data.query_precursors[query], data.library.precursor_mz
            width = half_width(precursor_window, centre)
            spectrum = _first_reaching(precursors, centre - width)
            while spectrum < len(precursors) and precursors[spectrum] <= centre + width:
                score_candidate(score, data, filters, top, query, spectrum)
                spectrum += 1
        else:
            _upper_bounds(data, query, bounds)
            score_promising(score, data, bounds, positions, filters, top, query)


@step
def _upper_bounds(data: Comparison, query: int, bounds: Floats32) -> None:
    queries, index, pairing = data.queries, data.library, data.pairing
    for spectrum in range(len(bounds)):
        bounds[spectrum] = 0
    for peak in range(queries.offsets[query], queries.offsets[query + 1]):
        mz, factor = queries.mz[peak], np.float32(max(queries.bound[peak], 1e-10) * _ROUNDING)
        width = half_width(pairing.tolerance, mz)
        if pairing.direct:
            lists = index.fragment_mz, index.fragment_spectrum, index.fragment_bound
            _add_window(bounds, lists, mz, width, factor, data.reverse)
        if pairing.by_loss:
            lists = index.loss_mz, index.loss_spectrum, index.loss_bound
            loss = data.query_precursors[query] - mz
            _add_window(bounds, lists, loss, width, factor, data.reverse)
    if data.reverse:
        for spectrum in range(len(bounds)):
            bounds[spectrum] = np.sqrt(bounds[spectrum] * np.float32(_ROUNDING))


@step
def _add_window(
    bounds: Floats32,
    lists: tuple[Floats32, NDArray[np.uint16], Floats32],
    centre: float,
    width: float,
    factor: np.float32,
    reverse: bool,
) -> None:
    keys, spectra, values = lists
    # The keys were rounded to 32 bits.
    width += 2e-7 * (abs(centre) + width) + 1e-9
    start, end = _first_reaching(keys, centre - width), _first_reaching(keys, centre + width)
    spectra, values = spectra[start:end], values[start:end]
    if reverse:
        # By Cauchy-Schwarz, a reverse cosine is at most the norm of the paired library peaks.
        for entry in range(len(spectra)):
            bounds[spectra[entry]] += values[entry] * values[entry]
    else:
        for entry in range(len(spectra)):
            bounds[spectra[entry]] += values[entry] * factor


@step
def _first_reaching(rising: Floats | Floats32, value: float) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
