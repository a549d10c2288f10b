"""Selecting columns by their permutation importance in forests: mda, cvp, Boruta and VSURF."""

import numpy as np
from scipy import stats
from sklearn.tree import DecisionTreeRegressor

from speclib.maldi.features.choice import Choice, best_first, flags_at
from speclib.maldi.features.significance import count_not_null, importance_null_share
from speclib.maldi.models.dataset import Dataset, Random
from speclib.maldi.models.forest import OutOfBag
from speclib.maldi.models.sampling import resampled
from speclib.maldi.options import Recipe
from speclib.support.arrays import Floats, Integers

_BORUTA_P = 0.01
_FEWEST_SHADOWS = 5
_VSURF_RANKINGS, _VSURF_TRIALS = 10, 5


def _importances(data: Dataset, trees: int, recipe: Recipe, random: Random) -> Floats:
    return np.asarray(OutOfBag(data, trees, recipe.growing, random).losses(random).mean(axis=0))


def _with_decoys(data: Dataset, count: int, random: Random) -> Dataset:
    decoys = random.uniform(data.rows.min(), data.rows.max(), (len(data.rows), count))
    return data._replace(rows=np.hstack((data.rows, decoys)))


def _above_null(importances: Floats, count: int, notes: list[str]) -> Choice:
    real = importances[:count]
    pi0 = importance_null_share(real, importances[count:])
    if pi0 == 0:
        notes = [*notes, "No importance is negative, so every m/z is kept. Try --decoys."]
    kept = best_first(real)[: max(1, count_not_null(count, pi0))]
    return Choice(flags_at(kept, count), real, notes, pi0)


def mda(data: Dataset, recipe: Recipe, random: Random) -> Choice:
    options = recipe.selecting
    padded = _with_decoys(data, options.decoys, random)
    importances = _importances(padded, options.selection_trees or 1000, recipe, random)
    return _above_null(importances, data.rows.shape[1], [])


def cvp(data: Dataset, recipe: Recipe, random: Random) -> Choice:
    options = recipe.selecting
    padded = _with_decoys(data, options.decoys, random)
    splits = padded.splits(options.selection_folds, options.selection_repeats, random)
    trees = options.selection_trees or 500
    by_fold = [
        _importances(resampled(training, recipe.sampling, random), trees, recipe, random)
        for training in [training for training, _ in splits] or [padded]
    ]
    note = (
        "cvp averages out-of-bag importances over training folds; it never tests a held-out fold."
    )
    return _above_null(np.mean(by_fold, axis=0), data.rows.shape[1], [note])


def boruta(data: Dataset, recipe: Recipe, random: Random) -> Choice:
    """Keep columns that beat every shuffled copy more often than chance (Kursa, Rudnicki 2010)."""
    options, count = recipe.selecting, data.rows.shape[1]
    confirmed, rejected = np.zeros(count, bool), np.zeros(count, bool)
    hits, totals, runs = np.zeros(count), np.zeros(count), np.zeros(count)
    for run in range(1, options.max_runs + 1):
        active = np.flatnonzero(~rejected)
        copied = np.resize(active, max(len(active), _FEWEST_SHADOWS))
        rows = np.hstack((data.rows[:, active], random.permuted(data.rows[:, copied], axis=0)))
        trees = options.selection_trees or 200
        losses = OutOfBag(data._replace(rows=rows), trees, recipe.growing, random).losses(random)
        errors = losses.std(axis=0) / np.sqrt(trees)
        z = losses.mean(axis=0) / np.where(errors > 0, errors, np.inf)
        hits[active] += z[: len(active)] > z[len(active) :].max()
        totals[active] += z[: len(active)]
        runs[active] += 1
        is_open = ~(confirmed | rejected)
        confirmed |= is_open & (stats.binom.sf(hits - 1, run, 0.5) * count < _BORUTA_P)
        rejected |= is_open & (stats.binom.cdf(hits, run, 0.5) * count < _BORUTA_P)
        if (confirmed | rejected).all():
            return Choice(confirmed, totals / runs, [])
    note = "Boruta left some m/z undecided, and they are not selected. Try more --max-runs."
    return Choice(confirmed, totals / runs, [note])


def vsurf(data: Dataset, recipe: Recipe, random: Random) -> Choice:
    """Thresholding, interpretation and prediction, after Genuer et al. (2015)."""
    trees = recipe.selecting.selection_trees or 100
    rankings = np.array([_importances(data, trees, recipe, random) for _ in range(_VSURF_RANKINGS)])
    importance = rankings.mean(axis=0)
    order = best_first(importance)
    threshold = _noise_level(rankings.std(axis=0, ddof=1)[order])
    ranked = order[: max(1, int(((importance >= threshold) & (importance > 0)).sum()))]

    def errors(columns: Integers | list[int]) -> list[float]:
        # A forest of a few columns needs fewer trees than one that must try them all.
        part, few = data.columns(columns), max(10, trees // 4)
        return [OutOfBag(part, few, recipe.growing, random).error() for _ in range(_VSURF_TRIALS)]

    nested = np.array([errors(ranked[:size]) for size in range(1, len(ranked) + 1)])
    means = nested.mean(axis=1)
    best = int(means.argmin())
    enough = int(np.argmax(means <= means[best] + nested[best].std(ddof=1))) + 1
    kept = ranked[:enough].tolist()
    if enough < len(ranked):
        # A column must lower the error by more than the useless ones move it.
        jump = np.abs(np.diff(means[enough - 1 :])).mean()
        kept, error = kept[:1], means[0]
        for column in ranked[1:enough].tolist():
            lower = np.mean(errors([*kept, column]))
            if error - lower > jump:
                kept, error = [*kept, column], lower
    return Choice(flags_at(kept, len(order)), importance, [])


def _noise_level(deviations: Floats) -> float:
    """Return the lowest step of a regression tree through the importances' deviations by rank."""
    ranks = np.arange(len(deviations))[:, None]
    tree = DecisionTreeRegressor(min_impurity_decrease=0.01 * deviations.var(), random_state=0)
    return float(tree.fit(ranks, deviations).predict(ranks).min())
