"""Empirical Bayes priors for the columns' variances (Smyth 2004; Phipson et al. 2016)."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from speclib.support.arrays import Floats

_TAILS = np.array([0.05, 0.1])
_LOG_HALF = math.log(0.5)


class Prior(NamedTuple):
    variance: float
    # For each column; may be infinite.
    degrees: Floats


def f_distribution(numerator: float, denominator: float) -> Any:
    if math.isinf(denominator):
        return stats.chi2(numerator, scale=1 / numerator)
    return stats.f(numerator, denominator)


def _floored(variances: Floats, share: float) -> Floats:
    positive = variances[variances > 0]
    typical = np.median(variances) or (np.median(positive) if len(positive) else 1.0)
    return np.maximum(variances, share * float(typical))


def plain_prior(variances: Floats, degrees: int) -> Prior:
    variances = _floored(variances, 1e-5)
    if len(variances) < 2:
        return Prior(float(variances[0]), np.zeros(1))
    logs = np.log(variances) - special.digamma(degrees / 2) + math.log(degrees / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, degrees / 2)
    if excess <= 0:
        return Prior(float(variances.mean()), np.full(len(logs), np.inf))
    # The trigamma function lies between 1/x and 1/x + 1/x².
    bounds = 0.5 / excess, 2 / excess + 2
    half = optimize.brentq(lambda x: special.polygamma(1, x) - excess, *bounds, xtol=1e-14)
    variance = math.exp(logs.mean() + special.digamma(half) - math.log(half))
    return Prior(variance, np.full(len(logs), 2 * half))


def _winsorised_moments(degrees: int, prior_degrees: float) -> tuple[float, float]:
    """Return the mean and variance of ln F, by Gauss-Legendre quadrature in f / (1 + f)."""
    distribution = f_distribution(degrees, prior_degrees)
    limits = distribution.ppf([_TAILS[0], 1 - _TAILS[1]])
    low, high = limits / (1 + limits)
    nodes, weights = special.roots_legendre(128)
    shares = low + (high - low) * (nodes + 1) / 2
    ratios = shares / (1 - shares)
    masses = weights * (high - low) / 2 * distribution.pdf(ratios) / (1 - shares) ** 2
    logs, masses = np.log(np.append(ratios, limits)), np.append(masses, _TAILS)
    mean = float(masses @ logs)
    return mean, float(masses @ (logs - mean) ** 2)


def robust_prior(variances: Floats, degrees: int) -> Prior:
    """Fit the prior to winsorised variances, and give outlying columns less of it."""
    plain = plain_prior(variances, degrees)
    if len(variances) < 3:
        return plain
    variances = _floored(variances, 1e-12)
    logs = np.log(variances)
    logs = np.clip(logs, *np.quantile(logs, [_TAILS[0], 1 - _TAILS[1]]))
    spread, lowest = logs.var(ddof=1), float(plain.degrees[0])

    def surplus(share: float) -> float:
        prior_degrees = math.inf if share == 1 else share / (1 - share)
        return float(_winsorised_moments(degrees, prior_degrees)[1] - spread)

    if surplus(1) >= 0:
        common = math.inf
    elif math.isinf(lowest):
        return plain
    elif surplus(lowest / (1 + lowest)) <= 0:
        common = lowest
    else:
        share = optimize.brentq(surplus, lowest / (1 + lowest), 1, xtol=1e-13)
        common = math.inf if share == 1 else share / (1 - share)
    variance = math.exp(logs.mean() - _winsorised_moments(degrees, common)[0])
    return Prior(variance, _degrees_by_column(variances / variance, degrees, common))


def _degrees_by_column(ratios: Floats, degrees: int, common: float) -> Floats:
    count = len(ratios)
    log_tails = f_distribution(degrees, common).logsf(ratios)
    expected = (count - stats.rankdata(ratios) + 0.5) / count
    is_typical = np.minimum(1, np.exp(log_tails) / expected)
    if (is_typical == 1).all():
        return np.full(count, common)
    order = np.argsort(log_tails, kind="stable")
    if math.isinf(common):
        rising = np.where(is_typical < 1, is_typical * count * degrees, np.inf)[order]
    else:
        outlying = common * _LOG_HALF / log_tails.min()
        if outlying > 0:
            outlying *= _LOG_HALF / f_distribution(degrees, outlying).logsf(ratios.max())
        rising = (is_typical * common + (1 - is_typical) * outlying)[order]
        means = np.cumsum(rising) / np.arange(1, count + 1)
        rising[: np.argmin(means) + 1] = means.min()
    by_column = np.empty(count)
    by_column[order] = np.maximum.accumulate(rising)
    return by_column
