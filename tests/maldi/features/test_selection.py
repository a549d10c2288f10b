import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from speclib import SpeclibError, maldi
from speclib.maldi.features import choice, significance, splsda, variance_prior
from speclib.maldi.models.dataset import Dataset
from speclib.maldi.models.forest import OutOfBag
from speclib.maldi.options import Growing
from tests.maldi.builders import planted, warned

MZ = 2000.0 + np.arange(60)
PLANTED = {2007, 2019, 2042}


def selected(table):
    return {row["mz"] for row in table.to_pylist() if row["selected"]}


@pytest.mark.parametrize(
    ("method", "options", "most"),
    [
        ("limma", {}, 4),
        ("limma-plain", {"pi0": "pounds"}, 4),
        ("anova", {"pi0": "one"}, 4),
        ("kruskal", {}, 4),
        ("rfe-rf", {"sizes": [3, 20], "selection_trees": 60, "sampling": "smote"}, 6),
        ("rfe-logistic", {"sizes": [3, 20], "preprocess": ["scale", "nzv", "corr"]}, 6),
        ("splsda", {"sizes": [2, 20]}, 6),
        ("mda", {"selection_trees": 300, "decoys": 60}, 15),
        ("cvp", {"selection_trees": 100, "selection_folds": 3}, 15),
        ("boruta", {"selection_trees": 60, "max_runs": 20}, 5),
    ],
)
def test_each_method_finds_the_planted_mz(method, options, most):
    rows, classes = planted()
    table = maldi.select_mz(rows, MZ, classes, select=method, **options)
    assert selected(table) >= PLANTED
    assert len(selected(table)) <= most
    assert set(table["mz"].to_pylist()[:3]) == PLANTED


def test_vsurf_keeps_enough_planted_mz_to_tell_three_classes():
    rows, classes = planted()
    found = selected(maldi.select_mz(rows, MZ, classes, select="vsurf", selection_trees=60))
    assert found <= PLANTED
    assert len(found) >= 2


def test_the_moderated_test_ignores_the_intercept_and_top_overrides_it():
    rows, classes = planted()
    shuffled = np.random.default_rng(1).permutation(classes)
    assert selected(maldi.select_mz(rows, MZ, shuffled)) == set()
    assert len(selected(maldi.select_mz(rows, MZ, shuffled, top=4))) == 4


def test_anova_equals_scipys_and_knows_columns_without_scatter():
    rows, classes = planted()
    wanted = stats.f_oneway(*(rows[classes == each] for each in range(3))).pvalue
    rows[:, 0], rows[:, 1] = 0.1 * classes, 0.3
    _, p = significance.column_tests(rows, classes, "anova")
    assert_allclose(p, [0, 1, *wanted[2:]], rtol=1e-9)


def test_priors_recover_simulated_variances_and_the_robust_one_resists_outliers():
    random = np.random.default_rng(0)
    variances = 3 * random.f(6, 10, 20_000)
    for fit in (variance_prior.plain_prior, variance_prior.robust_prior):
        prior = fit(variances, 6)
        assert (prior.variance, prior.degrees.max()) == pytest.approx((3, 10), rel=0.1)
    variances[:200] *= 1e4
    assert variance_prior.plain_prior(variances, 6).degrees[0] < 5
    robust = variance_prior.robust_prior(variances, 6).degrees
    assert robust[:200].max() < 2 < 8 < np.median(robust)
    assert np.isinf(variance_prior.robust_prior(np.ones(9), 6).degrees).all()


def test_null_shares():
    p = np.concatenate((np.full(300, 1e-9), np.linspace(0.001, 1, 700)))
    assert significance.null_share(p, "abh") == pytest.approx(0.7, abs=0.005)
    importances = np.concatenate((np.linspace(-1, 1, 800), np.full(200, 9)))
    assert significance.importance_null_share(importances, np.empty(0)) == pytest.approx(
        0.8, abs=0.005
    )
    assert significance.importance_null_share(np.ones(5), np.ones(2)) == 0
    assert significance.count_not_null(990, 825 / 990) == 165


