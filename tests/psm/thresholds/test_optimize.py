import itertools
import math
import operator
import random

import numpy as np
import pytest

from speclib import SpeclibError, SpeclibWarning
from speclib.psm.thresholds.exact import search_exactly
from speclib.psm.thresholds.problem import Problem

SIGNS = {
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "<=": operator.le,
    "<": operator.lt,
}
CRITERIA = ["abs(ppm_error) <", '-log10("MS-GF:SpecEValue") >']
# Ties, NULL, infinities, and two numbers with no other between them.
VALUES = [-math.inf, -2, 0, 0.3, 0.1 + 0.2, 1, 5, math.inf, math.nan]
LIMITS = [*VALUES[:-1], -9, 9]


def size_if_feasible(rows, signs, limits, max_fdr):
    found = {
        unit
        for unit, values in rows
        if all(SIGNS[s](v, limit) for s, v, limit in zip(signs, values, limits, strict=True))
    }
    decoys = sum(unit % 3 == 0 for unit in found)
    return len(found) if len(found) > decoys and decoys / (len(found) - decoys) <= max_fdr else 0


def solved(rows, signs, max_fdr):
    units = np.array([unit for unit, _ in rows])
    values = np.array([values for _, values in rows], float).T
    problem = Problem(list(values), signs, units, units % 3 == 0, max_fdr)
    search_exactly(problem)
    if problem.best is not None:
        assert size_if_feasible(rows, signs, problem.best, max_fdr) == problem.best_size
    return problem.best_size


def test_the_exact_optimum_equals_trying_every_threshold():
    rng, sizes = random.Random(1), set()
    for _ in range(200):
        signs = rng.choices(list(SIGNS), k=rng.choice([1, 2, 2]))
        count, max_fdr = rng.randrange(1, 40), rng.choice([0, 0.1, 0.25, 1 / 3, 0.4, 1])
        rows = [(rng.randrange(20), rng.choices(VALUES, k=len(signs))) for _ in range(count)]
        points = itertools.product(LIMITS, repeat=len(signs))
        best = max(size_if_feasible(rows, signs, point, max_fdr) for point in points)
        assert solved(rows, signs, max_fdr) == best
        sizes.add(best)
    assert len(sizes) > 12


def test_three_criteria_are_never_worse_than_any_two():
    rng, gains = random.Random(2), 0
    for _ in range(30):
        rows = [(rng.randrange(60), [rng.random() for _ in range(3)]) for _ in range(60)]
        of_pairs = max(
            solved([(unit, [values[a], values[b]]) for unit, values in rows], ">>", 0.25)
            for a, b in itertools.combinations(range(3), 2)
        )
        found = solved(rows, ">>>", 0.25)
        assert found >= of_pairs
        gains += found > of_pairs
    assert gains


@pytest.mark.parametrize("level", ["psm", "peptide", "accession"])
def test_methods_are_feasible_repeatable_and_ordered(samples, level):
    goal = {"level": level, "fdr": 0.05, "iterations": 50}
    exact, grid = (samples.optimize(CRITERIA, method=each, **goal) for each in ("exact", "grid"))
    for method in ("nelder-mead", "annealing"):
        found = samples.optimize(grid.filter, method=method, seed=3, **goal)
        assert found == samples.optimize(CRITERIA, method=method, seed=3, **goal)
        assert 0 < grid.n <= found.n <= exact.n
        assert found.fdr <= 0.05
    [row] = samples.fdr(str(exact.filter), level=level).to_pylist()
    assert (row["n"], row["fdr"]) == (exact.n, exact.fdr)


def test_the_grid_takes_the_first_best_quantile(made):
    psms = made(x=[40, 30, 20, 10, 0], y=[1, 1, 1, 1, 1])
    best = psms.optimize(["x >=", "y >="], method="grid", iterations=16, fdr=0)
    assert (best.n, best.filter.thresholds) == (3, [pytest.approx(40 / 3), 1])


def test_nothing_feasible(made):
    psms = made(x=[1, 2, 3])
    with pytest.warns(SpeclibWarning, match="unchanged"):
        best = psms.optimize("x > 1.5")
    assert (best.n, best.fdr, best.filter.thresholds) == (2, 1, [1.5])
    with pytest.raises(SpeclibError, match="Found no thresholds"):
        psms.optimize("x >")
    with pytest.raises(SpeclibError, match="Found no thresholds"):
        psms.filter("false").optimize("x >")
    with pytest.raises(SpeclibError, match="--fdr must be"):
        psms.optimize("x <", fdr=5)


def test_held_out_halves_show_what_tuning_hides(made):
    """Among scores that say nothing, any filter that meets the FDR does so by chance."""
    draw = np.random.default_rng(0)
    is_decoy = draw.random(600) < 0.25
    psms = made(is_decoy=is_decoy, x=draw.random(600), y=draw.random(600), z=is_decoy * 1.0)
    tuned = psms.optimize(["x >", "y >"], fdr=0.2, level="psm")
    assert tuned.fdr <= 0.2 < 0.27 < tuned.held_out_fdr < 0.45
    assert psms.optimize(["x >", "y >"], fdr=0.2, level="psm").held_out_fdr == tuned.held_out_fdr
    assert psms.optimize("z <", level="psm").held_out_fdr == 0
