"""Selecting the m/z that tell classes apart, by any method."""

import numpy as np
import pyarrow as pa

from speclib.maldi.features import forest_selection, significance
from speclib.maldi.features.choice import Choice, flags_at, usable_columns
from speclib.maldi.features.elimination import eliminate
from speclib.maldi.features.splsda import splsda
from speclib.maldi.models.dataset import Dataset, Random
from speclib.maldi.options import TESTS, Recipe
from speclib.support.arrays import Floats

_PREPROCESSED = {"rfe-rf": eliminate, "rfe-logistic": eliminate, "splsda": splsda}
_BY_FOREST = {
    "mda": forest_selection.mda,
    "cvp": forest_selection.cvp,
    "boruta": forest_selection.boruta,
    "vsurf": forest_selection.vsurf,
}
# These resample the training part of their own folds. The others see the rows as they are.
WITH_FOLDS = (*_PREPROCESSED, "cvp")


def choose(data: Dataset, recipe: Recipe, random: Random) -> Choice:
    options, count = recipe.selecting, data.rows.shape[1]
    if options.select == "none" or np.ptp(data.classes) == 0:
        return Choice(np.ones(count, bool), np.full(count, np.nan), [])
    if options.select in TESTS:
        choice = _by_test(data, recipe)
    elif options.select in _BY_FOREST:
        choice = _BY_FOREST[options.select](data, recipe, random)
    else:
        usable = usable_columns(data.rows, options.preprocess)
        choice = Choice(np.zeros(count, bool), np.full(count, np.nan), [])
        if len(usable):
            inner = _PREPROCESSED[options.select](data.columns(usable), recipe, random)
            choice.selected[usable], choice.score[usable] = inner.selected, inner.score
            choice.notes.extend(inner.notes)
    if options.top is None:
        return choice
    return choice._replace(selected=flags_at(_ranking(choice)[: options.top], count))


def _by_test(data: Dataset, recipe: Recipe) -> Choice:
    options, notes = recipe.selecting, []
    if len(np.unique(data.classes)) == len(data.classes):
        notes.append("Every class has one spectrum, so no test can find a difference.")
    statistic, p = significance.column_tests(data.rows, data.classes, options.select)
    pi0 = significance.null_share(p, options.pi0)
    adjusted = significance.adjusted(p, pi0)
    return Choice(adjusted < options.fdr, statistic, notes, pi0, p, adjusted)


def _ranking(choice: Choice) -> list[int]:
    """Order the columns: selected ones first, then by p, then by score."""
    p = np.zeros(len(choice.score)) if choice.p is None else choice.p
    return list(np.lexsort((-np.nan_to_num(choice.score, nan=-np.inf), p, ~choice.selected)))


def choice_table(mz: Floats, choice: Choice) -> pa.Table:
    """List every m/z, best first."""
    numbers = {"score": choice.score, "p": choice.p, "adjusted_p": choice.adjusted_p}
    numbers["pi0"] = None if choice.pi0 is None else np.full(len(mz), choice.pi0)
    columns = {
        name: pa.array(np.full(len(mz), np.nan) if values is None else values, from_pandas=True)
        for name, values in numbers.items()
    }
    return pa.table({"mz": mz, "selected": choice.selected, **columns}).take(_ranking(choice))
