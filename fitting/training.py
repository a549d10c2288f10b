"""Fitting scores so that each trial's softmax, with "none of these" at 0, picks the right rows."""

import json
from typing import Any

import numpy as np
import xgboost
from scipy.optimize import minimize

from fitting.networks import NetworkRecipe, fitted_networks
from fitting.trials import Trials
from speclib.identify.evidence import BEST, COMPOUND_FEATURES, compound_features
from speclib.identify.model import Linear, Scores, Trees
from speclib.support.arrays import Floats, Integers

_DECAY = 1e-3
# Candidates with lower odds teach the trees nothing, and are most of all.
_LEAST_LOG_ODDS = -8
# Explaining more of the query must never count against a compound, whatever a sample suggests.
_FOR = ("explained", "agreeing", "explained_peaks", "only_here", "relative_spectra")
_AGAINST = ("only_elsewhere", "behind")


def fitted_scores(trials: Trials, trees: dict[str, Any], networks: NetworkRecipe) -> Scores:
    """`trees` has XGBoost's parameters, and the number of `trees`."""
    # The odds are of "this compound" against "absent", so a missed compound has no place here.
    trials = trials.only(~trials.is_missed)
    pair = _fitted_linear(trials)
    features = compound_features(trials.evidence, pair.apply(trials.evidence.features))
    return Scores(
        pair, _fitted_trees(trials, features, trees), fitted_networks(trials, features, networks)
    )


def _fitted_linear(trials: Trials) -> Linear:
    features, counts = trials.evidence.features, np.diff(trials.evidence.starts)
    trial, is_right = trials.evidence.query.repeat(counts), trials.is_right.repeat(counts)
    # A compound's odds are the mean of its spectra's.
    offset = -np.log(counts).repeat(counts)
    mean, scale = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float) + 1e-3
    standard = (features - mean.astype(np.float32)) / scale.astype(np.float32)

    def loss(weights: Floats) -> tuple[float, Floats]:
        slopes, bias = weights[:-1], weights[-1]
        odds = np.exp(standard @ slopes.astype(np.float32) + (bias + offset))
        total, truth = 1 + np.bincount(trial, odds), np.bincount(trial, odds * is_right)
        truth[truth == 0] = 1
        excess = (odds / total[trial] - odds * is_right / truth[trial]) / len(total)
        gradient = np.append(excess.astype(np.float32) @ standard + _DECAY * slopes, excess.sum())
        return np.log(total / truth).mean() + _DECAY * slopes @ slopes / 2, gradient

    start = np.append(np.zeros(len(mean)), -4)
    best = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 50}).x
    low, high = (np.round(each(features, axis=0).astype(float), 3) for each in (np.min, np.max))
    weights = np.round(best[:-1] / scale, 4)
    return Linear(low, high, weights, np.round(best[-1] - mean @ weights, 4))


def _fitted_trees(trials: Trials, features: Floats, recipe: dict[str, Any]) -> Trees:
    is_kept = features[:, 0] > _LEAST_LOG_ODDS
    trial, is_right = trials.evidence.query[is_kept], trials.is_right[is_kept]
    features = np.column_stack([features[is_kept], trials.case[trial]])

    def slopes(log_odds: Any, _: Any) -> tuple[Floats, Floats]:
        odds = np.exp(log_odds.astype(float))
        probability = odds / (1 + np.bincount(trial, odds)[trial])
        return probability - is_right, np.maximum(probability * (1 - probability), 1e-6)

    parameters = {"nthread": 1, "max_bin": 32, "seed": 0, **recipe}
    count = parameters.pop("trees")
    signs = [(name in _FOR) - (name in _AGAINST) for name in COMPOUND_FEATURES]
    parameters["monotone_constraints"] = (*signs, *[0] * (features.shape[1] - len(signs)))
    data = xgboost.DMatrix(features, base_margin=features[:, BEST])
    return as_trees(xgboost.train(parameters, data, count, obj=slopes), recipe["max_depth"])


def as_trees(booster: Any, depth: int) -> Trees:
    dumps = booster.get_dump(dump_format="json")
    inner = 2**depth - 1
    feature: Integers = np.zeros((len(dumps), inner), np.int64)
    threshold, leaf = np.zeros((len(dumps), inner)), np.zeros((len(dumps), inner + 1))

    def fill(tree: int, place: int, node: dict[str, Any]) -> None:
        if place >= inner:
            leaf[tree, place - inner] = round(node["leaf"], 3)
            return
        children = [node, node]
        if "leaf" not in node:
            feature[tree, place] = int(node["split"][1:])
            # A split lies exactly on a value of the data, which rounding must not move across it.
            threshold[tree, place] = np.floor(node["split_condition"] * 1000 - 0.01) / 1000
            children = sorted(node["children"], key=lambda child: child["nodeid"] != node["yes"])
        for side, child in enumerate(children, 1):
            fill(tree, 2 * place + side, child)

    for tree, dump in enumerate(dumps):
        fill(tree, 0, json.loads(dump))
    return Trees(feature, threshold, leaf)
