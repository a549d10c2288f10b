"""Learning a linear score from decoys and confident targets, with no match known to be right.

The scheme is Percolator's (Käll et al. 2007, doi:10.1038/nmeth1113), with logistic regression.
"""

import numpy as np

from speclib.psm.confidence.matches import Candidates
from speclib.support.arrays import Flags, Floats

# These settings and the folds were compared on simulated searches and on two small real ones, but
# not on the data of the figures in the docs. None mattered much.
# The first of these that admits enough targets is used.
_TRAINING_FDRS = (0.01, 0.05, 0.1)
_LEAST_POSITIVES = 50
_ROUNDS = 3
_RIDGE = 1.0
_NEWTON_STEPS = 25
# BLAS starts threads for larger products. On a busy machine they waited for each other so long
# that a fit took twenty times as long.
_MOST_MULTIPLICATIONS = 200_000


def train(lines: Floats, candidates: Candidates, scores: Floats) -> Floats | None:
    """Return a weight for each line of features, or None if too few targets stand out.

    The last line is all ones. `scores` choose the first positives, and each model the next.
    """
    weights, earlier = None, None
    for _ in range(_ROUNDS):
        is_positive = _positives(candidates, scores)
        if is_positive is None or (earlier is not None and np.array_equal(is_positive, earlier)):
            break
        is_used = is_positive | candidates.is_decoy
        start = np.zeros(len(lines)) if weights is None else weights
        weights = fit(lines.compress(is_used, axis=1), is_positive[is_used], start)
        earlier = is_positive
        scores = _combined(weights, lines)
    return weights


def _positives(candidates: Candidates, scores: Floats) -> Flags | None:
    best, q = candidates.compete(scores)
    for fdr in _TRAINING_FDRS:
        chosen = best[(q <= fdr) & ~candidates.is_decoy[best]]
        if len(chosen) >= _LEAST_POSITIVES:
            is_positive = np.zeros(len(scores), np.bool_)
            is_positive[chosen] = True
            return is_positive
    return None


def fit(lines: Floats, is_positive: Flags, weights: Floats) -> Floats:
    """Minimise the logistic loss plus half the squared weights, by Newton's method."""
    signs = np.where(is_positive, 1.0, -1.0)

    def loss(weights: Floats, margins: Floats) -> float:
        losses = np.log1p(np.exp(-np.abs(margins))) + np.maximum(-margins, 0)
        return float(losses.sum() + 0.5 * _RIDGE * weights @ weights)

    margins = signs * _combined(weights, lines)
    current = loss(weights, margins)
    for _ in range(_NEWTON_STEPS):
        wrong = 0.5 - 0.5 * np.tanh(margins / 2)
        gradient = _RIDGE * weights - np.einsum("fm,m->f", lines, signs * wrong)
        hessian = _products(lines * (wrong * (1 - wrong)), lines) + _RIDGE * np.eye(len(lines))
        step = np.linalg.solve(hessian, gradient)
        # About twice what is left to gain.
        if gradient @ step < 1e-2:
            break
        # Far from the optimum a whole step can overshoot.
        for share in 0.5 ** np.arange(20):
            tried = weights - share * step
            margins = signs * _combined(tried, lines)
            if (new := loss(tried, margins)) < current:
                break
        weights, current = tried, new
    return weights


def _combined(weights: Floats, lines: Floats) -> Floats:
    sums: Floats = np.einsum("f,fm->m", weights, lines)
    return sums


def _products(first: Floats, second: Floats) -> Floats:
    """Return `first @ second.T`, in pieces that BLAS keeps on one thread."""
    total, size = np.zeros((len(first), len(second))), _MOST_MULTIPLICATIONS // len(first) ** 2 + 1
    for start in range(0, first.shape[1], size):
        total += first[:, start : start + size] @ second[:, start : start + size].T
    return total
