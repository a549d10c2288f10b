"""The pieces of `identify`, each against a slow and obvious way."""

import json

import numpy as np
import pytest
import xgboost

from fitting.measures import calibration_gap, right_at_precision
from fitting.training import as_trees
from speclib.identify.ei.comparer import EiComparer
from speclib.identify.evidence import COMPOUND_FEATURES, best_rival
from speclib.identify.model import MODELS
from speclib.identify.msms.comparer import MsmsComparer
from speclib.identify.probabilities import probabilities_of, q_values


@pytest.mark.parametrize(("kind", "comparer"), [("ei", EiComparer), ("msms", MsmsComparer)])
def test_the_models_were_fitted_to_todays_features(kind, comparer):
    stored = json.loads((MODELS / f"{kind}.json").read_text())
    assert stored["pair_features"] == list(comparer.feature_names)
    of_kind = [*comparer.feature_names, *comparer.summary_names]
    assert stored["compound_features"] == [*COMPOUND_FEATURES, *of_kind, "case"]
    assert stored["peak_features"] == list(comparer.peak_feature_names)
    assert "MassBank" in stored["credit"]


def test_trees_give_what_xgboost_gives():
    random = np.random.default_rng(0)
    features = np.log1p(random.integers(0, 9, (300, 5)))
    data = xgboost.DMatrix(features, np.sin(features @ random.normal(size=5)))
    parameters = {"max_depth": 4, "min_child_weight": 25, "base_score": 0, "nthread": 1}
    booster = xgboost.train(parameters, data, 12)
    assert np.allclose(as_trees(booster, 4).apply(features), booster.predict(data), atol=0.006)


def test_q_values_and_rivals():
    random = np.random.default_rng(0)
    values = random.integers(0, 20, 200) / 20
    assert np.allclose(q_values(values), [np.mean(1 - values[values >= each]) for each in values])
    query = np.sort(random.integers(0, 90, 200))
    rivals = [np.delete(values, at)[np.delete(query, at) == query[at]] for at in range(200)]
    assert best_rival(values, query, 0.1).tolist() == [each.max(initial=0.1) for each in rivals]


@pytest.mark.parametrize("share", [0.9, 0.5, 0.1])
def test_true_likelihood_ratios_give_the_share_and_the_error_rate(share):
    random = np.random.default_rng(1)
    is_present = random.random(4000) < share
    # Simulated: the evidence is normal, three deviations higher where the compound is there.
    ratios = np.exp(3 * random.normal(3.0 * is_present) - 4.5)[:, None].repeat(3, axis=1)
    # That makes the ratio exceed 0.3 for 13.6% of the absent.
    found = probabilities_of(ratios, np.arange(4000), np.zeros(3), np.ones(4000), None, 0.136)
    assert found.share == pytest.approx(share, abs=0.025)
    assert calibration_gap(found.probability, is_present) < 0.015
    accepted = q_values(found.probability) <= 0.05
    assert np.mean(~is_present[accepted]) == pytest.approx(0.05, abs=0.025)


def test_a_match_proves_more_where_chance_matches_are_rare():
    def first_probability(chance_matches):
        ratios = np.array([20.0] * 30 + [0.5] * chance_matches)[:, None].repeat(3, axis=1)
        query = np.arange(len(ratios))
        return probabilities_of(ratios, query, np.full(3, 0.1), np.ones(1000), 0.03).probability[0]

    plain = 0.03 * 20 / (0.03 * 20.1 + 0.97)
    assert first_probability(300) == pytest.approx(plain)
    assert plain < first_probability(60) < 0.8 < first_probability(3)


def test_a_cut_cannot_part_equal_scores():
    is_right = np.array([True] * 9 + [False] * 3)
    assert right_at_precision(np.arange(12.0)[::-1], is_right) == 9
    assert right_at_precision(np.array([2.0] * 4 + [1.0] * 8), is_right) == 4
