"""What a release stored opens, whole. A failure here is never mended by making a store again."""

import json
import shutil

import pytest

import speclib
from tests.contents import EI, EI_UNKNOWNS, MZID, exported, searched
from tests.helpers import files_in, rows_of
from tests.release.stores import HERE, calculated_tables, digest, stored_tables


@pytest.fixture(params=sorted(path.name for path in HERE.glob("format-[0-9]")))
def release(request):
    return HERE / request.param


@pytest.fixture
def store(release, tmp_path):
    return speclib.open(shutil.copytree(release / "store", tmp_path / "store"))


def test_all_that_was_stored_is_read_the_same(release, store):
    expected, found = json.loads((release / "stored.json").read_text()), stored_tables(store)
    for name, table in expected.items():
        assert len(found[name]) == table["rows"] > 0, name
        assert digest(found[name], table["columns"]) == table["sha256"], name
    assert not store.check()
    assert files_in(store.path) == files_in(release / "store")


def roughly(value):
    return pytest.approx(value, rel=1e-6, abs=1e-9) if isinstance(value, float) else value


def test_its_indexes_and_models_give_the_same_results(release, store):
    found = calculated_tables(store)
    for name, rows in json.loads((release / "calculated.json").read_text()).items():
        again = rows_of(found[name].select(list(rows[0])))
        assert again == [{key: roughly(row[key]) for key in row} for row in rows], name


def test_its_old_versions_and_hits_can_be_used(store):
    assert exported(store, "ei", version=2).count(b"Name: Simulated unknown") == 3
    assert all(store.plot_hit(name, 1) for name in ("of an old version", "ei", "msms"))
    assert store.restore("removed", 1) == 3
    assert searched(store, "removed", hits=1)["score"].to_pylist() == [999.5] * 3


def test_it_takes_new_content_beside_the_old(store):
    counts = "SELECT (FROM spectra SELECT count(*)), (FROM hits SELECT count(*))"
    before = rows_of(store.sql(counts))[0].values()
    added = (
        store.import_library(EI, "ms/ms é", append=True).stored,
        len(searched(store, "ei", save="a")),
    )
    assert list(rows_of(store.sql(counts))[0].values()) == list(
        map(sum, zip(before, added, strict=True))
    )
    store.psm.import_files(MZID, "new")
    store.maldi.train("set", "new", label="species", model="fast", folds=2, group="strain")
    assert len(store.sql("SELECT DISTINCT dataset FROM psms")) == 3
    assert "freed" in store.gc(grace_hours=0)["outcome"].to_pylist()
    assert not store.check()


def test_its_libraries_can_be_identified_against_and_edited(store):
    unknowns = speclib.read_spectra(EI_UNKNOWNS)
    before, spectra = store.identify(unknowns, "ei"), exported(store, "ei")
    version, number = (before[name][0].as_py() for name in ("library_version", "spectrum_no"))
    store.edit_spectra("ei", number, set={"name": "Corrected"})
    store.delete_spectra("ei", where="name = 'β-Simulène'")
    assert searched(store, "ei", hits=1)["name"][0].as_py() == "Corrected"
    assert store.identify(unknowns, "ei")["name"][0].as_py() == "Corrected"
    assert store.diff("ei", version)["change"].to_pylist() == ["edited", "deleted"]
    assert len(store.sql("FROM spectra WHERE library = 'ei'")) == spectra.count(b"Name: ") - 1
    store.restore("ei", version)
    store.gc(grace_hours=0)
    assert exported(store, "ei") == spectra and not store.check()
