"""The engines' real files, and small inputs on which release 1.0.0 went wrong."""

import json
import re
import shlex

import numpy as np
import pyarrow as pa
import pytest

import speclib
from speclib.psm import marks, masses
from speclib.psm.confidence.features import features_of
from tests.helpers import reference
from tests.psm.builders import column

pytestmark = pytest.mark.filterwarnings("ignore::speclib.SpeclibWarning")


@pytest.fixture(scope="module")
def tide(tmp_path_factory):
    paths = [reference("psm", "engines", f"tide_{side}.txt.gz") for side in ("target", "decoy")]
    return speclib.open(tmp_path_factory.mktemp("tide")).psm.import_files(paths, "tide")


def test_tide_by_its_main_score(tide):
    assert tide.confidence()["accepted"].to_pylist()[:2] == [5753, 4960]


def test_tide_rescored_keeps_more_than_mokapot(tide):
    psms, peptides, _ = tide.confidence(rescore=True)["accepted"].to_pylist()
    assert (psms > 6059, peptides > 5308) == (True, True)


def test_tide_with_shuffled_labels(tide, store):
    rows = tide.to_arrow().drop_columns("id_file")
    matches = zip(column(tide, "spectrum_id"), column(tide, "sequence"), strict=True)
    numbers = np.unique([" ".join(each) for each in matches], return_inverse=True)[1]
    labels = pa.array((np.random.default_rng(0).random(len(rows)) < 0.5)[numbers])
    rows = rows.set_column(rows.column_names.index("is_decoy"), "is_decoy", labels)
    found = store.psm.import_table(rows, "shuffled").confidence(rescore=True)
    assert found["accepted"].to_pylist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("name", "matches", "rows"),
    [
        ("comet.txt", 100, 207),
        ("fragpipe_psm.tsv", 5, 7),
        ("maxquant_msms.txt", 5, 5),
        ("msfragger.pepxml.gz", 99, 99),
        ("msgf.tsv", 114, 325),
        ("sage.tsv", 1, 1),
    ],
)
def test_the_masses_follow_from_the_sequences_and_modifications(store, name, matches, rows):
    found = store.psm.import_files(reference("psm", "engines", name), "real").to_arrow().to_pylist()
    assert len(found) == rows
    assert len({(row["spectrum_id"], row["sequence"], row["charge"]) for row in found}) == matches
    for row in found:
        shifts = (float(label) for label, _ in marks.entries_of(row["modification"]))
        mz = (masses.peptide_mass(row["sequence"]) + sum(shifts)) / row["charge"] + masses.PROTON
        assert row["calculated_mz"] == pytest.approx(mz, abs=5e-4)


def test_a_pin_file_of_unnamed_features(store):
    psms = store.psm.import_files(reference("psm", "engines", "features.pin.gz"), "pin")
    single, rescored = (psms.confidence(rescore=x)["accepted"][0].as_py() for x in (False, True))
    assert (len(psms), sum(column(psms, "is_decoy"))) == (10_000, 4698)
    assert rescored > single > 400
    assert "sequence_length" not in [each.name for each in features_of(psms._rows)]


# By a case's first file: what its commands must say, and then its target and decoy PSMs.
CASES = {
    "lower_ranks.mzid": ("psm confidence counts one|Write > after it", 4, 1),
    "separate/targets.tsv": ("FDR is too high. Use psm confidence", 4, 1),
    "protein_lists.tsv": ("SSGDWIPK,P1\n", 3, 1),
    "mixed_list.tsv": ("P2,false\nP2,false", 3, 1),
    "shared_target_decoy.mzid": ("psm confidence counts one", 3, 1),
    "flanks.mzid": ("psm confidence counts one", 1, 1),
    "same_name/control.mzid": ("accessions,control/fraction1.mzML,treated/fraction1.mzML", 2, 2),
    "same_table_name/control/psm.tsv": ("treated/psm.tsv,psm,2,1,1", 2, 2),
    "runs_in_spectrum_id.mzid": ("(?s)has no unit.*accessions,control.raw,treated.raw", 2, 1),
    "rank_from_zero.mzid": ("AGLDEFVK,5.0\nscan=2,1,TYNQEVLR,4.0\n", 2, 0),
    "mod_labels.mzid": (r"(?s)occurrences\n15.994915,2\npeptide_mod.*HVEM\*.*GM\*", 2, 1),
    "label_targets_only.pin": ("psm,3,3,0,", None, None),
    "standard.pin": ("3 PSMs", 2, 1),
    "ragged.pin": ("4 accessions", 2, 1),
    "msms.txt": ("3 PSMs", 2, 1),
    "short_rows.tsv": ("Warning: short_rows.tsv:2: the last cells", 2, 1),
    "tiny.pep.xml": (r"--decoy-regex '\^rev_'", None, None),
    "label_signed.pin": ("2 PSMs", 1, 1),
    "marks_in_table.tsv": ("15.9949,1", 1, 1),
    "repeated_terms.mzid": ('"rt_seconds": 120.0.*1:99.9:2:true.*2:50.0:3', None, None),
}


@pytest.mark.parametrize("name", CASES)
def test_the_faults_of_the_first_release(run, store, monkeypatch, name):
    monkeypatch.chdir(folder := reference("faults", "psm"))
    cases = json.loads((folder / "expected.json").read_text())
    said, targets, decoys = CASES[name]
    own = [case for case in cases if case["files"][0] == name]
    assert own
    for case in own:
        output = "".join(run(*shlex.split(line)[1:]).output for line in case["commands"])
        assert re.search(said, output)
        if targets is not None:
            found = store.psm.open("c").confidence(fdr=1, save="kept", replace=True)
            kept_decoys = store.psm.open("kept").fdr(level="psm")["decoys"][0].as_py()
            assert (found["accepted"][0].as_py(), kept_decoys) == (targets, decoys)
