"""The exact optimum of one or two criteria, and a search by exact pairs for more."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from speclib.psm.thresholds.problem import Problem
from speclib.psm.thresholds.sweep import best_cuts


class _Axis:
    """A criterion's values as ranks from 0, the best."""

    def __init__(self, problem: Problem, criterion: int) -> None:
        sign = problem.operators[criterion]
        self._direction = -1 if ">" in sign else 1
        self._is_strict = "=" not in sign
        oriented = self._direction * problem.values[criterion]
        self._levels, ranks = np.unique(oriented, return_inverse=True)
        self.ranks = ranks.astype(np.int64)
        self.last = len(self._levels) - 1

    def threshold(self, rank: int) -> float:
        """Return a short number that admits the ranks up to this one, and no other."""
        inside = float(self._levels[rank])
        outside = float(self._levels[rank + 1]) if rank < self.last else math.inf
        low, high = inside, outside
        if math.isinf(high):
            high = low + max(abs(low), 1) if math.isfinite(low) else 1
        if math.isinf(low):
            low = high - max(abs(high), 1)
        middle = low / 2 + high / 2
        for limit in (float(f"{middle:.{digits}e}") for digits in range(17)):
            if inside < limit < outside:
                return self._direction * limit + 0.0
        return self._direction * (outside if self._is_strict else inside)


def search_exactly(problem: Problem) -> None:
    """Leave the best point in the problem. A feasible point that it holds is one of the starts."""
    if not len(problem.unit):
        return
    axes = {at: _Axis(problem, at) for at, sign in enumerate(problem.operators) if sign != "=="}
    equalities = [at for at in range(len(problem.operators)) if at not in axes]
    pairs = list(itertools.combinations(axes, min(len(axes), 2)))
    earlier = problem.best
    # An equality has no order to sweep, so each combination of values that occurs is tried.
    combinations = {*zip(*(problem.values[at].tolist() for at in equalities), strict=True)}
    for values in sorted(combinations) or [()]:
        wide_open = dict(zip(equalities, values, strict=True))
        wide_open |= {at: axis.threshold(axis.last) for at, axis in axes.items()}
        start = [wide_open[at] for at in sorted(wide_open)]
        for pair in pairs:
            _climb(problem, axes, start, [pair, *(each for each in pairs if each != pair)])
    if earlier is not None:
        _climb(problem, axes, earlier, pairs)


def _climb(
    problem: Problem, axes: dict[int, _Axis], point: list[float], pairs: Sequence[tuple[int, ...]]
) -> None:
    """Move two thresholds at a time to their optimum, until no pair gains."""
    size, pairs_left = 0, len(pairs)
    for pair in itertools.cycle(pairs):
        moved = _best_of_pair(problem, axes, point, pair)
        targets, decoys = problem.evaluate(moved)
        if problem.is_feasible(targets, decoys) and targets + decoys > size:
            point, size, pairs_left = moved, targets + decoys, len(pairs)
        pairs_left -= 1
        if not pairs_left:
            return


def _best_of_pair(
    problem: Problem, axes: dict[int, _Axis], point: list[float], pair: tuple[int, ...]
) -> list[float]:
    kept = problem.passing([None if at in pair else limit for at, limit in enumerate(point)])
    unit = problem.unit[kept]
    ranks = [axes[at].ranks[kept] for at in pair]
    while len(ranks) < 2:  # The sweep needs two criteria. An added one admits every row.
        ranks.insert(0, np.zeros_like(unit))
    cuts = best_cuts(ranks[0], ranks[1], unit, problem.is_decoy, problem.max_fdr)
    moved = list(point)
    if cuts is not None:
        for at, cut in zip(pair, cuts[2 - len(pair) :], strict=True):
            moved[at] = axes[at].threshold(cut)
    return moved
