"""The inexact searches of MSnID: a grid, Nelder-Mead and simulated annealing.

The last two move through quantiles, so that a step means the same on an E-value as on a ppm error.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from speclib.psm.thresholds.problem import Floats, Problem

# The penalty for each excess decoy, in identifications. Being gradual, it steers back to the FDR.
_DECOY_PENALTY = 100
# The first temperature, as a share of the identifications.
_HEAT = 0.001
_WIDEST_STEP, _NARROWEST_STEP = 0.1, 0.0005


def search_grid(problem: Problem, iterations: int) -> None:
    count = len(problem.operators)
    probabilities = np.linspace(0, 1, max(round(iterations ** (1 / count)), 2)).tolist()
    axes = [[problem.quantile(at, each) for each in probabilities] for at in range(count)]
    # The first criterion varies fastest.
    for point in itertools.product(*reversed(axes)):
        problem.evaluate(point[::-1])


def _merit(problem: Problem, position: Floats) -> float:
    point = [problem.quantile(at, each) for at, each in enumerate(position.tolist())]
    targets, decoys = problem.evaluate(point)
    if problem.is_feasible(targets, decoys):
        return targets + decoys
    return targets - _DECOY_PENALTY * math.ceil(decoys - problem.max_fdr * targets)


def _position(problem: Problem, point: Sequence[float]) -> Floats:
    return np.array([problem.probability(at, limit) for at, limit in enumerate(point)])


def search_simplex(problem: Problem, start: Sequence[float], iterations: int, seed: int) -> None:
    """Run Nelder-Mead. Counts are flat up close, so it starts anew whenever it stalls."""
    from scipy.optimize import minimize

    random, left = np.random.default_rng(seed), iterations
    while left > 0:
        origin = _position(problem, problem.best or start)
        width = math.exp(random.uniform(math.log(10 * _NARROWEST_STEP), math.log(_WIDEST_STEP)))
        corners = origin + random.normal(0, width, (len(origin), len(origin)))
        options = {
            "initial_simplex": np.vstack([origin, corners]),
            "maxfev": left,
            "xatol": _NARROWEST_STEP,
            "fatol": 1,
        }
        found = minimize(
            lambda position: -_merit(problem, position),
            origin,
            method="Nelder-Mead",
            options=options,
        )
        left -= max(found.nfev, 1)


def search_annealing(problem: Problem, start: Sequence[float], iterations: int, seed: int) -> None:
    random = np.random.default_rng(seed)
    position = _position(problem, start)
    merit = _merit(problem, position)
    for done in range(iterations):
        warmth = 1 - done / iterations
        # Steps of all sizes, one axis at a time: counts are flat between data points.
        size = _NARROWEST_STEP * (_WIDEST_STEP / _NARROWEST_STEP) ** random.random()
        proposal = position.copy()
        axis = random.integers(len(position))
        proposal[axis] = np.clip(position[axis] + random.normal(0, size), 0, 1)
        proposed = _merit(problem, proposal)
        temperature = _HEAT * max(problem.best_size, 100) * warmth**2
        if proposed >= merit - random.exponential(temperature):
            position, merit = proposal, proposed
