"""Correcting the odds of cross-validated trials, and fitting what a retention index says."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from fitting.trials import AS_IS, ITSELF, NOMINAL, OTHER_LABS, SCENES, Trials
from speclib.identify.model import Calibration, Rerun, Retention
from speclib.support.arrays import Floats

_SHARES = (0.1, 0.5, 0.9)
_EM_STEPS = 25
# This part of a laboratory's own matches, the closest, stands for reruns.
_RERUNS = 0.25
# Indexes from two columns of one type differ by about this much, whatever a small sample says.
_LEAST_INDEX_SCALE = 10


class Caution(NamedTuple):
    """What the fit pays, beyond plain likelihood, for being too sure.

    Too little lets the cross-validated FDR exceed its limit. Too much widens the calibration gap.
    """

    # For a wrong compound with a high probability.
    wrong: float
    # For a share that comes out too high, which raises every probability.
    share: float


def fitted_calibration(trials: Trials, odds: Floats, caution: Caution) -> Calibration:
    """Make the final probabilities right, with the share estimated as it will be in use."""
    in_scene = [trials.scene == SCENES.index(scene) for scene in (AS_IS, OTHER_LABS, NOMINAL)]
    is_usual = trials.is_present & (in_scene[0] | in_scene[1])
    missed = np.array([trials.is_missed[is_usual & (trials.case == c)].mean() for c in (0, 1)])
    batches = [
        (trials.only(own), odds[own[trials.evidence.query]]) for own in in_scene if own.any()
    ]

    def calibration(numbers: Floats) -> Calibration:
        return Calibration(numbers[:2], numbers[2:4], numbers[4:] / 50, missed)

    def loss(numbers: Floats) -> float:
        return sum(_loss(*batch, calibration(numbers), caution) for batch in batches)

    bounds = [(0.8, 1.2)] * 2 + [(-3, 3)] * 2 + [(0.01, 10)] * 2
    best = minimize(loss, [1, 1, 0, 0, 0.3, 0.3], bounds=bounds, options={"maxiter": 25}).x
    return Calibration(*(np.round(each, 4) for each in calibration(best)))


def _loss(trials: Trials, odds: Floats, calibration: Calibration, caution: Caution) -> float:
    query, count, is_present = trials.evidence.query, len(trials.scene), trials.is_present
    ratios = calibration.ratios(odds, query)
    sums, right = (
        np.column_stack([np.bincount(query, each * factor, count) for each in ratios.T])
        for factor in (1, trials.is_right)
    )
    sums, total = np.asarray(sums + calibration.missed), 0.0
    for share in _SHARES:
        weights = np.where(is_present, share, 1 - share)
        cases = np.full(2, share / 2)
        for _ in range(_EM_STEPS):
            cases *= (weights / (sums @ cases + 1 - cases.sum())) @ sums / weights.sum()
        whole, truth = sums @ cases + 1 - cases.sum(), right @ cases
        truth[truth == 0] = calibration.missed @ cases + 1 - cases.sum()
        total += weights @ np.log(whole / truth)
        total += caution.share * count * max(np.log(cases.sum() / share), 0) ** 2
        wrong = ratios[~trials.is_right] @ cases / whole[query[~trials.is_right]]
        total -= caution.wrong * weights[query[~trials.is_right]] @ (np.log1p(-wrong) + wrong)
    return float(total / count)


def fitted_retention(trials: Trials, odds: Floats) -> Retention:
    """Each candidate counts by how well its spectrum fits, since only there can an index decide."""
    query, gap = trials.evidence.query, trials.evidence.index_gap
    own = np.exp(odds[:, 0])
    weights = own / (1 + np.bincount(query, own)[query])
    is_known = (gap >= 0) & (trials.scene[query] != SCENES.index(ITSELF))
    right, wrong = is_known & trials.is_right, is_known & ~trials.is_right

    def retention(numbers: Floats) -> Retention:
        return Retention(*(numbers * [100, 1000, 1, 1]).round(9).tolist())

    def loss(numbers: Floats) -> float:
        model = retention(numbers)
        sides = (right, model.narrow_if_right), (wrong, model.narrow_if_wrong)
        logs = (np.log(model.density(gap[rows], share)) @ weights[rows] for rows, share in sides)
        return float(-sum(logs) / weights[is_known].sum())

    bounds = [(_LEAST_INDEX_SCALE / 100, 1), (0.05, 2), (0.02, 0.98), (0.02, 0.98)]
    best = minimize(loss, [0.2, 0.2, 0.7, 0.2], bounds=bounds, options={"eps": 1e-5}).x
    return retention(best.round(3))


def fitted_rerun(trials: Trials) -> Rerun:
    is_own = trials.is_present & (trials.scene == SCENES.index(AS_IS)) & (trials.case == 0)
    scores = trials.evidence.best_score[trials.is_right & is_own[trials.evidence.query]]
    least = round(float(np.quantile(scores, 1 - _RERUNS)), 3)
    return Rerun(least, round(float(np.sum(scores >= least) / is_own.sum()), 3))
