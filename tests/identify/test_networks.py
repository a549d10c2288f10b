"""The networks, on simulated candidates whose truth is known."""

import numpy as np
import pytest

from fitting.networks import NetworkRecipe, fitted_networks
from fitting.trials import Trials
from speclib.identify.evidence import Evidence

TRIALS, PEAKS = 1500, 6


@pytest.fixture(scope="module")
def fitted():
    """One candidate a trial. A wrong one has a single odd peak, and nothing else tells."""
    random, numbers = np.random.default_rng(0), np.arange(TRIALS)
    is_right, counts = numbers % 2 == 0, random.integers(1, PEAKS + 1, TRIALS)
    peaks = random.normal(size=(TRIALS, PEAKS, 3))
    peaks[..., 0] = 1
    peaks[numbers, random.integers(counts), 1] += 5 * ~is_right
    peaks[np.arange(PEAKS) >= counts[:, None]] = 0
    evidence = Evidence(**dict.fromkeys(Evidence._fields) | {"query": numbers, "peaks": peaks})
    trials = Trials(evidence, is_right, numbers // 2, np.zeros(TRIALS), numbers // 2 % 2)
    features = random.normal(0, 0.1, (TRIALS, 4))
    networks = fitted_networks(trials, features, NetworkRecipe(members=2, steps=120, weight=1))
    return networks, peaks, features, is_right


def test_they_learn_what_only_one_peak_shows(fitted):
    networks, peaks, features, is_right = fitted
    assert np.mean((networks.apply(peaks, features) > 0) == is_right[:, None]) > 0.95


def test_a_candidates_result_is_its_own(fitted):
    networks, peaks, features, _ = fitted
    together = networks.apply(peaks, features)
    alone = [networks.apply(peaks[[at]], features[[at]])[0] for at in range(9)]
    assert np.array_equal(alone, together[:9])
    shuffled = np.pad(peaks[:, ::-1], ((0, 0), (2, 0), (0, 0)))
    assert np.allclose(networks.apply(shuffled, features), together, atol=1e-4)
    assert networks.apply(peaks[:0], features[:0]).shape == (0, 2)


def test_nothing_is_extrapolated(fitted):
    networks, peaks, features, _ = fitted
    far, further = (networks.apply(peaks, features + shift) for shift in (10, 1000))
    assert np.array_equal(far, further)
