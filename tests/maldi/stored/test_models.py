import json
import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest

import speclib
from sample_libs.make_maldi_samples import MARKER_MZ, SHARED_MZ
from speclib import SpeclibError, maldi
from speclib.maldi.models import validation
from speclib_schema import maldi as schemas
from tests.helpers import files_in, rows_of
from tests.maldi.builders import (
    LABELS,
    LIBRARY,
    QUICK,
    SPECIES,
    UNKNOWNS,
    as_text,
    spectrum,
    warned,
)


def train(lab, name="m", **options):
    scores = lab.train("sim", name, **{"label": "species"} | QUICK | options)
    return {row["metric"]: row["mean"] for row in scores.to_pylist()}


@pytest.mark.parametrize(
    "options",
    [
        {"model": "rf", "tune": 2, "metric": "f1", "sampling": "smote", "smote_percent": 50},
        {"model": "linear", "tune": 2, "preset": "ultra", "normalize": "none", "select": "limma"},
        {"model": "nnet", "select": "anova", "top": 9, "sampling": "up"},
        {
            "model": "svm",
            "tune": 2,
            "select": "kruskal",
            "top": 9,
            "sampling": "down",
            "repeats": 2,
        },
        {"model": "xgb", "folds": 4},
        {"model": "fast"},
        {"model": "rf", "average": "file", "folds": 4},
        {
            "model": "linear",
            "mz": [2310, 2650],
            "noise": "supersmoother",
            "snr": 2.5,
            "max_widenings": 0,
        },
    ],
)
def test_each_model_learns_the_planted_mz(strains, options):
    assert min(train(strains, replace=True, **options).values()) > 0.85
    calls = strains.predict("m", UNKNOWNS)
    assert calls["predicted"].to_pylist() == SPECIES
    if options["model"] == "fast":
        assert calls.column_names == ["file", "predicted", "p_not_in_DB", "r_squared", "aic_margin"]
        assert min(calls["r_squared"].to_pylist()) > 0.9
        assert min(calls["aic_margin"].to_pylist()) > 10
    else:
        assert calls.column_names == ["file", "predicted", *SPECIES]
        assert np.sum(calls.columns[2:], axis=0) == pytest.approx(1)


def test_selection_finds_the_markers_in_a_set_and_in_a_model(lab, store):
    markers = sorted(mz for each in MARKER_MZ.values() for mz in each)
    best = lab.select("sim", label="species", average="strain")["mz"].to_pylist()[:9]
    assert sorted(best) == pytest.approx(markers, rel=1e-3)
    train(lab, select="limma", top=9)
    used = store.sql("SELECT mz FROM maldi_model_mz WHERE selected ORDER BY mz")
    assert used["mz"].to_pylist() == pytest.approx(markers, rel=1e-3)


def test_no_fold_learns_from_the_strains_that_it_holds_out(lab, store, monkeypatch):
    seen, learn = [], validation.learn

    def spy(labelled, *others):
        seen.append({each.name.rpartition("_")[0] for each in labelled.samples})
        return learn(labelled, *others)

    monkeypatch.setattr(validation, "learn", spy)
    train(lab, folds=4)
    everything, *by_fold = seen
    held_out = rows_of(store.sql("FROM maldi_held_out"))
    assert (len(everything), len(held_out), len(by_fold)) == (12, 24, 4)
    for fold, strains in enumerate(by_fold, 1):
        own = {row["file"].rpartition("_")[0] for row in held_out if row["fold"] == fold}
        assert own == everything - strains


def test_meaningless_labels_score_at_chance_only_with_grouped_folds(strains):
    options = {"label": "coin", "model": "linear", "snr": 12, "folds": 6}
    grouped = train(strains, "grouped", **options)["accuracy"]
    assert grouped < 0.65
    assert train(strains, "leaky", group=False, **options)["accuracy"] > grouped + 0.1


def test_results_depend_on_neither_threads_nor_company(lab):
    train(lab, "one", preset="ultra", normalize="none")
    train(lab, "two", preset="ultra", normalize="none", threads=2)
    together = lab.predict("one", [UNKNOWNS, LIBRARY], threads=2).drop_columns("file")
    assert lab.predict("two", UNKNOWNS / "unknown2.txt.gz").drop_columns("file") == together[1:2]


def test_doubtful_queries_are_flagged_and_hopeless_ones_get_no_call(lab, store, write, tmp_path):
    train(lab, snr=12, max_widenings=0)
    alpha = spectrum(peaks=SHARED_MZ + MARKER_MZ[SPECIES[0]])
    write(as_text(alpha), "q/1-good.txt")
    write(as_text(spectrum(peaks=SHARED_MZ[:3])), "q/2-stranger.txt")
    write(as_text(maldi.Spectrum("", alpha.mz[:900], alpha.intensity[:900])), "q/3-short.txt")
    write(as_text(spectrum(peaks=(2060,))), "q/4-unmatched.txt")
    write(as_text(spectrum(peaks=())), "q/5-blank.txt")
    write("", "q/6-empty.txt")
    with warned() as warnings:
        calls = lab.predict("m", tmp_path / "q", save="p")
    assert [call is None for call in calls["predicted"].to_pylist()] == [False] * 3 + [True] * 3
    assert calls[SPECIES[0]].null_count == 3
    doubts = [" ".join(each) for each in store.sql("FROM maldi_calls")["warnings"].to_pylist()]
    assert doubts[0] == ""
    words = ["unlike every class", "does not cover", "no peak at any m/z", "no peak above", "empty"]
    for word, doubt in zip(words, doubts[1:], strict=True):
        assert word in doubt
        assert word in " ".join(warnings)
    assert lab.calls("p") == calls
    train(lab, "f", model="fast", snr=12)
    with warned():
        assert lab.predict("f", tmp_path / "q" / "5-blank.txt")["predicted"].to_pylist() == [None]


