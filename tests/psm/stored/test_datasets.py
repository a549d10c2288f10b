import hashlib
import shutil

import pytest

import speclib
from speclib import SpeclibError, SpeclibWarning
from tests.helpers import files_in
from tests.psm.builders import FASTA, RUN1, RUN2, column, table


def test_a_saved_step_records_its_origin_and_leaves_its_parent(store, samples):
    before = files_in(store.path)
    chain = samples.filter("charge = 2").correct_isotopes().parsimony()
    wanted, original = chain.to_arrow(), samples.to_arrow()
    assert files_in(store.path) == before
    assert chain.save("child").to_arrow() == wanted
    assert store.psm.open("sim").to_arrow() == original
    child, parent = store.psm.datasets().to_pylist()
    assert (child["parent"], parent["parent"], child["rows"]) == ("sim", None, len(wanted))
    assert child["steps"][1:] == ["filter charge = 2", "correct-isotopes", "parsimony"]
    assert child["source_digests"][0] == hashlib.sha256(RUN1.read_bytes()).hexdigest()
    assert [child[n] for n in ("psms", "peptides", "accessions")] == chain.fdr()["n"].to_pylist()
    with pytest.raises(SpeclibError, match="exists already"):
        chain.save("sim")
    chain.save("sim", replace=True)
    assert samples.to_arrow() == original
    store.psm.remove("sim")
    with pytest.raises(SpeclibError, match="no data set 'sim'"):
        store.psm.open("sim")
    assert store.psm.open("child").to_arrow() == wanted


def test_appending_equals_importing_together(store, samples, write):
    store.psm.import_files(RUN1, "grown")
    assert store.psm.import_files(RUN2, "grown", append=True).to_arrow() == samples.to_arrow()
    before = files_in(store.path)
    with pytest.raises(SpeclibError, match="cut off"):
        store.psm.import_files(write(RUN1.read_bytes()[:-50]), "grown", append=True)
    with pytest.raises(SpeclibError, match="Use --append to add to it"):
        store.psm.import_files(RUN1, "grown")
    assert files_in(store.path) == before
    with pytest.warns(SpeclibWarning, match="more than once"):
        store.psm.import_files(RUN2, "grown", append=True)


def test_views_join_data_sets_whose_types_differ(store, samples):
    numbers = store.psm.import_table(table(x=[10, 9], site=["a", "b"]), "numbers")
    store.psm.import_table(table(x=["a", "b"]), "texts")
    marked = samples.filter("NOT is_decoy").add_symbol("79.966331", "*")
    sites = marked.map_sites(FASTA).save("sites")
    assert column(numbers.filter("x > 9"), "x") == [10]
    found = store.sql("SELECT dataset, count(*), count(site) FROM psms GROUP BY 1 ORDER BY 1")
    assert found.columns[1].to_pylist() == [2, len(samples), len(sites), 2]
    assert found.columns[2].to_pylist() == [0, 0, len(sites), 0]
    assert column(numbers, "param_site") == ["a", "b"]
    with pytest.raises(SpeclibError, match=r"'x' is list.*Give it another name"):
        samples.add_column("x", "[1]").save("lists")
    assert store.sql("FROM psms").column_names[:2] == ["dataset", "id_file"]
    assert store.sql("SELECT rows FROM psm_datasets ORDER BY name")[0] == found.columns[1]


def test_views_exist_with_no_data_set(store, samples):
    store.psm.remove("sim")
    assert len(store.sql("FROM psms")) == len(store.sql("FROM psm_datasets")) == 0


def test_a_copied_store_works_under_an_odd_path(store, samples, tmp_path):
    copy = shutil.copytree(store.path, tmp_path / "it's [1]" / "charge=9")
    assert speclib.open(copy).psm.open("sim").to_arrow() == samples.to_arrow()


def test_every_step_takes_no_rows(samples, tmp_path):
    empty = samples.filter("false").save("empty")
    chain = empty.assess_cleavage("lys-c").correct_isotopes().recalibrate().parsimony()
    chain = chain.add_q_values("charge >").remap_accessions({"a": "b"})
    assert chain.fdr()["n"].to_pylist() == [0, 0, 0]
    assert len(chain.spectral_counts()) == len(chain.modifications()) == 0
    chain.report(tmp_path / "empty.html")
