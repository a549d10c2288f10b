"""MSclassifR's fast classifier: regress a query on the training rows of each class."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from speclib.maldi.models.dataset import Random
from speclib.support.arrays import Floats, Integers


class Regressions(NamedTuple):
    """By query and class. A class that cannot be fitted has an infinite AIC and a p of 1."""

    aic: Floats
    p: Floats
    r_squared: Floats


def most_rows(column_count: int) -> int:
    """A class with nearly as many rows as columns would fit any query."""
    return max(1, column_count // 2)


def capped_rows(classes: Integers, column_count: int, random: Random) -> Integers:
    members = (np.flatnonzero(classes == each) for each in np.unique(classes))
    kept = [random.permutation(each)[: most_rows(column_count)] for each in members]
    return np.sort(np.concatenate(kept))


def regress(queries: Floats, rows: Floats, classes: Integers, class_count: int) -> Regressions:
    shape, columns = (len(queries), class_count), rows.shape[1]
    result = Regressions(np.full(shape, np.inf), np.ones(shape), np.zeros(shape))
    # The factor is MSclassifR's. It shifts every AIC alike.
    varied = np.flatnonzero(np.ptp(queries, axis=1) > 0)
    centred = 1e10 * (queries[varied] - queries[varied].mean(axis=1, keepdims=True))
    total = (centred**2).sum(axis=1)
    for each in np.unique(classes):
        members = rows[classes == each]
        basis = linalg.orth((members - members.mean(axis=1, keepdims=True)).T, rcond=1e-7)
        spare = columns - basis.shape[1] - 1
        if spare <= 0:
            continue
        residual = np.array([((row - basis @ (row @ basis)) ** 2).sum() for row in centred])
        # A training spectrum fits itself to within rounding.
        residual = np.clip(residual, 1e-24 * total, total)
        ratio = (total - residual) / len(members) / (residual / spare)
        result.aic[varied, each] = columns * np.log(residual / columns) + 2 * (len(members) + 1)
        result.p[varied, each] = special.fdtrc(len(members), spare, ratio)
        result.r_squared[varied, each] = 1 - residual / total
    return result
