"""Comparing EI unknowns with their candidates."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from speclib.identify.candidates import Candidates
from speclib.identify.comparer import Pairs, room_for_both
from speclib.identify.ei import pair_features, peak_features
from speclib.identify.peak_rows import PeakRows, blank_rows
from speclib.search.ei.queries import CELL, EiQueries
from speclib.search.ei.score import SHARED_PEAK
from speclib.search.ei.scorer import EiScorer
from speclib.search.scorer import IndexBatch, Scorer
from speclib.search.settings import Settings
from speclib.support.arrays import Flags, Floats, Integers, Peaks
from speclib_schema.tables import EI


class EiComparer:
    peak_arrays = ("mz", "intensity")
    spectrum_arrays: tuple[str, ...] = ("lowest_mz",)
    feature_names: Sequence[str] = pair_features.PAIR_FEATURES
    peak_feature_names: Sequence[str] = peak_features.PEAK_FEATURES
    # Beside the networks, summaries add nothing for EI.
    summary_names: Sequence[str] = ()
    precursor_reach: float | None = None

    def __init__(self, spectra: pa.Table, settings: Settings) -> None:
        scorer = EiScorer(settings, is_identity=True, kind=EI)
        self.passes: Sequence[Scorer] = [scorer]
        self.queries = scorer.prepare(spectra)
        self._rules = scorer.rules._replace(skips_slivers=False)
        roots = np.sqrt(self.queries.intensity * (self.queries.mz + 1.0))
        self.peak_weights = roots / Peaks(self.queries.offsets, roots, roots).sums(roots)

    def admits(
        self, spectra: IndexBatch, query: Integers, spectrum: Integers, compound: Integers
    ) -> Flags:
        return np.ones(len(query), np.bool_)

    def compare(self, candidates: Candidates, pairs: Pairs) -> None:
        library, highest = candidates.spectra.view(EiQueries), int(self.queries.mz.max())
        scratch = pair_features.Scratch(
            np.empty(highest + 2, CELL),
            np.empty(highest + 2, SHARED_PEAK),
            room_for_both(3, self.queries.offsets, library.offsets),
        )
        pair_features.compare(
            self.queries, library, candidates.spectra["mass"], self._rules, pairs, scratch
        )

    def peak_rows(self, candidates: Candidates, pairs: Pairs, best: Integers) -> PeakRows:
        library, masses = candidates.spectra.view(EiQueries), candidates.spectra["mass"]
        out = blank_rows(len(best), self.peak_feature_names)
        scratch = room_for_both(peak_features.SCRATCH_ROWS, self.queries.offsets, library.offsets)
        peak_features.describe(
            self.queries, library, masses, self._rules, pairs, best, scratch, out
        )
        return out

    def summaries(self, rows: PeakRows) -> Floats:
        return np.empty((len(rows), 0))
