"""Fitting the networks, with the loss of `fitting.training`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import autograd
import autograd.numpy as differentiable
import numpy as np

from fitting.trials import Trials
from speclib.identify.evidence import BEST
from speclib.identify.model import LEAST_FOR_NETWORKS
from speclib.identify.networks import Inputs, Network, Networks, Scaling
from speclib.search.scorer import reordered
from speclib.support.arrays import Flags, Floats, Integers, offsets_from, owners_of

_FIRST, _SECOND, _THIRD = 24, 16, 64
_CANDIDATES_A_STEP = 512
_TOP_RATE, _WARMING, _DECAY, _DROPOUT = 6e-3, 0.15, 0.3, 0.1


class NetworkRecipe(NamedTuple):
    members: int
    steps: int
    weight: float
    # At 0 a step is as likely to draw any trial, and at 1 any compound.
    evenness: float = 0
    # Of the trials that a step draws.
    simulated_share: float = 0


class _Examples(NamedTuple):
    # By candidate.
    inputs: Inputs
    linear: Floats
    is_right: Flags
    # By trial: where its candidates start, and how likely a step is to draw it.
    starts: Integers
    chance: Floats


def fitted_networks(trials: Trials, features: Floats, recipe: NetworkRecipe) -> Networks:
    is_kept = features[:, BEST] > LEAST_FOR_NETWORKS
    peaks, features = trials.evidence.peaks[is_kept], features[is_kept]
    trial = trials.evidence.query[is_kept]
    unfitted = Networks(_scaling(peaks[peaks[..., 0] > 0]), _scaling(features), [], recipe.weight)
    counts = np.bincount(trial, minlength=len(trials.case))
    examples = _Examples(
        unfitted.inputs(peaks, features, trials.case[trial]),
        features[:, BEST].astype(np.float32),
        trials.is_right[is_kept],
        offsets_from(counts),
        _chances(trials, recipe) * (counts > 0),
    )
    randoms = map(np.random.default_rng, range(recipe.members))
    return unfitted._replace(members=[_fitted(examples, recipe.steps, each) for each in randoms])


def _scaling(rows: Any) -> Scaling:
    sample = rows[:: len(rows) // 200_000 + 1].astype(np.float64)
    low, high = np.quantile(sample, [0.0002, 0.9998], axis=0)
    return Scaling(*np.round([low, high, sample.mean(axis=0), sample.std(axis=0) + 0.01], 3))


def _chances(trials: Trials, recipe: NetworkRecipe) -> Floats:
    chances = 1 / np.bincount(trials.compound)[trials.compound] ** recipe.evenness
    is_simulated, simulated = trials.case < 0, recipe.simulated_share
    for is_own, share in ((is_simulated, simulated), (~is_simulated, 1 - simulated)):
        chances[is_own] = share * chances[is_own] / chances[is_own].sum()
    return np.asarray(chances)


def _fitted(examples: _Examples, steps: int, random: np.random.Generator) -> Network:
    """AdamW, with a rate that rises and then falls to nothing."""
    weights = _start(examples.inputs, random)
    means, squares = ([np.zeros_like(each) for each in weights] for _ in range(2))
    rates = np.sin(np.pi * np.interp(np.linspace(0, 1, steps), [0, _WARMING, 1], [0.06, 0.5, 1]))
    for step, batch in enumerate(_batches(examples, steps, random)):
        rate, slopes = float(_TOP_RATE * rates[step] ** 2), autograd.grad(_loss)(weights, *batch)
        for weight, mean, square, slope in zip(weights, means, squares, slopes, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.001 * (slope**2 - square)
            size = np.sqrt(square / (1 - 0.999 ** (step + 1))) + 1e-8
            weight -= rate * (mean / (1 - 0.9 ** (step + 1)) / size + _DECAY * weight)
    return Network(*(np.round(each.astype(np.float64), 3) for each in weights))


def _start(inputs: Inputs, random: np.random.Generator) -> list[Any]:
    def layer(rows: int, columns: int, gain: float = 1) -> Floats:
        return random.normal(0, gain / np.sqrt(rows), (rows, columns))

    of_compound = inputs.compound.shape[1]
    network = Network(
        first=layer(inputs.peaks.shape[2], _FIRST),
        first_bias=np.zeros(_FIRST),
        second=layer(_FIRST, _SECOND),
        second_bias=np.zeros(_SECOND),
        from_sums=layer(_SECOND, _THIRD, 0.4),
        from_maxima=layer(_SECOND, _THIRD, 0.4),
        from_compound=layer(of_compound, _THIRD, 0.8),
        from_case=layer(2, _THIRD, 0.15),
        third_bias=np.zeros(_THIRD),
        last=np.zeros(_THIRD),
        direct=np.zeros(of_compound),
        last_bias=np.zeros(1),
    )
    return [each.astype(np.float32) for each in network]


def _batches(
    examples: _Examples, steps: int, random: np.random.Generator
) -> Iterator[tuple[Inputs, Floats, Flags, Integers]]:
    chances = examples.chance / examples.chance.sum()
    trials = round(_CANDIDATES_A_STEP / (chances @ np.diff(examples.starts)))
    for drawn in random.choice(len(chances), (steps, trials), p=chances):
        starts, rows = reordered(examples.starts, drawn)
        inputs = Inputs._make(each[rows] for each in examples.inputs)
        inputs.compound[:] *= (random.random(inputs.compound.shape) > _DROPOUT) / (1 - _DROPOUT)
        yield inputs, examples.linear[rows], examples.is_right[rows], owners_of(starts)


def _loss(weights: Any, inputs: Inputs, linear: Floats, is_right: Flags, trial: Integers) -> Any:
    log_odds = linear + Network(*weights).apply(inputs, differentiable)
    belongs = (trial == np.arange(trial[-1] + 1)[:, None]).astype(np.float32)
    totals = differentiable.log1p(belongs @ differentiable.exp(log_odds))
    return (differentiable.sum(totals) - differentiable.sum(log_odds * is_right)) / len(belongs)
