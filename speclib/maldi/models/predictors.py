"""Class probabilities from a model's plain arrays, with no fitted object of any library."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from speclib.maldi.models import fast_class
from speclib.maldi.models.forest import Forest
from speclib.maldi.models.metrics import NO_CALL
from speclib.support.arrays import Floats, Integers

Arrays = dict[str, NDArray[Any]]


def probabilities(kind: str, arrays: Arrays, rows: Floats, class_count: int) -> Floats:
    """Give each row a probability for every class: 0 for those that training did not meet."""
    met = arrays["classes"]
    result = np.zeros((len(rows), class_count))
    if len(met) == 1:
        result[:, met] = 1
    elif len(rows):
        result[:, met] = _PREDICTORS[kind](arrays, rows)
    return result


def classify(kind: str, arrays: Arrays, rows: Floats, class_count: int) -> Integers:
    if kind != "fast":
        return np.asarray(probabilities(kind, arrays, rows, class_count).argmax(axis=1))
    aic = fast_class.regress(rows, arrays["rows"], arrays["row_classes"], class_count).aic
    return np.where(np.isfinite(aic).any(axis=1), aic.argmin(axis=1), NO_CALL)


def forest_in(arrays: Arrays) -> Forest:
    return Forest(*(arrays[name] for name in Forest._fields))


def _forest(arrays: Arrays, rows: Floats) -> Floats:
    return forest_in(arrays).probabilities(rows, len(arrays["classes"]))


def affine(arrays: Arrays, rows: Floats) -> Floats:
    standardised = (rows - arrays["centre"]) / arrays["scale"]
    # Row by row, since BLAS rounds a product differently by the size of its batch.
    return np.array([row @ arrays["weights"] + arrays["intercepts"] for row in standardised])


def _from_logits(logits: Floats) -> Floats:
    """Two classes have one logit, for the second."""
    if logits.shape[1] == 1:
        logits = np.column_stack((np.zeros(len(logits)), logits))
    return np.asarray(softmax(logits, axis=1))


def _linear(arrays: Arrays, rows: Floats) -> Floats:
    return _from_logits(affine(arrays, rows))


def _network(arrays: Arrays, rows: Floats) -> Floats:
    hidden = expit(affine(arrays, rows))
    logits = np.array([each @ arrays["output_weights"] for each in hidden])
    return _from_logits(logits + arrays["output_intercepts"])


def _svm(arrays: Arrays, rows: Floats) -> Floats:
    wins = expit(affine(arrays, rows) * arrays["slopes"] + arrays["shifts"])
    return np.array([coupled(each, len(arrays["classes"])) for each in wins])


def coupled(wins: Floats, class_count: int) -> Floats:
    """Turn the first class's probability in each pair into one distribution (Wu et al. 2004)."""
    pairs, (first, second) = np.zeros((class_count, class_count)), np.triu_indices(class_count, 1)
    pairs[first, second] = np.clip(wins, 1e-7, 1 - 1e-7)
    pairs[second, first] = 1 - pairs[first, second]
    system = np.ones((class_count + 1, class_count + 1))
    system[:-1, :-1] = np.diag((pairs**2).sum(axis=0)) - pairs * pairs.T
    system[-1, -1] = 0
    shares = np.maximum(np.linalg.solve(system, np.eye(class_count + 1)[-1])[:-1], 0)
    return np.asarray(shares / shares.sum())


def _boosted(arrays: Arrays, rows: Floats) -> Floats:
    import xgboost

    booster = xgboost.Booster({"nthread": 1}, model_file=bytearray(str(arrays["json"]), "utf-8"))
    shares = np.asarray(booster.inplace_predict(rows), np.float64).reshape(len(rows), -1)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


_PREDICTORS = {"rf": _forest, "linear": _linear, "nnet": _network, "svm": _svm, "xgb": _boosted}
