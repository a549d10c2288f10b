"""What identifying asks of a kind of spectrum."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from speclib.identify.peak_rows import PeakRows
from speclib.search.scorer import IndexBatch, Scorer
from speclib.support.arrays import Flags, Floats, Integers
from speclib.support.compiled import step

if TYPE_CHECKING:
    from speclib.identify.candidates import Candidates


class Pairs(NamedTuple):
    """A kernel's task, and the room for its results."""

    query: Integers
    spectrum: Integers
    # Where the pair's candidate starts in `agreement`.
    first_peak: Integers
    features: Floats
    # The usual score of each pair, as HIT records.
    hits: NDArray[np.void]
    # For each candidate and query peak, from 0 to 1: how well its best spectrum has that peak.
    agreement: Floats


class Comparer(Protocol):
    """Some queries of one kind, and how they are compared with library spectra."""

    # Of the index: those by peak, and those by spectrum that are no traits.
    peak_arrays: tuple[str, str]
    spectrum_arrays: tuple[str, ...]
    feature_names: Sequence[str]
    peak_feature_names: Sequence[str]
    summary_names: Sequence[str]
    # The scores by which the engine finds candidates. They share one index.
    passes: Sequence[Scorer]
    # As those scores prepare them.
    queries: Any
    # How much each of the queries' peaks counts. A query's weights sum to 1.
    peak_weights: Floats
    # How far a candidate's precursor may be from the query's at the very most.
    precursor_reach: float | None

    def admits(
        self, spectra: IndexBatch, query: Integers, spectrum: Integers, compound: Integers
    ) -> Flags:
        """Say which pairs may be evidence."""

    def compare(self, candidates: "Candidates", pairs: Pairs) -> None:
        """Fill in the results of `pairs`."""

    def peak_rows(self, candidates: "Candidates", pairs: Pairs, best: Integers) -> PeakRows:
        """Describe each candidate's peaks, given the results and its best pair."""

    def summaries(self, rows: PeakRows) -> Floats:
        """Turn each candidate's rows into further features."""


def room_for_both(rows: int, our_offsets: Integers, their_offsets: Integers) -> Floats:
    """Make scratch space with a column for each peak of any query and any library spectrum."""
    return np.empty((rows, np.diff(our_offsets).max() + np.diff(their_offsets).max()))


@step
def closeness(similarity: float) -> float:
    """Stretch a similarity near 1, where the decisions are made."""
    return float(-np.log(max(1.0 - similarity, 0.0) + 0.002))


@step
def log_share(part: float, whole: float) -> float:
    return float(np.log(part / max(whole, 1e-30) + 0.001))
