"""From likelihood ratios to the share in the libraries, probabilities and q-values."""

from typing import NamedTuple

import numpy as np

from speclib.support.arrays import Flags, Floats, Integers

# The shares that are tried, evenly spaced in log odds.
_SHARES = 1 / (1 + np.exp(-np.linspace(-9, 6, 121)))
# How the unknowns in the libraries may divide among the model's cases: measured by their own
# laboratory, by others, and rerun. Few batches are reruns, hence the priors.
_RERUN_PRIORS = {0.0: 0.91, 0.5: 0.03, 0.85: 0.03, 0.98: 0.03}
_OWN_PARTS = np.linspace(0.025, 0.975, 12)
_MIXTURES = np.array(
    [(own * (1 - r), (1 - own) * (1 - r), r) for r in _RERUN_PRIORS for own in _OWN_PARTS]
)
_MIXTURE_PRIORS = np.repeat(list(_RERUN_PRIORS.values()), len(_OWN_PARTS))
# The prior counts as this many unknowns in the libraries, and as many that are not.
_PRIOR_UNKNOWNS = 2
_QUERIES_AT_ONCE = 64
_MOST_ROUNDS = 12
# In MassBank, candidates with this likelihood ratio turn up for at least about this share of the
# absent unknowns, of either kind. `python -m fitting` prints it.
_LOOKALIKE_RATIO, _CHANCE_LOOKALIKES = 0.3, 0.2


class Probabilities(NamedTuple):
    # By candidate.
    probability: Floats
    # By query.
    in_library: Floats
    share: float


def probabilities_of(
    ratios: Floats,
    query: Integers,
    missed: Floats,
    weights: Floats,
    expect: float | None,
    chance: float = _CHANCE_LOOKALIKES,
) -> Probabilities:
    """`ratios` and `missed` have the model's three cases. `weights` says how far a query counts.

    `chance` is the share of absent unknowns that had a lookalike where the ratios were fitted.
    """
    has_one, rarity = has_lookalike(ratios, query, len(weights)), 1.0
    for _ in range(_MOST_ROUNDS):
        raised = ratios * np.where(has_one, rarity, 1)[query, None]
        found = _probabilities(raised, query, missed, weights, expect)
        last, rarity = rarity, _rarity(has_one, weights * (1 - found.in_library), chance)
        if rarity < last * 1.05:
            break
    return found


def _probabilities(
    ratios: Floats, query: Integers, missed: Floats, weights: Floats, expect: float | None
) -> Probabilities:
    sums = np.column_stack([np.bincount(query, each, len(weights)) for each in ratios.T]) + missed
    # A query's own evidence counts once already. So a lone one leaves the prior as it is.
    weights = weights * max(1 - 1 / max(weights.sum(), 1), 0)
    share = _estimated_share(sums, weights) if expect is None else expect
    cases = share * _mean(_MIXTURES, _log_likelihoods(sums, weights, np.array([share]))[0])
    present = sums @ cases
    total = present + (1 - share)
    return Probabilities(ratios @ cases / total[query], present / total, share)


def has_lookalike(ratios: Floats, query: Integers, count: int) -> Flags:
    return np.asarray(np.bincount(query, ratios[:, :2].mean(axis=1), count) > _LOOKALIKE_RATIO)


def _rarity(has_one: Flags, absent: Floats, chance: float) -> float:
    """Say how much more a lookalike proves in this batch than the ratios allow.

    They expect chance matches as often as MassBank has them. A small library has far fewer, and
    the batch's absent unknowns show it. `absent` says how far each query counts as one of those.
    """
    by_chance = (absent @ has_one + _PRIOR_UNKNOWNS) / (absent.sum() + _PRIOR_UNKNOWNS)
    return max(float(chance / by_chance), 1.0)


def _estimated_share(sums: Floats, weights: Floats) -> float:
    prior = _PRIOR_UNKNOWNS * np.log(_SHARES * (1 - _SHARES))
    posterior = _log_likelihoods(sums, weights, _SHARES) + prior[:, None]
    # Rounded, so that the printed value given as `expect` repeats the result.
    return float(f"{min(float(_mean(_SHARES, np.logaddexp.reduce(posterior, axis=1))), 0.99):.2g}")


def _log_likelihoods(sums: Floats, weights: Floats, shares: Floats) -> Floats:
    """Return that of the batch, by share and by mixture, with the mixture's prior."""
    total = np.tile(np.log(_MIXTURE_PRIORS), (len(shares), 1))
    for start in range(0, len(sums), _QUERIES_AT_ONCE):
        rows = slice(start, start + _QUERIES_AT_ONCE)
        mixed = _MIXTURES @ sums[rows].T
        total += np.log(shares[:, None, None] * mixed + (1 - shares[:, None, None])) @ weights[rows]
    return total


def _mean(values: Floats, log_weights: Floats) -> Floats:
    return np.asarray(np.average(values, 0, np.exp(log_weights - log_weights.max())))


def q_values(probability: Floats) -> Floats:
    """Give each hit the expected share of wrong ones among all that are at least as probable."""
    rising = np.sort(1 - probability)
    means = np.cumsum(rising) / np.arange(1, len(rising) + 1)
    return np.asarray(means[rising.searchsorted(1 - probability, "right") - 1])
