"""Fitting each kind of classifier into plain arrays, and tuning it."""

import dataclasses
import itertools
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from speclib.maldi.models import fast_class, forest
from speclib.maldi.models.dataset import Dataset, Random, seed_from
from speclib.maldi.models.metrics import score
from speclib.maldi.models.predictors import Arrays, affine, classify
from speclib.maldi.models.sampling import resampled
from speclib.maldi.options import Growing, Recipe
from speclib.support.arrays import Flags, Floats, Integers

Parameters = dict[str, Any]

# Enough to rank a few candidates, which is most of the work of training.
_TREES_IN_TUNING = 100
# The first value of each is the one used without tuning.
_GRIDS: dict[str, dict[str, tuple[float, ...]]] = {
    "linear": {"C": (1, 0.1, 10, 0.01, 100)},
    "svm": {"C": (1, 0.1, 0.01, 10, 0.001)},
    "nnet": {"size": (20, 10, 40), "decay": (0.1, 1, 0.01)},
    "xgb": {
        "rounds": (50, 25, 100),
        "max_depth": (3, 6),
        "eta": (0.3, 0.1),
        "colsample_bytree": (0.7, 1),
        "min_child_weight": (1, 5),
        "subsample": (0.8, 1),
    },
    "fast": {},
}


def candidates(recipe: Recipe, column_count: int, random: Random) -> list[Parameters]:
    """Return the usual parameters, then others drawn from the grid, `tune` in all."""
    if recipe.training.model == "rf":
        usual = forest.default_mtry(column_count)
        tried = (
            [recipe.growing.mtry] if recipe.growing.mtry else [usual, usual // 2, 3 * usual // 2]
        )
        mtry = tuple(dict.fromkeys(min(max(1, each), column_count) for each in tried))
        grid: dict[str, tuple[float, ...]] = {"mtry": mtry, "node_size": recipe.growing.node_sizes}
    else:
        grid = _GRIDS[recipe.training.model]
    first, *rest = (
        dict(zip(grid, each, strict=True)) for each in itertools.product(*grid.values())
    )
    drawn = np.sort(random.permutation(len(rest))[: recipe.training.tune - 1])
    return [first, *(rest[at] for at in drawn)]


def tuned(data: Dataset, recipe: Recipe, random: Random) -> Parameters:
    """Choose by cross-validation within these rows. The earlier candidate wins a tie."""
    options = recipe.training
    tried = candidates(recipe, data.rows.shape[1], random)
    splits = data.splits(options.inner_folds, 1, random) if len(tried) > 1 else []
    if not splits:
        return tried[0]
    quick = dataclasses.replace(
        recipe, training=dataclasses.replace(options, trees=min(options.trees, _TREES_IN_TUNING))
    )
    predicted: list[list[Integers]] = [[] for _ in tried]
    for training, held_out in splits:
        balanced = resampled(training, recipe.sampling, random)
        for calls, parameters in zip(predicted, tried, strict=True):
            arrays = fit(balanced, parameters, quick, random)
            calls.append(classify(options.model, arrays, held_out.rows, data.class_count))
    actual = np.concatenate([held_out.classes for _, held_out in splits])
    scores = [score(options.metric, actual, np.concatenate(calls)) for calls in predicted]
    return tried[int(np.argmax(np.nan_to_num(scores, nan=-np.inf)))]


def fit(data: Dataset, parameters: Parameters, recipe: Recipe, random: Random) -> Arrays:
    kind = recipe.training.model
    met, numbers = np.unique(data.classes, return_inverse=True)
    if kind == "fast":
        kept = fast_class.capped_rows(data.classes, data.rows.shape[1], random)
        return {"classes": met, "rows": data.rows[kept], "row_classes": data.classes[kept]}
    if len(met) == 1:
        return {"classes": met}
    data = data._replace(classes=numbers, class_count=len(met))
    if kind == "rf":
        growing: Growing = dataclasses.replace(
            recipe.growing, mtry=parameters["mtry"], node_sizes=(parameters["node_size"],)
        )
        return {
            "classes": met,
            **forest.grow(data, recipe.training.trees, growing, random)._asdict(),
        }
    if kind == "xgb":
        return {"classes": met, "json": np.array(_boosted(data, parameters, random))}
    centre, scale = standardising(data.rows)
    estimator = estimator_for(kind, parameters, seed_from(random))
    estimator.fit((data.rows - centre) / scale, data.classes)
    arrays = {"classes": met, "centre": centre, "scale": scale, **arrays_of(kind, estimator)}
    if kind == "svm":
        arrays |= _pair_sigmoids(affine(arrays, data.rows), data)
    return arrays


def standardising(rows: Floats) -> tuple[Floats, Floats]:
    return rows.mean(axis=0), np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), 1)


def estimator_for(kind: str, parameters: Parameters, seed: int) -> Any:
    if kind == "linear":
        return LogisticRegression(C=parameters["C"], max_iter=1000)
    if kind == "svm":
        return SVC(
            kernel="linear", C=parameters["C"], decision_function_shape="ovo", max_iter=10**6
        )
    return MLPClassifier(
        (parameters["size"],),
        "logistic",
        solver="lbfgs",
        alpha=parameters["decay"],
        max_iter=200,
        random_state=seed,
    )


def arrays_of(kind: str, estimator: Any) -> Arrays:
    if kind == "nnet":
        names = ("weights", "output_weights", "intercepts", "output_intercepts")
        return dict(zip(names, [*estimator.coefs_, *estimator.intercepts_], strict=True))
    # A linear SVM's support vectors add up to one weight vector for each pair of classes.
    weights = np.ascontiguousarray(estimator.coef_.T)
    return {"weights": weights, "intercepts": estimator.intercept_}


def _pair_sigmoids(margins: Floats, data: Dataset) -> Arrays:
    fitted = []
    for pair, (first, second) in enumerate(itertools.combinations(range(data.class_count), 2)):
        inside = (data.classes == first) | (data.classes == second)
        fitted.append(platt_sigmoid(margins[inside, pair], data.classes[inside] == first))
    slopes, shifts = np.array(fitted).T
    return {"slopes": slopes, "shifts": shifts}


def platt_sigmoid(margins: Floats, is_first: Flags) -> Floats:
    """Fit a slope and a shift by Newton's method, to Platt's targets short of 0 and 1."""
    firsts, seconds = is_first.sum(), (~is_first).sum()
    targets = np.where(is_first, (firsts + 1) / (firsts + 2), 1 / (seconds + 2))
    design, fitted = np.column_stack((margins, np.ones(len(margins)))), np.zeros(2)
    # From zero, where the loss curves most, full steps do not overshoot.
    for _ in range(50):
        shares = expit(design @ fitted)
        curvature = (design.T * (shares * (1 - shares))) @ design + 1e-10 * np.eye(2)
        change = np.linalg.solve(curvature, design.T @ (targets - shares))
        fitted += change
        if np.abs(change).max() < 1e-8:
            break
    return fitted


def _boosted(data: Dataset, parameters: Parameters, random: Random) -> str:
    import xgboost

    settings = {name: value for name, value in parameters.items() if name != "rounds"} | {
        "objective": "multi:softprob",
        "num_class": data.class_count,
        "tree_method": "exact",
        "nthread": 1,
        "seed": seed_from(random),
    }
    matrix = xgboost.DMatrix(data.rows, data.classes, nthread=1)
    return str(xgboost.train(settings, matrix, parameters["rounds"]).save_raw("json").decode())
