"""From likelihood ratios to the share in the libraries, probabilities and q-values."""

from typing import NamedTuple

import numpy as np

from speclib.support.arrays import Floats, Integers

# The shares that are tried, evenly spaced in log odds.
_SHARES = 1 / (1 + np.exp(-np.linspace(-9, 9, 145)))
# Of the unknowns in the libraries, the part that their own laboratory measured.
_OWN_PARTS = np.linspace(0.025, 0.975, 20)
# The prior counts as this many unknowns in the libraries, and as many that are not.
_PRIOR_UNKNOWNS = 2
_QUERIES_AT_ONCE = 512


class Probabilities(NamedTuple):
    # By candidate.
    probability: Floats
    # By query.
    in_library: Floats
    share: float


def probabilities_of(
    ratios: Floats, query: Integers, missed: Floats, weights: Floats, expect: float | None
) -> Probabilities:
    """`ratios` and `missed` have the model's two cases. `weights` says how far a query counts."""
    sums = np.column_stack([np.bincount(query, each, len(weights)) for each in ratios.T]) + missed
    # A query's own evidence counts once already. So a lone one leaves the prior as it is.
    weights = weights * max(1 - 1 / max(weights.sum(), 1), 0)
    share = _estimated_share(sums, weights) if expect is None else expect
    own = _mean(_OWN_PARTS, _log_likelihoods(sums, weights, np.array([share]))[0])
    cases = share * np.array([own, 1 - own])
    present = sums @ cases
    total = present + (1 - share)
    return Probabilities(ratios @ cases / total[query], present / total, share)


def _estimated_share(sums: Floats, weights: Floats) -> float:
    prior = _PRIOR_UNKNOWNS * np.log(_SHARES * (1 - _SHARES))
    posterior = _log_likelihoods(sums, weights, _SHARES) + prior[:, None]
    # Rounded, so that the printed value given as `expect` repeats the result.
    return float(f"{min(_mean(_SHARES, np.logaddexp.reduce(posterior, axis=1)), 0.99):.2g}")


def _log_likelihoods(sums: Floats, weights: Floats, shares: Floats) -> Floats:
    """Return that of the batch, by share and by own part."""
    total = np.zeros((len(shares), len(_OWN_PARTS)))
    for start in range(0, len(sums), _QUERIES_AT_ONCE):
        rows = slice(start, start + _QUERIES_AT_ONCE)
        mixed = np.column_stack([_OWN_PARTS, 1 - _OWN_PARTS]) @ sums[rows].T
        total += np.log(shares[:, None, None] * mixed + (1 - shares[:, None, None])) @ weights[rows]
    return total


def _mean(values: Floats, log_weights: Floats) -> float:
    return float(np.average(values, weights=np.exp(log_weights - log_weights.max())))


def q_values(probability: Floats) -> Floats:
    """Give each hit the expected share of wrong ones among all that are at least as probable."""
    rising = np.sort(1 - probability)
    means = np.cumsum(rising) / np.arange(1, len(rising) + 1)
    return np.asarray(means[rising.searchsorted(1 - probability, "right") - 1])
