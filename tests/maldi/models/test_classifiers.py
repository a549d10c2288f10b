"""Fitting, and predicting from stored arrays as the libraries themselves would."""

import numpy as np
import pytest
import xgboost
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from speclib.maldi.extra import learning
from speclib.maldi.models import classifiers, fast_class, forest, predictors
from speclib.maldi.models.dataset import Dataset, seed_from, split
from speclib.maldi.models.metrics import NO_CALL, confusion_matrix, score
from speclib.maldi.models.prediction import Calls, combined
from speclib.maldi.options import Growing, recipe_from
from speclib.maldi.stored.models import array_table, arrays_in
from tests.maldi.builders import planted

QUERIES = planted(seed=1)[0]


def dataset(class_count=3):
    rows, classes = planted()
    return Dataset(rows, classes, np.arange(45), class_count).take(classes < class_count)


def stored_fit(kind, data):
    recipe = recipe_from({"model": kind, "trees": 20})
    parameters = classifiers.candidates(recipe, 60, np.random.default_rng(0))[0]
    with learning():
        arrays = classifiers.fit(data, parameters, recipe, np.random.default_rng(0))
    return parameters, arrays_in(array_table(arrays))


@pytest.mark.parametrize("class_count", [2, 3])
@pytest.mark.parametrize("kind", ["linear", "nnet", "svm"])
def test_coefficients_predict_as_scikit_learn_does(kind, class_count):
    data = dataset(class_count)
    parameters, arrays = stored_fit(kind, data)
    centre, scale = data.rows.mean(axis=0), data.rows.std(axis=0)
    library = classifiers.estimator_for(kind, parameters, seed_from(np.random.default_rng(0)))
    with learning():
        library.fit((data.rows - centre) / scale, data.classes)
    ours, queries = (
        predictors.probabilities(kind, arrays, QUERIES, class_count),
        (QUERIES - centre) / scale,
    )
    if kind == "svm":
        assert_allclose(
            predictors.affine(arrays, QUERIES).squeeze(),
            library.decision_function(queries),
            atol=1e-9,
        )
        assert np.mean(ours.argmax(axis=1) == library.predict(queries)) > 0.9
    else:
        assert_allclose(ours, library.predict_proba(queries), atol=1e-9)


@pytest.mark.parametrize("rule", ["gini", "entropy", "extratrees"])
def test_flat_trees_predict_as_scikit_learn_does(rule):
    options = Growing(split_rule=rule, node_sizes=(5,), sample_fraction=0.8)
    trees = [
        tree for tree, _ in forest.grown_trees(dataset(), 20, options, np.random.default_rng(0))
    ]
    flat = predictors.forest_in(arrays_in(array_table(forest.flattened(trees)._asdict())))
    # Values right at a threshold go the same way only if they are rounded the same way.
    queries = np.vstack([QUERIES, *(np.full(60, tree.tree_.threshold[0]) for tree in trees)])
    wanted = np.mean([tree.predict_proba(queries) for tree in trees], axis=0)
    assert_allclose(flat.probabilities(queries, 3), wanted, atol=1e-12)
    assert flat.is_sound(60, 3)
    assert not flat.is_sound(10, 3)
    assert not flat._replace(left=np.minimum(flat.left, 0)).is_sound(60, 3)


def test_stored_json_predicts_as_xgboost_does(monkeypatch):
    boosters, train = [], xgboost.train
    monkeypatch.setattr(
        xgboost, "train", lambda *given: boosters.append(train(*given)) or boosters[0]
    )
    _, arrays = stored_fit("xgb", dataset())
    wanted = boosters[0].predict(xgboost.DMatrix(QUERIES))
    assert_allclose(predictors.probabilities("xgb", arrays, QUERIES, 3), wanted, atol=1e-6)


def test_a_class_that_training_lacks_gets_no_probability():
    data = dataset()
    _, arrays = stored_fit("linear", data.take(data.classes != 1))
    shares = predictors.probabilities("linear", arrays, data.rows[[0, -1]], 3)
    assert (shares.argmax(axis=1).tolist(), shares[:, 1].tolist()) == ([0, 2], [0, 0])