def test_ensembles_and_saved_calls(lab, store):
    train(lab, "a")
    train(lab, "b", model="linear", baseline="tophat")
    calls = lab.predict(["a", "b"], LIBRARY, labels=LABELS, save="p")
    assert calls["method"].to_pylist() == ["a", "b", "comb_fisher", "max_vote"] * 24
    assert calls["predicted"] == calls["actual"]
    assert calls[SPECIES[0]].to_pylist()[1::4] == lab.predict("b", LIBRARY)[SPECIES[0]].to_pylist()
    fisher = lab.predict(["a", "b"], LIBRARY, combine="fisher")
    assert fisher[SPECIES[0]].to_pylist() == calls[SPECIES[0]].to_pylist()[2::4]
    lab.remove_model("a")
    assert lab.calls("p") == calls
    assert (
        rows_of(store.sql("FROM maldi_calls"))[0]["scores"] == calls.select(SPECIES).to_pylist()[0]
    )
    train(lab, "f", model="fast")
    with pytest.raises(SpeclibError, match="no probabilities to combine"):
        lab.predict(["b", "f"], UNKNOWNS)


def test_a_model_is_plain_parquet_that_works_from_a_copy_without_its_set(lab, store, tmp_path):
    train(lab)
    before = lab.predict("m", UNKNOWNS)
    lab.remove_set("sim")
    copy = speclib.open(shutil.copytree(store.path, tmp_path / "copy"))
    files = files_in(copy.path)
    assert copy.maldi.predict("m", UNKNOWNS) == before
    assert files_in(copy.path) == files
    for path in copy.path.glob("data/*"):
        assert not any("binary" in str(kind) for kind in pq.read_schema(path).types)


def test_training_inherits_the_imports_processing_unless_a_preset_is_named(store):
    store.maldi.import_set(LIBRARY, "sim", labels=LABELS, snr=5, baseline="tophat")
    train(store.maldi, "a", snr=6)
    train(store.maldi, "b", preset="default")
    settings = map(json.loads, store.maldi.models()["settings"].to_pylist())
    assert [(each["snr"], each["baseline"]) for each in settings] == [(6, "tophat"), (3, "snip")]


def test_training_warns_of_gaps_and_lone_groups(store, write):
    text = (
        LABELS.read_text()
        .replace(",alpha2", ",alpha1")
        .replace("Simulatus alpha,alpha3", ",alpha3")
    )
    with warned() as warnings:
        store.maldi.import_set(LIBRARY, "sim", labels=write(text.replace(",alpha4", ",alpha1")))
        scores = train(store.maldi, folds=99)
    assert any("Left out 2 spectra with no 'species'" in each for each in warnings)
    assert any("single group in 'strain' for 1 class: Simulatus alpha" in each for each in warnings)
    assert scores["accuracy"] == 16 / 22
    assert store.maldi.confusion("m")[SPECIES[0]].to_pylist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"label": "speces"}, "Did you mean 'species'"),
        ({"group": "species"}, "cannot be the --label"),
        ({"average": "species"}, "would mix groups"),
        ({"top": 3}, "--top goes with --select"),
        ({"distance": "heom"}, "--distance goes with --sampling smote"),
        ({"mz": [9000]}, "No spectrum has a peak"),
    ],
)
def test_training_refuses(lab, options, message):
    with pytest.raises(SpeclibError, match=message):
        train(lab, **options)
    assert len(lab.models()) == 0


def test_names_are_replaced_only_on_request_and_newer_models_are_refused(lab, monkeypatch):
    train(lab)
    with pytest.raises(SpeclibError, match="Use --replace"):
        train(lab)
    with monkeypatch.context() as patch:
        patch.setattr(schemas, "MODEL_FORMAT", schemas.MODEL_FORMAT + 1)
        train(lab, model="linear", replace=True)
    assert lab.models()["kind"].to_pylist() == ["linear"]
    with pytest.raises(SpeclibError, match="Upgrade speclib"):
        lab.predict("m", UNKNOWNS)


def test_plots_show_the_data(lab):
    train(lab, select="limma", top=9)
    axes = lab.plot_spectrum("sim", 1, model="m").axes[0]
    marked = {line.get_label(): line.get_xdata() for line in axes.lines}["peak at a selected m/z"]
    assert marked == pytest.approx(MARKER_MZ[SPECIES[0]], rel=1e-3)
    (raw,) = lab.plot_spectrum("sim", 1, raw=True, mz_min=3000, mz_max=4000).axes[0].lines
    assert (raw.get_xdata().min(), raw.get_xdata().max()) == pytest.approx((3000, 4000), abs=4)
    assert [text.get_text() for text in lab.plot_confusion("m").axes[0].texts] == ["8"] * 3
    assert lab.plot_scores("m").axes[0].get_xticklabels()[1].get_text() == "kappa"
