"""Tests of m/z, the fast classifier and cross-validation, against values from R."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import speclib
from speclib import maldi
from speclib.maldi.features import significance
from speclib.maldi.models import fast_class
from speclib.maldi.models.labelling import numbered
from tests.helpers import reference
from tests.maldi.builders import expected, real_peaks, real_set, warned


def summary(name):
    return json.loads(reference("maldi", "expected", "summary.json").read_text())[name]


def labelled_matrix(name):
    names, classes = numbered([row["species"] for row in real_set(name)[1]])
    return *maldi.intensity_matrix(real_peaks(name)), np.array(names), classes


@pytest.mark.parametrize("test", ["limma", "limma-plain", "anova", "kruskal"])
@pytest.mark.parametrize(
    ("name", "file"), [("citrobacter", "tests"), ("isolates", "isolates_tests")]
)
def test_p_values(name, file, test):
    bins, rows, _, classes = labelled_matrix(name)
    table = maldi.select_mz(rows, bins, classes, select=test).sort_by("mz")
    wanted, key = expected(f"{file}.csv.gz"), test.replace("-", "_")
    share = 1e-5 if "limma" in test else 1e-6
    assert_allclose(table["p"], wanted[f"{key}_p"], rtol=share)
    assert_allclose(table["adjusted_p"], wanted[f"{key}_adj"], rtol=share)
    counts = summary(name)["tests"][key]
    assert table["pi0"][0].as_py() == pytest.approx(counts["pi0"], abs=1e-12)
    assert sum(table["selected"].to_pylist()) == counts["n_selected_fdr"]


@pytest.mark.parametrize("case", ["nbf0", "nbf200"])
def test_importance_pi0(case):
    table, wanted = expected("importances.csv.gz"), summary("citrobacter")["importance_pi0"][case]
    real, decoys = (
        table["importance"][(table["case"] == case) & (table["decoy"] == each)] for each in (0, 1)
    )
    pi0 = significance.importance_null_share(real, decoys)
    assert pi0 == pytest.approx(wanted["pi0"], abs=1e-12)
    assert significance.count_not_null(len(real), pi0) == wanted["nb_to_sel"]


def test_fast_classifier_leaving_one_out():
    bins, rows, names, classes = labelled_matrix("citrobacter")
    queries = maldi.match_peaks(real_peaks("citrobacter"), bins)
    counts = summary("citrobacter")["query_vs_training_row"]
    assert np.count_nonzero(queries) == counts["nonzero_after_6Da_matching"]
    wanted = expected("fastclass_leave_one_out.csv.gz")
    for at in range(len(rows)):
        others = np.arange(len(rows)) != at
        (aic,), (p,), _ = fast_class.regress(queries[[at]], rows[others], classes[others], 3)
        for each, species in enumerate(name.split()[1] for name in names):
            assert aic[each] == pytest.approx(wanted[f"aic_{species}"][at], abs=1e-5)
            assert p[each] == pytest.approx(wanted[f"p_{species}"][at], rel=1e-5, abs=1e-300)
        assert names[aic.argmin()] == wanted["pred_cat"][at]


def test_fast_classifier_on_grouped_folds():
    bins, rows, names, classes = labelled_matrix("isolates")
    queries = maldi.match_peaks(real_peaks("isolates"), bins)
    folds, wanted = (
        expected("folds_isolates.csv")["grouped"],
        expected("isolates_fastclass_grouped.csv.gz"),
    )
    for held_out in (folds == fold for fold in set(folds)):
        aic, p, _ = fast_class.regress(queries[held_out], rows[~held_out], classes[~held_out], 20)
        assert_array_equal(names[aic.argmin(axis=1)], wanted["pred_cat"][held_out])
        assert_allclose(p.min(axis=1), wanted["p_not_in_DB"][held_out], rtol=1e-5, atol=1e-300)


@pytest.fixture(scope="module")
def isolates(tmp_path_factory):
    """The isolates, with a further column in which whole strains have swapped species."""
    folder, rows = tmp_path_factory.mktemp("isolates"), real_set("isolates")[1]
    species_of = {row["strain"]: row["species"] for row in rows}
    shuffled = np.random.default_rng(0).permutation(list(species_of.values()))
    swapped = dict(zip(species_of, shuffled, strict=True))
    lines = [
        f"{row['file']},{row['species']},{row['strain']},{swapped[row['strain']]}" for row in rows
    ]
    (folder / "labels.csv").write_text("\n".join(["file,species,strain,shuffled", *lines]))
    lab = speclib.open(folder / "store").maldi
    with warned():
        lab.import_set(reference("maldi", "isolates"), "isolates", labels=folder / "labels.csv")
    return lab


def accuracy(lab, label, **options):
    with warned():
        scores = lab.train("isolates", "m", label=label, group="strain", replace=True, **options)
    return {row["metric"]: row["mean"] for row in scores.to_pylist()}["accuracy"]


def test_a_forest_names_held_out_strains(isolates):
    assert accuracy(isolates, "species", tune=1) >= 0.80


def test_a_multinomial_model_is_as_good_as_in_r(isolates):
    assert accuracy(isolates, "species", model="linear", tune=1) >= 0.772 - 0.04


def test_shuffled_labels_score_at_chance(isolates):
    # Chance is 0.05, and over 100 strains its standard error is 0.022.
    assert accuracy(isolates, "shuffled", tune=1, trees=50, select="anova", top=20) < 0.10
