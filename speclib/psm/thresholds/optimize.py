"""Moving a filter's thresholds to keep the most identifications at a given FDR."""

from dataclasses import dataclass, field

import numpy as np

from speclib.psm import fdr
from speclib.psm.filters import Filter
from speclib.psm.rows import Rows
from speclib.psm.thresholds import searches
from speclib.psm.thresholds.problem import Problem
from speclib.support import feedback
from speclib.support.errors import SettingsError, SpeclibError
from speclib.support.options import check_choice, check_number

METHODS = ("exact", "grid", "nelder-mead", "annealing")
_SPLITS = 3


@dataclass(frozen=True)
class Goal:
    fdr: float = 0.01
    level: str = "peptide"
    method: str = "exact"
    iterations: int = 500
    seed: int = 0

    def __post_init__(self) -> None:
        method = str(self.method).lower()
        object.__setattr__(self, "method", "annealing" if method == "sann" else method)
        object.__setattr__(self, "level", fdr.level_named(self.level))
        check_choice("method", self.method, METHODS)
        check_number("fdr", self.fdr, 0, 1)
        check_number("iterations", self.iterations, 1, 10_000_000, whole=True)
        check_number("seed", self.seed, 0, whole=True)


@dataclass(frozen=True)
class Optimum:
    """A filter, with the identifications (decoys included) that it keeps, and their FDR.

    `held_out_fdr` is that of filters tuned on half of the identifications, in the other half.
    """

    level: str
    n: int
    fdr: float | None
    filter: Filter
    held_out_fdr: float | None = field(default=None, compare=False)


def optimize(rows: Rows, criteria: Filter, goal: Goal) -> Optimum:
    if not len(criteria):
        raise SettingsError("Give at least one --criterion, such as 'abs(ppm_error) <'.")
    criteria = rows.resolved(criteria)
    fdr.check_ranking(rows, criteria)
    problem = _problem(rows, criteria, goal)
    given = [limit for limit in criteria.thresholds if limit is not None]
    start = given if len(given) == len(criteria) else None
    if given and start is None and goal.method in ("nelder-mead", "annealing"):
        raise SettingsError("Give a starting threshold for every criterion, or for none.")
    _search(problem, start, goal)

    if problem.best is not None:
        criteria = criteria.with_thresholds(problem.best)
    else:
        failure = f"Found no thresholds that give a {goal.level} FDR of at most {goal.fdr:g}."
        if start is None:
            raise SpeclibError(f"{failure} Do the operators point to the good side?")
        feedback.warn(f"{failure} The filter is unchanged.")
    # Count again with the filter's SQL, so that the reported numbers can be reproduced.
    targets, decoys = fdr.tally(rows.filter(criteria), goal.level)
    if problem.best is not None and targets + decoys != problem.best_size:
        raise SpeclibError(
            f"The filter {criteria} gives another count than the search. Cast it to DOUBLE."
        )
    held_out = None if problem.best is None else _held_out_fdr(problem, start, goal)
    if held_out is not None:
        feedback.remark(
            f"Tuned on half of the data, such a filter has an FDR of {held_out:.2%} on the "
            "held-out half."
        )
    elif problem.best is not None:
        feedback.remark("Half of the data is too little to find a filter, so no FDR is held out.")
    rate = decoys / targets if targets else None
    return Optimum(goal.level, targets + decoys, rate, criteria, held_out)


def _held_out_fdr(problem: Problem, start: list[float] | None, goal: Goal) -> float | None:
    """Thresholds settle where decoys happen to be few, which other identifications reveal."""
    draw, counts = np.random.default_rng(goal.seed), np.zeros(2, np.int64)
    for _ in range(_SPLITS):
        is_first = draw.permutation(len(problem.is_decoy)) % 2 == 0
        halves = [problem.among(is_first), problem.among(~is_first)]
        for half in halves:
            _search(half, start, goal)
        # Both results are taken first, since `evaluate` may change a half's best.
        for limits, other in zip([half.best for half in halves], halves[::-1], strict=True):
            if limits is not None:
                counts += other.evaluate(limits)
    return float(counts[1] / counts[0]) if counts[0] else None


def _search(problem: Problem, start: list[float] | None, goal: Goal) -> None:
    if goal.method == "grid":
        searches.search_grid(problem, goal.iterations)
    elif goal.method == "exact":
        from speclib.psm.thresholds.exact import search_exactly

        if len(problem.operators) > 2:
            searches.search_grid(problem, goal.iterations)
            if start is not None:
                problem.evaluate(start)
        search_exactly(problem)
    else:
        if start is None:
            searches.search_grid(problem, goal.iterations)
            medians = [problem.quantile(at, 0.5) for at in range(len(problem.operators))]
            start = problem.best or medians
        problem.evaluate(start)
        walk = searches.search_annealing if goal.method == "annealing" else searches.search_simplex
        walk(problem, start, goal.iterations, goal.seed)


def _problem(rows: Rows, criteria: Filter, goal: Goal) -> Problem:
    scores = [
        f"{fdr.score_sql(rows, each.expression)} AS c{at}" for at, each in enumerate(criteria)
    ]
    number = f"dense_rank() OVER (ORDER BY {', '.join(fdr.KEYS[goal.level])}) - 1"
    unit = f"CASE WHEN {fdr.counts_at(goal.level)} THEN {number} ELSE -1 END"
    table = rows.query(f"SELECT {unit} AS unit, is_decoy, {', '.join(scores)} FROM {rows.source}")
    return Problem(
        [np.asarray(column.to_numpy(), np.float64) for column in table.columns[2:]],
        [each.operator for each in criteria],
        table["unit"].to_numpy(),
        table["is_decoy"].to_numpy(),
        goal.fdr,
    )
