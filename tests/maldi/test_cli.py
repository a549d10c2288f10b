import csv
import io
import json
import subprocess
import sys

import pytest

from speclib import maldi
from speclib.maldi.options import STAGES, names_of
from speclib.support.options import flag
from speclib_cli.maldi.group import maldi_group
from tests.helpers import ROOT
from tests.maldi.builders import LABELS, LIBRARY, QUICK, SPECIES, UNKNOWNS

TRAIN = ["maldi", "train", "sim", "--label", "species", "--trees", 20, "--folds", 2, "--tune", 1]


def rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_from_import_to_a_call(run, tmp_path):
    imported = run("maldi", "import", LIBRARY, "--labels", LABELS, "--name", "sim")
    assert imported.stdout == "Stored 24 spectra in 'sim'.\n"
    trained = run(*TRAIN, "--group", "strain", "--model", "rf", "--name", "m", "--format", "json")
    assert json.loads(trained.stdout) == [
        {"metric": metric, "mean": 1, "sd": 0}
        for metric in ("accuracy", "kappa", "f1", "adjusted_rand", "mcc")
    ]
    called = run("maldi", "predict", "m", UNKNOWNS, "--save", "p", "--format", "csv")
    assert called.stderr == "Saved as 'p'.\n"
    assert list(rows(called)[0]) == ["file", "predicted", *SPECIES]
    assert [row["predicted"] for row in rows(called)] == SPECIES
    assert run("maldi", "predictions", "p", "--format", "csv").stdout == called.stdout

    assert "keep each 'strain' together" in run(*TRAIN, "--name", "n", "--node-sizes", "2,3").stderr
    both = ["m", LIBRARY, "--with", "n", "--labels", LABELS, "--confusion", "--format", "csv"]
    assert [row[SPECIES[0]] for row in rows(run("maldi", "predict", *both))] == ["8", "0", "0"] * 4
    chosen = run("maldi", "select", "sim", "--label", "species", "--top", 3, "--format", "csv")
    assert len(rows(chosen)) == 3
    assert len(rows(run("maldi", "matrix", "sim", "--average", "strain", "--format", "csv"))) == 12
    for at, words in enumerate(
        [("show", "sim", 2), ("models", "m"), ("models", "m", "--confusion")]
    ):
        run("maldi", *words, "--plot", tmp_path / f"{at}.svg")
        assert "<svg" in (tmp_path / f"{at}.svg").read_text()
    for kind, name in [("set", "sim"), ("model", "n"), ("prediction", "p")]:
        assert f"\n{name} " in run("maldi", f"{kind}s").stdout
        run("maldi", "remove", kind, name)
        assert f"\n{name} " not in run("maldi", f"{kind}s").stdout


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["predict", "m", UNKNOWNS], 1, "There is no MALDI model 'm'"),
        (["predict", "m", UNKNOWNS, "--combine", "vote"], 2, "at least one more"),
        (["import", LIBRARY, "--labels", "absent.csv", "--name", "x"], 1, "absent.csv: cannot be"),
        (["matrix", "sim", "--bin-tolerance", "0.002"], 2, "a number and a unit"),
        (["select", "sim", "--label", "species", "--sizes", "1.5"], 2, "whole numbers"),
        (["select", "sim", "--label", "species", "--group", "strain"], 2, "use --average"),
        (["train", "sim", "--label", "strain", "--group", "strain", "--name", "m"], 2, "cannot be"),
        (["show", "sim", 1, "--mz-min", 9000, "--plot", "x.png"], 2, "must be below --mz-max"),
        (["show", "sim", 25, "--plot", "x.png"], 1, "from 1 to 24"),
    ],
)
def test_failures_give_one_message(run, lab, words, code, message):
    failed = run("maldi", *words, code=code)
    assert failed.stdout == ""
    assert message in failed.stderr


def test_the_calls_never_overwrite_the_labels(run, write):
    labels = write(LABELS.read_bytes(), "labels.csv")
    failed = run("maldi", "predict", "m", LIBRARY, "--labels", labels, "-o", labels, code=2)
    assert "would overwrite" in failed.stderr


def test_every_option_is_on_the_command_line_and_in_the_manual():
    flags = {each for option in maldi_group.commands["train"].params for each in option.opts}
    manual = (ROOT / "docs" / "maldi.md").read_text()
    for name in map(flag, names_of(*STAGES)):
        assert name in flags
        assert f"`{name}" in manual


def test_the_manual_lists_every_public_name(store):
    manual = (ROOT / "docs" / "maldi.md").read_text()
    members = [name for name in dir(store.maldi) if not name.startswith("_")]
    assert [name for name in (*members, *maldi.__all__) if f"`{name}(" not in manual] == []


def without(modules, store, *words):
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({modules}));"
        "from speclib_cli.__main__ import run; run()"
    )
    command = [sys.executable, "-c", script, "--store", store.path, *words]
    return subprocess.run(command, capture_output=True, text=True)


def test_without_the_extra_listing_works_and_the_rest_says_what_to_install(lab, store):
    lab.train("sim", "m", label="species", **QUICK)
    extra = ["sklearn", "scipy", "xgboost", "pywt", "threadpoolctl"]
    assert SPECIES[0] in without(extra, store, "maldi", "models", "m", "--confusion").stdout
    assert "24" in without(extra, store, "sql", "SELECT spectra FROM maldi_sets").stdout
    failed = without(extra, store, "maldi", "predict", "m", UNKNOWNS)
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert 'pip install ".[maldi]"' in failed.stderr


def test_predicting_runs_no_scikit_learn(lab, store):
    for kind in ("rf", "linear", "nnet", "svm"):
        lab.train("sim", kind, label="species", model=kind, **QUICK)
    words = ["rf", UNKNOWNS, "--with=linear", "--with=nnet", "--with=svm", "--combine=vote"]
    # Importing scikit-learn imports this module, and so would fail.
    done = without(["sklearn.base"], store, "maldi", "predict", *words, "--format=csv")
    assert [row["predicted"] for row in rows(done)] == SPECIES
