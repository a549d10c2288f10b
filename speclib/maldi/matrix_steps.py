"""Selection, resampling and distances on a caller's matrix. These functions are public."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from speclib.maldi.extra import learning
from speclib.maldi.features import selection
from speclib.maldi.features.significance import count_not_null
from speclib.maldi.models import sampling
from speclib.maldi.models.dataset import Dataset
from speclib.maldi.models.labelling import numbered
from speclib.maldi.models.metrics import plain_values
from speclib.maldi.options import TESTS, Growing, Recipe, Sampling, Selecting, names_of, recipe_from
from speclib.support import feedback
from speclib.support.arrays import Flags, Floats, Integers
from speclib.support.errors import SettingsError
from speclib.support.options import check_number

SELECTION_OPTIONS = [*names_of(Selecting, Sampling, Growing), "seed"]
DEFAULT_SELECTION = "limma"


def select_mz(
    matrix: Any,
    mz: Sequence[float] | Floats,
    labels: Sequence[Any],
    *,
    groups: Sequence[Any] | None = None,
    **options: Any,
) -> pa.Table:
    """List each column's `mz`, whether it is `selected`, and the evidence, best first."""
    options["select"] = options.get("select") or DEFAULT_SELECTION
    data = _dataset(matrix, labels, groups)
    if len(mz) != data.rows.shape[1]:
        raise SettingsError(f"The matrix has {data.rows.shape[1]} columns, but mz has {len(mz)}.")
    if data.class_count < 2:
        raise SettingsError("Selection needs at least two classes.")
    recipe = recipe_from(options, SELECTION_OPTIONS)
    if groups is not None and recipe.selecting.select not in selection.WITH_FOLDS:
        raise SettingsError(
            f"{recipe.selecting.select} has no folds for `groups` to steer. To count replicates "
            "once, average them."
        )
    return selected_from(data, np.asarray(mz, np.float64), recipe)


def selected_from(data: Dataset, mz: Floats, recipe: Recipe) -> pa.Table:
    method, random = recipe.selecting.select, np.random.default_rng(recipe.training.seed)
    if recipe.sampling.sampling != "none" and method not in selection.WITH_FOLDS:
        data = sampling.resampled(data, recipe.sampling, random)
        if recipe.sampling.sampling != "down":
            evidence = "p-values are not valid" if method in TESTS else "importances are inflated"
            feedback.warn(f"Resampled rows count as evidence here, so the {evidence}.")
    with learning():
        choice = selection.choose(data, recipe, random)
    for note in choice.notes:
        feedback.notice(note)
    if choice.pi0 is not None:
        differing = count_not_null(len(mz), choice.pi0)
        feedback.notice(f"pi0 is {choice.pi0:.3f}: about {differing:,} of {len(mz):,} m/z differ.")
    return selection.choice_table(mz, choice).replace_schema_metadata(
        {"notes": "\n".join(choice.notes)}
    )


def resample(
    matrix: Any, labels: Sequence[Any], *, nominal: Sequence[int] = (), **options: Any
) -> tuple[Floats, list[Any]]:
    """Balance classes, by default with SMOTE. The `nominal` columns hold codes of categories."""
    options["sampling"] = options.get("sampling") or "smote"
    recipe, data = recipe_from(options, [*names_of(Sampling), "seed"]), _dataset(matrix, labels)
    random = np.random.default_rng(recipe.training.seed)
    balanced = sampling.resampled(data, recipe.sampling, random, _nominal(data, nominal))
    names = numbered(plain_values(labels))[0]
    return balanced.rows, [names[each] for each in balanced.classes]


def distances(
    matrix: Any,
    *,
    labels: Sequence[Any] | None = None,
    nominal: Sequence[int] = (),
    distance: str = Sampling.distance,
    distance_power: float = Sampling.distance_power,
) -> Floats:
    """Return the distance between each two rows. HVDM needs `labels` for `nominal` columns."""
    settings = Sampling(distance=distance, distance_power=distance_power)
    if settings.distance == "hvdm" and len(nominal) and labels is None:
        raise SettingsError("HVDM compares categories by their classes, so it needs labels.")
    data = _dataset(matrix, labels)
    everyone = np.arange(len(data.rows))
    return sampling.distances_within(
        data.rows, data.classes, everyone, _nominal(data, nominal), settings
    )


def nearest_neighbors(
    matrix: Any, *, neighbors: int = Sampling.neighbors, **options: Any
) -> Integers:
    """Return the positions of each row's nearest other rows. Options are as for `distances`."""
    check_number("neighbors", neighbors, 1, whole=True)
    return sampling.nearest(distances(matrix, **options), neighbors)


def _dataset(
    matrix: Any, labels: Sequence[Any] | None, groups: Sequence[Any] | None = None
) -> Dataset:
    rows = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, np.float64)
    if rows.ndim != 2 or rows.size == 0 or not np.isfinite(rows).all():
        raise SettingsError("The matrix needs rows of finite numbers, with 0 for an absent peak.")
    labels, groups = (None if each is None else plain_values(each) for each in (labels, groups))
    for what, values in (("labels", labels), ("groups", groups)):
        if values is not None and len(values) != len(rows):
            raise SettingsError(f"The matrix has {len(rows)} rows, but {what} has {len(values)}.")
        if values is not None and any(each is None or each != each for each in values):
            raise SettingsError(f"Some {what} are missing. Leave those rows out.")
    names, classes = numbered([0] * len(rows) if labels is None else labels)
    numbers = np.arange(len(rows)) if groups is None else numbered(groups)[1]
    return Dataset(rows, classes, numbers, len(names))


def _nominal(data: Dataset, columns: Sequence[int]) -> Flags:
    for column in columns:
        check_number("nominal", column, 0, data.rows.shape[1] - 1, whole=True)
    return np.isin(np.arange(data.rows.shape[1]), columns)
