"""Testing each column for a difference between classes, and the share of null columns."""

import math

import numpy as np
from scipy import stats

from speclib.maldi.features.variance_prior import plain_prior, robust_prior
from speclib.support.arrays import Floats, Integers


def column_tests(rows: Floats, classes: Integers, test: str) -> tuple[Floats, Floats]:
    """Return each column's statistic and p-value. A constant column gets 0 and 1."""
    members = [rows[classes == each] for each in np.unique(classes)]
    varies = np.ptp(rows, axis=0) > 0
    statistic, p = np.zeros(rows.shape[1]), np.ones(rows.shape[1])
    if test == "kruskal":
        if varies.any():
            statistic[varies], p[varies] = stats.kruskal(*(each[:, varies] for each in members))
        return statistic, p
    between_degrees, degrees = len(members) - 1, len(rows) - len(members)
    if degrees == 0:
        return statistic, p
    centre = rows.mean(axis=0)
    between = sum(len(each) * (each.mean(axis=0) - centre) ** 2 for each in members)
    # Subtracting its first row gives a constant class a variance of exactly 0.
    within = (
        np.sum([len(each) * (each - each[0]).var(axis=0) for each in members], axis=0) / degrees
    )
    total_degrees = np.full(len(within), float(degrees))
    if test != "anova":
        prior = (robust_prior if test == "limma" else plain_prior)(within, degrees)
        total_degrees += prior.degrees
        own_share = degrees / total_degrees
        within = own_share * within + (1 - own_share) * prior.variance
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic[varies] = (between / between_degrees / within)[varies]
    p = np.where(
        np.isinf(total_degrees),
        stats.chi2.sf(between_degrees * statistic, between_degrees),
        stats.f.sf(statistic, between_degrees, np.minimum(total_degrees, 1e15)),
    )
    return statistic, np.nan_to_num(p, nan=1.0)


def null_share(p: Floats, method: str) -> float:
    """Estimate pi0, the share of columns that do not differ."""
    if method == "one" or p.max() == 0:
        return 1.0
    if method == "pounds":
        return min(1.0, 2 * float(p.mean()))
    # Benjamini and Hochberg (2000): where the slopes of the sorted p-values first fall.
    count = len(p)
    slopes = (1 - np.sort(p / p.max())) / np.arange(count, 0, -1)
    falls = np.flatnonzero(slopes[1:] < slopes[:-1])
    slope = slopes[falls[0] + 1 if len(falls) else -1]
    return min(count, math.floor(1 + 1 / slope)) / count if slope > 0 else 1.0


def adjusted(p: Floats, pi0: float) -> Floats:
    return np.asarray(stats.false_discovery_control(p) * pi0)


def importance_null_share(real: Floats, decoys: Floats) -> float:
    """Estimate pi0 from negative importances and their mirror images (Janitza et al. 2018)."""
    values = np.concatenate((real, decoys[decoys < 0]))
    negative = values[values < 0]
    if len(negative) == 0:
        return 0.0
    levels = np.arange(75, 101) / 100
    quantiles = np.quantile(np.concatenate((negative, -negative)), levels)
    share = min(1.0, float(((values <= quantiles[:, None]).mean(axis=1) / levels).min()))
    return max(0.0, (share * len(values) - (len(values) - len(real))) / len(real))


def count_not_null(columns: int, pi0: float) -> int:
    # In floating point, 990 * (1 - 825 / 990) is a little below 165.
    return math.floor(columns * (1 - pi0) + 1e-9)
