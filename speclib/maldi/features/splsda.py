"""Sparse partial least squares discriminant analysis (Lê Cao et al. 2011)."""

from typing import NamedTuple

import numpy as np

from speclib.maldi.features.choice import Choice, scaled_alike
from speclib.maldi.models.dataset import Dataset, Random
from speclib.maldi.models.metrics import balanced_error
from speclib.maldi.models.sampling import resampled
from speclib.maldi.options import Recipe
from speclib.support.arrays import Floats, Integers


class _Fit(NamedTuple):
    """What the components so far leave unexplained, and what they predict for held-out rows."""

    rows: Floats
    targets: Floats
    held_out: Floats
    predicted: Floats
    target_scale: Floats
    last_weights: Floats

    def with_component(self, size: int) -> "_Fit":
        weights = sparse_weights(self.rows.T @ self.targets, size)
        scores, held_out_scores = self.rows @ weights, self.held_out @ weights
        length = scores @ scores
        if length < 1e-12:
            return self._replace(last_weights=np.zeros_like(weights))
        loadings, effects = scores @ self.rows / length, scores @ self.targets / length
        return _Fit(
            self.rows - np.outer(scores, loadings),
            self.targets - np.outer(scores, effects),
            self.held_out - np.outer(held_out_scores, loadings),
            self.predicted + np.outer(held_out_scores, effects * self.target_scale),
            self.target_scale,
            weights,
        )

    def calls(self) -> Integers:
        return np.asarray(self.predicted.argmax(axis=1))


def sparse_weights(covariance: Floats, size: int) -> Floats:
    """Return the first left singular vector, soft-thresholded to at most `size` entries."""
    direction = np.linalg.svd(covariance, full_matrices=False)[2][0]
    weights = np.zeros(len(covariance))
    for _ in range(100):
        dense, previous = covariance @ direction, weights
        sizes = np.abs(dense)
        # Columns that tie at the limit all stay, since they are equally good.
        smaller = sizes[sizes < np.sort(sizes)[-min(size, len(sizes))]]
        weights = np.sign(dense) * np.maximum(sizes - smaller.max(initial=0), 0)
        if not weights.any():
            break
        weights /= np.linalg.norm(weights)
        direction = weights @ covariance
        if np.abs(weights - previous).max() < 1e-9:
            break
    return weights


def _initial_fit(training: Dataset, held_out: Floats, recipe: Recipe, random: Random) -> _Fit:
    training = resampled(training, recipe.sampling, random)
    rows, held_out = scaled_alike(training.rows, held_out, ["center", *recipe.selecting.preprocess])
    targets = np.eye(training.class_count)[training.classes]
    means, scale = targets.mean(axis=0), np.where(targets.any(axis=0), targets.std(axis=0), 1)
    predicted = np.tile(means, (len(held_out), 1))
    return _Fit(rows, (targets - means) / scale, held_out, predicted, scale, np.empty(0))


def splsda(data: Dataset, recipe: Recipe, random: Random) -> Choice:
    """Add components, each of the size with the least balanced error, until it levels off."""
    options = recipe.selecting
    splits = data.splits(options.selection_folds, options.selection_repeats, random)
    splits = splits or [(data, data)]
    actual = np.concatenate([held_out.classes for _, held_out in splits])
    fits = [_initial_fit(training, held_out.rows, recipe, random) for training, held_out in splits]
    whole = _initial_fit(data, data.rows[:0], recipe, random)
    contribution, error = np.zeros(data.rows.shape[1]), np.inf
    for _ in range(options.max_components):
        errors = [
            balanced_error(
                actual, np.concatenate([fit.with_component(size).calls() for fit in fits])
            )
            for size in options.sizes
        ]
        if error - min(errors) < options.plateau:
            break
        size, error = options.sizes[int(np.argmin(errors))], min(errors)
        fits, whole = [fit.with_component(size) for fit in fits], whole.with_component(size)
        contribution = np.maximum(contribution, np.abs(whole.last_weights))
    return Choice(contribution > 0, contribution, [])
