import numpy as np
import pyarrow as pa
import pytest
from scipy.optimize import minimize

from speclib import SpeclibWarning
from speclib.psm.confidence import linear_model, rescoring, sample
from speclib.psm.confidence.features import features_of
from speclib.psm.confidence.matches import read_matches
from speclib.support import feedback
from tests.psm.builders import column
from tests.psm.confidence.simulated import search


@pytest.fixture
def rescored(store):
    """Rescore a table, and return the number of PSMs with the remarks."""

    def rescored(table, **options):
        psms = store.psm.import_table(table, "search", replace=True)
        with feedback.listening(said := feedback.Collector()):
            found = psms.confidence(rescore=True, **options)
        assert said.warnings == []
        return found["accepted"][0].as_py(), " ".join(said.remarks)

    return rescored


def replaced(table, name, values):
    return table.set_column(table.column_names.index(name), name, pa.array(values))


def test_it_gains_and_says_how(rescored, store):
    count, said = rescored(search(1))
    single = store.psm.open("search").confidence()["accepted"][0].as_py()
    assert count > 1.2 * single
    assert f"keeps {count:,} PSMs ({count / single - 1:+.1%})" in said
    assert f"'xcorr >', keeps {single:,}" in said
    weights = dict(each.split() for each in said.rpartition("deviations: ")[2][:-1].split(", "))
    assert float(weights["xcorr"]) > 1 > 0.5 > abs(float(weights["noise"]))
    assert float(weights["mass_error"]) + float(weights["ln_mass_error"]) < -1


def test_the_order_of_the_rows_does_not_matter(rescored):
    table = search(2)
    assert rescored(table.take(np.random.default_rng(0).permutation(len(table)))) == rescored(table)


def test_shuffled_labels_leave_nothing(rescored):
    table = search(3)
    labels = np.random.default_rng(0).permutation(table["is_decoy"].to_numpy())
    assert rescored(replaced(table, "is_decoy", labels))[0] == 0


def test_a_spectrums_score_does_not_depend_on_its_own_labels(store, monkeypatch):
    """Exchanging the labels within one fold must leave that fold's scores as they were."""
    monkeypatch.setattr(rescoring, "_REPEATS", 1)
    psms = store.psm.import_table(search(4), "search")
    matches = read_matches(psms._rows, "'a'")
    taken, start = sample.sample_of(matches, features_of(psms._rows)), matches.scores("xcorr")
    usable, in_fold = (
        np.ones(len(taken.features), bool),
        rescoring._fold_of(taken.spectrum_keys, 0, 0) == 0,
    )
    before = rescoring._learn(matches, taken, usable, start, 0).scores
    taken.candidates.is_decoy[in_fold & (start < 3)] ^= True
    after = rescoring._learn(matches, taken, usable, start, 0).scores
    assert np.array_equal(before[in_fold], after[in_fold])
    assert not np.any(before[~in_fold] == after[~in_fold])


def test_the_best_single_score_is_used_if_it_keeps_more(rescored):
    count, said = rescored(search(5), score="(truth = 'right')::INTEGER + noise / 100 >")
    assert f"keeps {count:,}, so that score is used" in said
    count, said = rescored(search(5, spectra=40), score="noise >", fdr=0.1)
    assert count > 10
    assert "Too few targets stand out from the decoys to learn from" in said
    assert "so the score is 'noise >'" not in said


def test_nothing_from_an_earlier_analysis_is_a_feature(made):
    banned = [
        *("Label", "MS-GF:QValue", "MS-GF:PepQValue", "spectrum_q", "percolator q-value", "PEP"),
        *("posterior_error", "Probability", "sage_discriminant_score", "mokapot score", "psm_id"),
        *("psm_q_value", "confidence_score", "posterior_error_probability", "percolator:score"),
        *("scan number(s)", "Protein Start", "ExpMass", "calc_neutral_mass", "isDecoyHit", "FDR"),
    ]
    plain = ["PepLen", "sequest:PeptideSp", "lnExpect", "NegLog10PValue", "delta_cn", "dM"]
    logged = ["MS-GF:SpecEValue", "combined p-value", "Expectation", "exact_pvalue"]
    psms = made(**{name: [0.1, 0.2, 0.3] for name in banned + plain + logged}, gap=[1, 2, None])
    names = [each.name for each in features_of(psms._rows) if each.column]
    assert names == plain + [f"-log10({name})" for name in logged]


def test_a_column_that_gives_the_label_away_is_left_out(rescored, store):
    table = search(6)
    honest, _ = rescored(table)
    giveaway = table["is_decoy"].to_numpy() + table["noise"].to_numpy() / 10
    psms = store.psm.import_table(table.append_column("x", pa.array(giveaway)), "leaky")
    with pytest.warns(SpeclibWarning, match="Rescoring leaves out x:"):
        assert psms.confidence(rescore=True)["accepted"][0].as_py() == honest


def test_a_large_search_is_learnt_from_a_sample(rescored, store, monkeypatch):
    whole, _ = rescored(search(7))
    monkeypatch.setattr(sample, "_MOST_MATCHES", 3000)
    count, said = rescored(search(7), save="saved")
    assert ("Weights" in said, count) == (True, pytest.approx(whole, rel=0.05))
    assert len(set(column(store.psm.open("saved"), "spectrum_id"))) == 4000


def test_gaps_and_wild_values_do_no_harm(rescored):
    table = search(8)
    ions = table["ions"].to_numpy().copy()
    ions[:3], ions[3::50] = [np.inf, -1e300, 1e300], np.nan
    assert rescored(replaced(table, "ions", ions))[0] == pytest.approx(rescored(table)[0], rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_newtons_method_finds_the_plain_minimum(seed, monkeypatch):
    monkeypatch.setattr(linear_model, "_MOST_MULTIPLICATIONS", 1000)
    draw = np.random.default_rng(seed)
    lines = draw.normal(size=(4, 300))
    is_positive = lines[0] * 3 + draw.normal(size=300) * seed > 0

    def loss(weights):
        margins = np.where(is_positive, 1, -1) * (weights @ lines)
        return np.logaddexp(0, -margins).sum() + weights @ weights / 2

    found = linear_model.fit(lines, is_positive, draw.normal(size=4) * 5)
    assert loss(found) == pytest.approx(minimize(loss, np.zeros(4)).fun, abs=0.02)
