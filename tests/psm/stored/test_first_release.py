"""Confidence for data sets as release 1.0.0 stored them."""

import shutil

import pyarrow as pa
import pytest

import speclib
from speclib import SpeclibWarning
from speclib.psm.stored.datasets import DATASETS, write_dataset
from tests.helpers import ROOT, files_in
from tests.psm.builders import RUN1, RUN2, column


@pytest.fixture
def as_stored(store):
    """Store columns as they are, as that release did: lists unsplit, and marks unread."""

    def as_stored(files=("table",), **columns):
        count = len(columns["peptide"])
        usual = {"id_file": ["psm.tsv"] * count, "spectrum_file": ["psm.tsv"] * count}
        usual |= {"spectrum_id": list(map(str, range(count))), "x": list(range(count, 0, -1))}
        rows = pa.table(usual | {"sequence": [x[2:-2] for x in columns["peptide"]]} | columns)
        origin = {"had_decoys": True, "files_without_decoys": [], "source_files": list(files)}
        origin |= {"source_digests": [], "parent": None, "steps": ["import table"]}
        with DATASETS.saving(store._folder, "old", False) as (transaction, stored):
            stored |= write_dataset(transaction, "old", rows.schema, rows.to_batches(), origin)
        return store.psm.open("old")

    return as_stored


def test_its_store_gives_what_a_new_import_gives(tmp_path):
    store = speclib.open(shutil.copytree(ROOT / "tests/release/format-1/store", tmp_path / "old"))
    before, old = files_in(store.path / "data"), store.psm.open("ids")
    new = store.psm.import_files([RUN1, RUN2], "new")
    for options in ({}, {"rescore": True, "save": "saved", "replace": True}):
        assert old.confidence(fdr=0.1, **options) == new.confidence(fdr=0.1, **options)
    for psms, name in ((old, "old.pin"), (new, "new.pin")):
        psms.export(tmp_path / name)
    assert (tmp_path / "old.pin").read_text() == (tmp_path / "new.pin").read_text()
    assert before.items() <= files_in(store.path / "data").items()
    assert store.sql("SELECT count(psm_q_value) FROM psms WHERE dataset = 'ids'")[0][0].as_py() == 0


@pytest.mark.parametrize(
    "accessions",
    [
        ["P1;P2", "rev_P7;P2;P1", "P3", "rev_P4"],
        ["P1(5),P2(7)", "P2(1),P1(9)", "P3(2)", "rev_P4(3)"],
    ],
)
def test_its_lists_of_proteins_are_split(as_stored, store, tmp_path, accessions):
    psms = as_stored(
        peptide=["K.AK.A", "K.CK.A", "K.DK.A", "K.EK.A"],
        accession=accessions,
        is_decoy=[each.startswith("rev_") for each in accessions],
    )
    assert psms.confidence("x >", fdr=1, save="saved")["accepted"].to_pylist() == [3, 3, 2]
    assert column(store.psm.open("saved"), "protein_group") == ["P1;P2", "P1;P2", "P3", "rev_P4"]
    psms.export(tmp_path / "old.pin")
    assert (tmp_path / "old.pin").read_text().splitlines()[1].endswith("\tP1\tP2")
    with pytest.warns(SpeclibWarning, match="are lists, and each counts as one protein"):
        psms.parsimony()


def test_its_marks_are_read(as_stored):
    psms = as_stored(
        peptide=["K.AMK.A", "K.CK.A"],
        peptide_mod=["K.AM[15.9949]K.A", None],
        accession=["P1", "D"],
        is_decoy=[False, True],
    )
    assert psms.modifications().to_pylist() == [{"label": "15.9949", "occurrences": 1}]
    assert column(psms.add_symbol("15.9949", "*"), "peptide_mod") == ["K.AM[15.9949]*K.A", "K.CK.A"]


def test_its_merged_namesakes_are_pointed_out(as_stored):
    columns = {"peptide": ["K.AK.A", "K.CK.A"], "accession": ["P", "D"], "is_decoy": [False, True]}
    with pytest.warns(SpeclibWarning, match="called psm.tsv .* Import them again"):
        as_stored(["a/psm.tsv", "b/psm.tsv"], **columns).confidence("x >")
