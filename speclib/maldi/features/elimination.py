"""Recursive feature elimination, as caret does it: within each fold, and then pooled."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from speclib.maldi.features.choice import Choice, best_first, scaled_alike
from speclib.maldi.models.dataset import Dataset, Random
from speclib.maldi.models.forest import OutOfBag
from speclib.maldi.models.metrics import score
from speclib.maldi.models.sampling import resampled
from speclib.maldi.options import Recipe
from speclib.support.arrays import Floats, Integers
from speclib.support.errors import counted


def _by_forest(
    training: Dataset, held_out: Floats, recipe: Recipe, random: Random
) -> tuple[Floats, Integers]:
    grown = OutOfBag(training, recipe.selecting.selection_trees or 200, recipe.growing, random)
    predicted = grown.forest.probabilities(held_out, training.class_count).argmax(axis=1)
    return grown.losses(random).mean(axis=0), predicted


def _by_regression(
    training: Dataset, held_out: Floats, recipe: Recipe, random: Random
) -> tuple[Floats, Integers]:
    # Strong ridge shrinkage spreads the weight over correlated columns, and so ranks them stably.
    model = LogisticRegression(C=0.1, max_iter=1000).fit(training.rows, training.classes)
    return np.linalg.norm(model.coef_, axis=0), model.predict(held_out)


def eliminate(data: Dataset, recipe: Recipe, random: Random) -> Choice:
    options, count = recipe.selecting, data.rows.shape[1]
    judge = _by_forest if options.select == "rfe-rf" else _by_regression
    sizes = sorted({min(size, count) for size in options.sizes})
    splits = data.splits(options.selection_folds, options.selection_repeats, random)
    splits = splits or [(data, data)]
    predicted: dict[int, list[Integers]] = {size: [] for size in sizes}
    times_kept = {size: np.zeros(count) for size in sizes}
    importance = np.zeros(count)
    for training, held_out in splits:
        rows, others = scaled_alike(training.rows, held_out.rows, options.preprocess)
        training = resampled(training._replace(rows=rows), recipe.sampling, random)
        weights, _ = judge(training, others, recipe, random)
        importance += weights / len(splits)
        kept = np.arange(count)
        for size in reversed(sizes):
            kept = kept[best_first(weights)[:size]]
            weights, calls = judge(training.columns(kept), others[:, kept], recipe, random)
            predicted[size].append(calls)
            times_kept[size][kept] += 1
    actual = np.concatenate([held_out.classes for _, held_out in splits])
    scores = [score(options.metric, actual, np.concatenate(predicted[size])) for size in sizes]
    best = sizes[int(np.argmax(np.nan_to_num(scores, nan=-np.inf)))]
    note = (
        f"RFE returns every m/z that one of its {counted(len(splits), 'fold')} kept at the best "
        "size, which can be more than --sizes."
    )
    return Choice(times_kept[best] > 0, importance, [note])
