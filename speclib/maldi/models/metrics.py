"""Scores of predicted classes."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from speclib.files.tables import distinct_names
from speclib.support.arrays import Integers
from speclib.support.errors import SettingsError

NO_CALL = -1


def score(metric: str, actual: Integers, predicted: Integers) -> float:
    """Return a score, or NaN where it means nothing: agreement beyond chance needs two classes."""
    from sklearn import metrics

    if metric == "accuracy":
        return float(np.mean(actual == predicted))
    if metric == "f1":
        classes = np.setdiff1d(np.union1d(actual, predicted), [NO_CALL])
        return float(
            metrics.f1_score(actual, predicted, labels=classes, average="macro", zero_division=0)
        )
    if np.ptp(actual) == 0:
        return math.nan
    beyond_chance: dict[str, Callable[..., Any]] = {
        "kappa": metrics.cohen_kappa_score,
        "adjusted_rand": metrics.adjusted_rand_score,
        "mcc": metrics.matthews_corrcoef,
    }
    return float(beyond_chance[metric](actual, predicted))


def balanced_error(actual: Integers, predicted: Integers) -> float:
    return float(
        np.mean([np.mean(predicted[actual == each] != each) for each in np.unique(actual)])
    )


def plain_values(values: Any) -> list[Any]:
    """List labels as Python values. Arrow's scalars neither sort nor compare as None."""
    return list(values.to_pylist() if hasattr(values, "to_pylist") else values)


def confusion_matrix(actual: Sequence[Any], predicted: Sequence[Any]) -> pa.Table:
    """Count spectra by actual class (rows) and predicted class (columns). None is no call."""
    if len(actual) != len(predicted):
        raise SettingsError(f"actual has {len(actual)} values, but predicted has {len(predicted)}.")
    counts = Counter(
        (str(known), None if call is None else str(call))
        for known, call in zip(plain_values(actual), plain_values(predicted), strict=True)
        if known is not None
    )
    rows = sorted({known for known, _ in counts})
    calls: list[str | None] = [*sorted({*rows, *(call for _, call in counts if call is not None)})]
    if any(call is None for _, call in counts):
        calls.append(None)
    columns = [pa.array([counts[row, call] for row in rows], pa.int64()) for call in calls]
    names = ["actual", *("(no call)" if call is None else call for call in calls)]
    return pa.table([pa.array(rows, pa.string()), *columns], names=distinct_names(names))
