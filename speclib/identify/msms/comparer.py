"""Comparing MS/MS unknowns with their candidates, at accurate or at nominal mass."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from speclib.identify.candidates import Candidates
from speclib.identify.comparer import Pairs, room_for_both
from speclib.identify.msms import pair_features, peak_features
from speclib.identify.msms.summaries import SUMMARIES, summaries_of
from speclib.identify.options import NOMINAL_PRECURSOR, NOMINAL_TOLERANCE, Tolerances
from speclib.identify.peak_rows import PeakRows, blank_rows
from speclib.search.msms.cleaning import Cleaning
from speclib.search.msms.entropy import EntropyScorer
from speclib.search.msms.index import PlainSpectra
from speclib.search.msms.pairing import SLACK, Comparison
from speclib.search.scorer import IndexBatch, Scorer
from speclib.search.settings import Settings
from speclib.support.arrays import Flags, Floats, Integers, floats_of, offsets_from

_DEFAULT_CLEANING = Cleaning.of(Settings())


class DefaultCleaningScorer(EntropyScorer):
    """Pairs peaks within any tolerance, but cleans them as the model was fitted."""

    @property
    def cleaning(self) -> Cleaning:
        return _DEFAULT_CLEANING


def is_nominal(offsets: Integers, mz: Floats) -> Flags:
    """Say which spectra state most of their m/z to one decimal or none."""
    return np.asarray(2 * np.diff(offsets_from(_has_decimals(mz, 1))[offsets]) > np.diff(offsets))


def scorer_of_hit(query: pa.Table, reference: pa.Table, saved: dict[str, Any]) -> Scorer:
    """Return the score that a hit shows, given the settings that its hitlist keeps."""
    scorer = DefaultCleaningScorer(Settings())
    sides = map(scorer.preprocess, (query, reference))
    is_rough = any(is_nominal(each.offsets, each.mz)[0] for each in sides)
    tolerance = saved["tolerance"] or (NOMINAL_TOLERANCE if is_rough else Settings.tolerance)
    return DefaultCleaningScorer(Settings(tolerance=tolerance, match="open", any_polarity=True))


def _has_decimals(mz: Floats, decimals: int) -> Flags:
    return np.asarray(np.abs(mz - np.round(mz, decimals)) < 2e-5)


class MsmsComparer:
    peak_arrays = ("mz", "weight")
    spectrum_arrays: tuple[str, ...] = ()
    feature_names: Sequence[str] = pair_features.PAIR_FEATURES
    peak_feature_names: Sequence[str] = peak_features.PEAK_FEATURES
    summary_names: Sequence[str] = SUMMARIES

    def __init__(self, spectra: pa.Table, settings: Settings, tolerances: Tolerances) -> None:
        self._fine = DefaultCleaningScorer(settings)
        self._nominal = DefaultCleaningScorer(
            dataclasses.replace(
                settings,
                tolerance=NOMINAL_TOLERANCE,
                precursor_tolerance=tolerances.precursor or NOMINAL_PRECURSOR,
            )
        )
        self._tolerances = tolerances
        self.passes: Sequence[Scorer] = [self._fine, self._nominal]
        self.queries = self._fine.prepare(spectra)
        self.peak_weights = 2 * self.queries.weight
        self.precursor_reach: float | None = None if tolerances.precursor else NOMINAL_PRECURSOR
        self._precursors = floats_of(spectra["precursor_mz"])

    def admits(
        self, spectra: IndexBatch, query: Integers, spectrum: Integers, compound: Integers
    ) -> Flags:
        """A precursor outside the window may still be the same if either was given roughly."""
        ours, theirs = self._precursors[query], spectra["precursor_mz"][spectrum]
        daltons, relative = self._fine.settings.precursor_window
        fits = np.abs(ours - theirs) <= daltons + relative * ours + SLACK
        if self._tolerances.precursor:
            return np.asarray(fits)
        is_rough = _has_decimals(ours, 2) | _has_decimals(theirs, 2)
        # If the compound's accurate precursors all miss, its rough ones do not bring it back.
        candidate = compound ^ query
        is_refuted = np.isin(candidate, np.setdiff1d(candidate[~is_rough], candidate[fits]))
        return np.asarray(fits | (is_rough & ~is_refuted))

    def compare(self, candidates: Candidates, pairs: Pairs) -> None:
        library, stated = candidates.spectra.view(PlainSpectra), self._tolerances
        fine, nominal = (
            Comparison(
                self.queries,
                self._precursors,
                library,
                scorer.pairing(self.queries, candidates.spectra.most_peaks),
                False,
            )
            for scorer in (self._fine, self._nominal)
        )
        ours, theirs = (is_nominal(each.offsets, each.mz) for each in (self.queries, library))
        is_nominal_pair = ours[pairs.query] | theirs[pairs.spectrum]
        precursors = self._precursors[pairs.query], library.precursor_mz[pairs.spectrum]
        is_rough = [_has_decimals(each, 1) for each in precursors]
        is_far = np.abs(precursors[0] - precursors[1]) > 0.05
        flags = pair_features.Nominal(
            is_nominal_pair | stated.is_nominal,
            is_rough[0] | is_rough[1] | is_far | stated.is_nominal_precursor,
            is_nominal_pair & (stated.fragments is None),
        )
        pair_features.compare(fine, nominal, flags, pairs)

    def peak_rows(self, candidates: Candidates, pairs: Pairs, best: Integers) -> PeakRows:
        library, is_distinct = candidates.spectra.view(PlainSpectra), ~candidates.is_copy
        fine, nominal = (
            window.daltons + window.relative * self._precursors[pairs.query] + SLACK
            for window in (each.settings.fragment_window for each in (self._fine, self._nominal))
        )
        is_nominal_pair = pairs.features[:, self.feature_names.index("is_nominal")]
        spectra = peak_features.Spectra(
            library,
            pairs.spectrum[is_distinct],
            pairs.features[is_distinct, 0],
            np.where(is_nominal_pair, nominal, fine)[is_distinct],
        )
        places = offsets_from(is_distinct)
        spans = peak_features.Spans(pairs.query[best], places[candidates.starts], places[best])
        scratch = room_for_both(2, self.queries.offsets, library.offsets)
        out = blank_rows(len(best), self.peak_feature_names)
        peak_features.describe(self.queries, self._precursors, spectra, spans, scratch, out)
        return out

    def summaries(self, rows: PeakRows) -> Floats:
        return summaries_of(rows)
