"""Rescoring: a learnt score for each match, from models that never saw its spectrum."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from speclib.psm.confidence.arrays import Keys, Numbers, scrambled
from speclib.psm.confidence.features import features_of
from speclib.psm.confidence.linear_model import train
from speclib.psm.confidence.matches import Matches
from speclib.psm.confidence.sample import (
    Sample,
    sample_of,
    tells_the_label,
    wrong_targets_per_decoy,
)
from speclib.psm.confidence.scores import Scored, best_feature, scored_by
from speclib.support import feedback
from speclib.support.arrays import Flags, Floats
from speclib.support.errors import shortlist

_FOLDS = 3
# The score is the mean over this many ways to cut the folds, which makes the seed matter less.
_REPEATS = 3
# This share of each end of a feature is clipped, so that a few wild values do not set its scale.
_CLIPPED = 0.001


class Rescored(NamedTuple):
    scores: Floats
    # For features in standard deviations, the largest first.
    weights: dict[str, float]

    @property
    def text(self) -> str:
        return ", ".join(f"{name} {weight:+.2f}" for name, weight in self.weights.items())


@dataclass(frozen=True)
class _Scale:
    """A column for each statistic, so that they apply to lines of features."""

    low: Floats
    middle: Floats
    high: Floats
    spread: Floats

    @classmethod
    def of(cls, lines: Floats) -> "_Scale":
        known = [line[~np.isnan(line)] for line in lines]
        cuts = np.array([np.quantile(each, [_CLIPPED, 0.5, 1 - _CLIPPED]) for each in known])
        spread = [
            np.clip(each, cut[0], cut[2]).std() for each, cut in zip(known, cuts, strict=True)
        ]
        low, middle, high = cuts.T[:, :, None]
        return cls(low, middle, high, np.where(high > low, np.array(spread)[:, None], 1))

    def apply(self, lines: Floats) -> Floats:
        """An unknown value counts as the median. A line of ones is added for the intercept."""
        scaled = (np.clip(lines, self.low, self.high) - self.middle) / self.spread
        return np.vstack([np.nan_to_num(scaled, copy=False), np.ones(lines.shape[1])])


def rescore(matches: Matches, single: Scored, fdr: float, seed: int = 0) -> Scored | Rescored:
    """Return the learnt score, or the best single one if that keeps more. Says which, and why."""
    sample = sample_of(matches, features_of(matches.rows))
    is_usable = _usable(sample, single.scores[sample.is_taken])
    kept = matches.candidates.accepted(single.scores, fdr)
    best = best_feature(sample, is_usable, fdr)
    if best is not None and best != single.criterion:
        other = scored_by(matches, best)
        if (count := matches.candidates.accepted(other.scores, fdr)) > kept:
            single, kept = other, count
    learnt = _learn(matches, sample, is_usable, single.scores[sample.is_taken], seed)
    if learnt is None:
        feedback.remark(
            "Too few targets stand out from the decoys to learn from, so the score is "
            f"'{single.text}'."
        )
        return single
    count = matches.candidates.accepted(learnt.scores, fdr)
    if count < kept:
        feedback.remark(
            f"Rescoring keeps {count:,} PSMs and '{single.text}' keeps {kept:,}, so that score is "
            "used."
        )
        return single
    gain = f" ({count / kept - 1:+.1%})" if kept else ""
    feedback.remark(
        f"Rescoring keeps {count:,} PSMs{gain}; the best single score, '{single.text}', keeps "
        f"{kept:,}."
    )
    feedback.remark(f"Weights, for features in standard deviations: {learnt.text}.")
    return learnt


def _usable(sample: Sample, scores: Floats) -> Flags:
    is_decoy = sample.candidates.is_decoy
    ratio = wrong_targets_per_decoy(scores, is_decoy)
    tells = np.array([tells_the_label(line, is_decoy, ratio) for line in sample.values], np.bool_)
    if names := [sample.features[at].name for at in np.flatnonzero(tells)]:
        feedback.warn(
            f"Rescoring leaves out {shortlist(names)}: no honest score parts wrong targets from "
            "decoys so well."
        )
    is_usable: Flags = ~tells & ~np.isnan(sample.values).all(axis=1)
    return is_usable


def _fold_of(keys: Keys, seed: int, repeat: int) -> Numbers:
    return (scrambled(keys, seed * _REPEATS + repeat) % np.uint64(_FOLDS)).astype(np.int32)


def _learn(
    matches: Matches, sample: Sample, is_usable: Flags, start: Floats, seed: int
) -> Rescored | None:
    if not is_usable.any():
        return None
    features = [sample.features[at] for at in np.flatnonzero(is_usable)]
    scale = _Scale.of(sample.values[is_usable])
    lines = scale.apply(sample.values[is_usable])
    models = np.empty((_REPEATS, _FOLDS, len(lines)))
    for repeat in range(_REPEATS):
        folds = _fold_of(sample.spectrum_keys, seed, repeat)
        for fold in range(_FOLDS):
            is_seen = folds != fold
            weights = train(
                lines.compress(is_seen, axis=1), sample.candidates.among(is_seen), start[is_seen]
            )
            if weights is None:
                return None
            # Log-odds, so the folds' scores need no further scaling to be ranked together.
            models[repeat, fold] = weights

    def score(match: Numbers, values: Floats) -> Floats:
        keys = matches.spectrum_keys[matches.candidates.spectrum[match]]
        own = sum(models[repeat, _fold_of(keys, seed, repeat)] for repeat in range(_REPEATS))
        # Not a matrix product, whose rounding depends on a row's place and would break ties.
        total = np.zeros(len(match))
        for weights, line in zip(np.transpose(own), scale.apply(values), strict=True):
            total += weights * line
        return total / _REPEATS

    scores = matches.best_of_rows([each.sql for each in features], score)
    means = zip(features, models.mean(axis=(0, 1)).tolist(), strict=False)
    ordered = sorted(means, key=lambda pair: -abs(pair[1]))
    return Rescored(scores, {feature.name: weight for feature, weight in ordered})