def test_platt_scaling_and_coupling():
    margins = np.random.default_rng(0).normal(size=40) + np.repeat([2, -1], [10, 30])
    targets = np.repeat([11 / 12, 1 / 32], [10, 30])
    slow = LogisticRegression(C=1e12, tol=1e-10).fit(
        np.tile(margins, 2)[:, None], np.repeat([1, 0], 40), np.concatenate((targets, 1 - targets))
    )
    slope, shift = classifiers.platt_sigmoid(margins, np.arange(40) < 10)
    assert_allclose(
        expit(slope * margins + shift), slow.predict_proba(margins[:, None])[:, 1], atol=1e-6
    )
    assert_allclose(predictors.coupled(np.array([5 / 8, 5 / 7, 3 / 5]), 3), [0.5, 0.3, 0.2])


def test_fast_classifier_equals_least_squares():
    rows, classes = planted(per_class=4)
    rows[1] = rows[0]
    aic, p, r_squared = fast_class.regress(QUERIES[:3], rows, classes, 3)
    for query, each in np.ndindex(3, 3):
        u, design = 1e10 * QUERIES[query], np.column_stack((np.ones(60), rows[classes == each].T))
        effects, _, rank, _ = np.linalg.lstsq(design, u)
        rss, tss = ((u - design @ effects) ** 2).sum(), 60 * u.var()
        tail = stats.f.sf((tss - rss) / 4 / (rss / (60 - rank)), 4, 60 - rank)
        found = aic[query, each], p[query, each], r_squared[query, each]
        assert found == pytest.approx((60 * np.log(rss / 60) + 10, tail, 1 - rss / tss))
    kept = fast_class.capped_rows(np.repeat([0, 1], [9, 2]), 8, np.random.default_rng(0))
    assert (len(kept), kept[-2:].tolist()) == (6, [9, 10])


def test_tuning_finds_the_candidate_that_works(monkeypatch):
    # With unequal classes, a model that is shrunk to nothing always names the largest.
    monkeypatch.setitem(classifiers._GRIDS, "linear", {"C": (1e-9, 1, 1e-8)})
    data, recipe = dataset().take(slice(5, 40)), recipe_from({"model": "linear"})
    assert classifiers.tuned(data, recipe, np.random.default_rng(0)) == {"C": 1}


@pytest.mark.parametrize("folds", [2, 4, 12, 99])
def test_folds_keep_groups_whole_and_classes_even(folds):
    classes, groups = np.repeat(np.arange(3), 12), np.repeat(np.arange(12), 3)
    parts = list(split(classes, groups, folds, np.random.default_rng(0)))
    assert len(parts) == min(folds, 12)
    assert sorted(np.concatenate([held_out for _, held_out in parts])) == list(range(36))
    for training, held_out in parts:
        assert not set(groups[training]) & set(groups[held_out])
        assert len(training) + len(held_out) == 36
        assert folds > 4 or np.bincount(classes[held_out]).tolist() == [12 // folds] * 3


def test_metrics_by_hand():
    actual, predicted = np.array([0, 0, 0, 1, 1, 1]), np.array([0, 0, 1, 1, 1, 1])
    wanted = {
        "accuracy": 5 / 6,
        "kappa": 2 / 3,
        "f1": (4 / 5 + 6 / 7) / 2,
        "mcc": 0.5**0.5,
        "adjusted_rand": 12 / 37,
    }
    assert {name: score(name, actual, predicted) for name in wanted} == pytest.approx(wanted)
    assert score("f1", actual[2:4], np.array([0, NO_CALL])) == 0.5
    assert np.isnan(score("kappa", actual[:3], predicted[:3]))
    assert confusion_matrix(["a", "a", "b", None], ["b", None, "b", "c"]).to_pydict() == {
        "actual": ["a", "b"],
        "a": [0, 0],
        "b": [1, 1],
        "(no call)": [1, 0],
    }


def test_fisher_and_vote():
    shares = np.array(
        [
            [[0.6, 0.4], [0.0, 1.0], [np.nan, np.nan]],
            [[0.6, 0.4], [1.0, 0.0], [0.5, 0.5]],
            [[0.01, 0.99], [0.3, 0.7], [0.5, 0.5]],
        ]
    )
    fisher, vote = combined([Calls(each.argmax(axis=1), each) for each in shares]).values()
    assert_allclose(fisher.numbers[0], stats.combine_pvalues(shares[:, 0]).pvalue)
    assert_allclose(vote.numbers[0], [2 / 3, 1 / 3])
    assert fisher.predicted.tolist() == [1, 1, NO_CALL]
    assert vote.predicted.tolist() == [0, 1, NO_CALL]
