"""The fitted models: a linear score of pairs, trees and networks for compounds, a calibration.

`python -m fitting` writes the files in models/.
"""

import functools
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from speclib.identify.evidence import BEST, Evidence, compound_features
from speclib.identify.networks import Network, Networks, Scaling
from speclib.support.arrays import Floats, Integers
from speclib.support.compiled import kernel

MODELS = Path(__file__).with_name("models")
_ROWS_AT_ONCE = 64
# Most candidates have a lower linear score than this. The trees alone judge those.
LEAST_FOR_NETWORKS = -6.0


class Linear(NamedTuple):
    # Features are held to the range that fitting saw, so that nothing is extrapolated.
    low: Floats
    high: Floats
    weights: Floats
    bias: Floats

    def apply(self, features: Floats) -> Floats:
        return np.asarray(np.clip(features, self.low, self.high) @ self.weights + self.bias)


class Trees(NamedTuple):
    """Complete binary trees, a row each. The children of node i are 2i + 1 and 2i + 2."""

    feature: Integers
    # A lower value goes to the first child.
    threshold: Floats
    leaf: Floats

    def apply(self, features: Floats) -> Floats:
        sums = np.zeros(len(features))
        _add_leaves(self, features, sums, np.empty(_ROWS_AT_ONCE, np.int64))
        return sums


@kernel
def _add_leaves(trees: Trees, features: Floats, sums: Floats, nodes: Integers) -> None:
    """Many rows descend a tree together, so that the processor need not wait for any one."""
    inner = trees.feature.shape[1]
    for first in range(0, len(features), len(nodes)):
        rows = features[first : first + len(nodes)]
        for tree in range(len(trees.leaf)):
            feature, threshold = trees.feature[tree], trees.threshold[tree]
            for row in range(len(rows)):
                nodes[row] = 0
            while nodes[0] < inner:
                for row in range(len(rows)):
                    node = np.uint64(nodes[row])
                    value = rows[row, np.uint64(feature[node])]
                    nodes[row] = 2 * nodes[row] + 1 + (value >= threshold[node])
            for row in range(len(rows)):
                sums[first + row] += trees.leaf[tree, nodes[row] - inner]


class Scores(NamedTuple):
    """The trees and the networks each correct the linear score of a compound's best spectrum."""

    pair: Linear
    trees: Trees
    networks: Networks

    def log_odds(self, evidence: Evidence) -> Floats:
        """Return a column for each case. That is the last feature of the trees."""
        features = compound_features(evidence, self.pair.apply(evidence.features))
        cases = (np.column_stack([features, np.full(len(features), case)]) for case in (0, 1))
        corrections = np.column_stack([self.trees.apply(each) for each in cases])
        rows = np.flatnonzero(features[:, BEST] > LEAST_FOR_NETWORKS)
        by_networks = self.networks.apply(evidence.peaks[rows], features[rows])
        corrections[rows] += self.networks.weight * (by_networks - corrections[rows])
        return corrections + features[:, [BEST]]


class Calibration(NamedTuple):
    """Each has a number for each case."""

    scale: Floats
    offset: Floats
    # However good a match is, it may be a twin of an absent unknown. This limits its odds.
    twins: Floats
    # The share of compounds in the libraries that are not among their unknown's candidates.
    missed: Floats

    def ratios(self, odds: Floats, query: Integers) -> Floats:
        ratios = np.exp(self.scale * odds + self.offset)
        sums = np.column_stack([np.bincount(query, each) for each in ratios.T])
        return np.asarray(ratios / (1 + self.twins * sums[query]))


class Retention(NamedTuple):
    """How far apart retention indexes are: for one compound, and for two with alike spectra."""

    narrow_scale: float
    wide_scale: float
    # The shares with a narrow gap. A right compound's index may be from another kind of column,
    # and a wrong one's may be an isomer's that elutes close by.
    narrow_if_right: float
    narrow_if_wrong: float

    def density(self, gap: Floats, narrow_share: float) -> Floats:
        """Mix two of Student's t with three degrees of freedom, up to a constant factor."""
        narrow, wide = ((1 + (gap / each) ** 2 / 3) ** -2 / each for each in self[:2])
        return np.asarray(narrow_share * narrow + (1 - narrow_share) * wide)

    def log_ratios(self, gap: Floats) -> Floats:
        """Say how much likelier a gap is for the right compound. No gap says nothing."""
        ratios = self.density(gap, self.narrow_if_right) / self.density(gap, self.narrow_if_wrong)
        return np.nan_to_num(np.log(ratios))


class Rerun(NamedTuple):
    """The closest of a laboratory's own matches, which is all that a rerun of its standards gives.

    In a batch of reruns, a match that is merely good is a wrong one.
    """

    least_score: float
    # The share of own matches that reach it.
    share: float

    def added_to(self, ratios: Floats, best_score: Floats) -> Floats:
        return np.column_stack(
            [ratios, ratios[:, 0] * (best_score >= self.least_score) / self.share]
        )


class Model(NamedTuple):
    """Two cases run through it: the unknown's own laboratory measured its compound, or only others.

    A match must be far closer to prove the first. Reruns are a third case, derived from the first.
    """

    scores: Scores
    calibration: Calibration
    retention: Retention
    rerun: Rerun

    @property
    def missed(self) -> Floats:
        return np.append(self.calibration.missed, 0.0)

    def likelihood_ratios(self, evidence: Evidence) -> Floats:
        """By candidate and case: "the unknown is this" against "it is not in the libraries"."""
        odds = self.scores.log_odds(evidence)
        odds += self.retention.log_ratios(evidence.index_gap)[:, None]
        return self.rerun.added_to(
            self.calibration.ratios(odds, evidence.query), evidence.best_score
        )


@functools.cache
def model_for(kind: str) -> Model:
    stored = json.loads((MODELS / f"{kind}.json").read_text(encoding="utf-8"))
    scores, of_networks = stored["scores"], stored["scores"]["networks"]
    networks = Networks(
        Scaling(**_arrays(of_networks["peaks"])),
        Scaling(**_arrays(of_networks["compound"])),
        [Network(**_arrays(each, np.float32)) for each in of_networks["members"]],
        of_networks["weight"],
    )
    return Model(
        Scores(Linear(**_arrays(scores["pair"])), Trees(**_arrays(scores["trees"])), networks),
        Calibration(**_arrays(stored["calibration"])),
        Retention(**stored["retention"]),
        Rerun(**stored["rerun"]),
    )


def _arrays(lists: dict[str, Any], dtype: type | None = None) -> dict[str, Any]:
    return {name: np.array(values, dtype) for name, values in lists.items()}
