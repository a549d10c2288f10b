"""Runs and files that have one name."""

import pytest

from speclib import SpeclibWarning
from tests.psm.builders import column, item, mzid, result
from tests.psm.formats.engine_files import TABLES

pytestmark = pytest.mark.filterwarnings("ignore:.*no column")
PLAIN = "spectrum_id,peptide,accession,is_decoy\n7,AK,P1,false\n9,CK,D1,true\n"


def searched(location, evidences=("e1", "e2")):
    return mzid(result(item(evidences=evidences))).replace("C:\\runs\\a.mgf", location)


def runs(psms):
    return list(dict.fromkeys(column(psms, "spectrum_file")))


def test_runs_in_different_folders_stay_apart(read):
    with pytest.warns(SpeclibWarning, match=r"all called a\.mgf") as caught:
        psms = read(searched("/x/1/raw/a.mgf"), searched("D:\\2\\raw\\a.mgf"), searched("/x/b.mgf"))
    assert runs(psms) == ["1/raw/a.mgf", "2/raw/a.mgf", "b.mgf"]
    advised = str(caught[0].message).split("'")[-2].split("=")
    assert runs(psms.add_column(*advised)) == ["a.mgf", "b.mgf"]


@pytest.mark.parametrize("other", ["file:///C:/runs/a.mgf", "C:/runs/x/../a.mgf", "a.mgf"])
def test_one_place_is_one_run_however_it_is_written(read, other):
    assert runs(read(searched("C:\\runs\\a.mgf"), searched(other))) == ["a.mgf"]


def test_targets_and_decoys_may_each_have_a_copy_of_the_run(read):
    assert runs(read(searched("/t/a.mgf", ["e1"]), searched("/d/a.mgf", ["e2"]))) == ["a.mgf"]


def test_tables_of_one_name_stay_apart(store, write):
    paths = [write(PLAIN.replace("AK", x), f"study/{x}/psm.tsv") for x in ("AK", "GK")]
    for given in (paths, paths[0].parents[1]):
        psms = store.psm.import_files(given, "study", replace=True)
        assert runs(psms) == ["AK/psm.tsv", "GK/psm.tsv"]
        assert column(psms, "id_file") == column(psms, "spectrum_file")


def test_bare_names_in_different_folders_stay_apart(store, write):
    paths = [write(TABLES["MaxQuant"].replace("120", x), f"{x}/msms.txt") for x in "12"]
    with pytest.warns(SpeclibWarning, match="all called run"):
        assert runs(store.psm.import_files(paths, "study")) == ["1/run", "2/run"]


def test_an_appended_namesake_stays_apart(store, write):
    store.psm.import_files(write(PLAIN, "a/psm.tsv"), "tables")
    for folder in "GH":
        path = write(PLAIN.replace("AK", f"{folder}K"), f"{folder}/psm.tsv")
        psms = store.psm.import_files(path, "tables", append=True)
    assert runs(psms) == ["psm.tsv", "2/psm.tsv", "3/psm.tsv"]
    store.psm.import_files(write(searched("/x/a.mgf")), "runs")
    with pytest.warns(SpeclibWarning, match="stay apart as y/a.mgf"):
        psms = store.psm.import_files(write(searched("/y/a.mgf")), "runs", append=True)
    assert runs(psms) == ["a.mgf", "y/a.mgf"]


def test_appended_decoys_join_their_targets(store, write):
    with pytest.warns(SpeclibWarning, match="no decoys"):
        store.psm.import_files(write(searched("/x/a.mgf", ["e1"])), "runs")
    psms = store.psm.import_files(write(searched("/x/a.mgf", ["e2"])), "runs", append=True)
    assert runs(psms) == ["a.mgf"]


def test_runs_that_are_named_in_a_tables_ids(read):
    text = PLAIN.replace("\n7,", "\nx.7.7.2,").replace("\n9,", "\nmzspec:PXD0:y:scan:7,")
    assert runs(read(text)) == ["x", "y"]