def test_caveats_are_stated():
    rows, classes = planted()
    with warned() as warnings:
        maldi.select_mz(rows[5:], MZ, classes[5:], sampling="up")
    assert "p-values are not valid" in warnings[0]
    table = maldi.select_mz(rows, MZ, classes, select="rfe-logistic")
    assert b"more than --sizes" in table.schema.metadata[b"notes"]
    with pytest.raises(SpeclibError, match="45 rows, but labels has 44"):
        maldi.select_mz(rows, MZ, classes[1:])
    with pytest.raises(SpeclibError, match="limma has no folds for `groups`"):
        maldi.select_mz(rows, MZ, classes, groups=np.arange(45) // 3)


def test_labels_may_be_arrow_columns_or_numbers():
    rows, classes = planted()
    column = pa.chunked_array([[f"class {each}" for each in classes]])
    assert maldi.select_mz(rows, MZ, column) == maldi.select_mz(rows, MZ, classes)
    assert maldi.resample(rows[1:], column[1:])[1][-1] == "class 0"
    counts = maldi.confusion_matrix(pa.array([1, 1, 2, None]), pa.array([1, None, 1, 2]))
    assert counts.to_pydict() == {
        "actual": ["1", "2"],
        "1": [1, 1],
        "2": [0, 0],
        "(no call)": [1, 0],
    }


def test_filters_drop_constant_rare_and_correlated_columns():
    rows = planted()[0][:, :5]
    rows[:, 0], rows[:, 1], rows[:, 3] = 1, np.arange(45) == 0, 2 * rows[:, 2]
    assert choice.usable_columns(rows, []).tolist() == [1, 2, 3, 4]
    assert choice.usable_columns(rows, ["nzv", "corr"]).tolist() in ([2, 4], [3, 4])


def test_sparse_weights_without_sparsity_are_the_singular_vector():
    covariance = np.random.default_rng(0).normal(size=(12, 3))
    assert_allclose(splsda.sparse_weights(covariance, 12), np.linalg.svd(covariance)[0][:, 0])
    assert np.count_nonzero(splsda.sparse_weights(covariance, 4)) == 4


@pytest.mark.parametrize("seed", range(3))
def test_out_of_bag_kernels_equal_predicting_each_shuffled_column(seed):
    random = np.random.default_rng(seed)
    rows, classes = random.random((30, 5)), random.integers(3, size=30)
    grown = OutOfBag(Dataset(rows, classes, classes, 3), 6, Growing(node_sizes=(4,)), random)
    losses, random = grown.losses(np.random.default_rng(9)), np.random.default_rng(9)
    votes = np.zeros((30, 3))
    for at, unseen in enumerate(grown.unseen):
        tree, donors = (
            grown.forest._replace(roots=grown.forest.roots[[at]]),
            random.permutation(unseen),
        )
        shares = tree.probabilities(rows[unseen], 3)
        votes[unseen] += shares
        for column in range(5):
            shuffled = rows[unseen]
            shuffled[:, column] = rows[donors, column]
            before, after = (
                np.mean(each.argmax(axis=1) == classes[unseen])
                for each in (shares, tree.probabilities(shuffled, 3))
            )
            assert losses[at, column] == pytest.approx(before - after)
    assert grown.error() == np.mean((votes.argmax(axis=1) != classes)[votes.any(axis=1)])


@pytest.mark.parametrize(
    ("distance", "wanted"),
    [
        ("euclidean", 5),
        ("manhattan", 7),
        ("chebyshev", 4),
        ("canberra", 3 / 5 + 4 / 8),
        ("pnorm", (27 + 64) ** (1 / 3)),
        ("overlap", 1),
        ("heom", ((3 / 6) ** 2 + (4 / 8) ** 2 + 1) ** 0.5),
        ("hvdm", ((3 / 12) ** 2 + (4 / 16) ** 2 + 0.5**2 + 0.5**2) ** 0.5),
    ],
)
def test_distances(distance, wanted):
    rows = [[1, 2, 0], [4, 6, 1], [7, 10, 1]]
    found = maldi.distances(rows, labels="aab", nominal=[2], distance=distance, distance_power=3)
    assert found[0, 1] == found[1, 0] == pytest.approx(wanted)


def test_up_and_down_sampling_balance_with_real_rows():
    rows, labels = np.arange(9.0)[:, None], list("aaaaaabbc")
    for sampling, size, distinct in [("up", 6, 9), ("down", 1, 3)]:
        drawn, names = maldi.resample(rows, labels, sampling=sampling)
        assert sorted(names) == sorted("abc" * size)
        assert [labels[int(each)] for each in drawn[:, 0]] == names
        assert len(np.unique(drawn)) == distinct


def test_smote_draws_between_neighbours_of_one_class():
    rows = np.array([[0, 0], [1, 2], [10, 20], [11, 22], *[[5, 5]] * 20], float)
    assert_array_equal(
        maldi.nearest_neighbors(rows[:4], neighbors=2), [[1, 2], [0, 2], [3, 1], [2, 1]]
    )
    drawn, names = maldi.resample(rows, "a" * 4 + "b" * 20, neighbors=1)
    x, y = drawn[24:].T
    assert names[24:] == ["a"] * 16
    assert_allclose(y, 2 * x)
    assert len(set(x)) == 16
    assert ((x < 1) | (x > 10)).all()
    drawn, names = maldi.resample(rows, "a" * 4 + "b" * 20, smote_percent=50, nominal=[1])
    assert (names.count("a"), names.count("b")) == (6, 30)
    assert set(drawn[:, 1]) == set(rows[:, 1])
