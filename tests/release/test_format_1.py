"""A store of release 1.0.0 gets kinds with no new import. That release wrote format-1-kinds."""

import json
import shutil

import pytest

import speclib
from tests.contents import exported
from tests.helpers import files_in, rows_of
from tests.release.stores import HERE

FOLDER = HERE / "format-1-kinds"
SPECTRA = FOLDER / "simulated_kinds.msp"
KINDS = ["ei", "ei", "ei", "ms1", "ms1", "msms", "msms", "msms"]

pytestmark = pytest.mark.filterwarnings("ignore:No hits for 1 query with MS/MS but no precursor")


@pytest.fixture
def old(tmp_path):
    return speclib.open(shutil.copytree(FOLDER / "store", tmp_path / "old"))


def answers(store):
    queries = speclib.read_spectra(SPECTRA)
    searches = ({}, {"match": "hybrid"}, {"where": "kind <> 'ms1'"}, {"tolerance": "0.5Da"})
    return [
        *(rows_of(store.search(queries, **options)) for options in searches),
        rows_of(store.sql("FROM spectra")),
        rows_of(store.sql("SELECT ei_spectra, msms_spectra, ms1_spectra FROM libraries")),
        rows_of(store.find("precursor")),
        rows_of(store.spectrum("mixed", 5)),
        exported(store, "mixed"),
    ]


def test_it_answers_as_a_new_import_does(old, store):
    store.import_library(SPECTRA, "mixed")
    expected = answers(store)
    assert [row["kind"] for row in expected[4]] == KINDS
    assert answers(old) == expected
    assert files_in(old.path) == files_in(FOLDER / "store")

    old.reindex()
    assert answers(old) == expected
    old.gc(grace_hours=0)
    assert answers(speclib.open(old.path)) == expected
    assert json.loads((old.path / "catalog.json").read_text())["format_version"] == 2
    assert not old.check()


def test_old_and_new_hitlists_and_parts_share_the_views(old, write):
    old.import_library(write(SPECTRA.read_text() + "\n"), "mixed", append=True)
    new = old.search(speclib.read_spectra(SPECTRA), save="new", columns="adduct")
    assert old.hits("run").schema == new.schema
    assert old.queries("run").drop_columns("query_file") == old.queries("new").drop_columns(
        "query_file"
    )
    for view in ("spectra", "queries"):
        assert old.sql(f"SELECT kind FROM {view}")["kind"].to_pylist() == KINDS * 2
    files = old.sql("SELECT DISTINCT hitlist, query_file FROM hits ORDER BY 1")
    assert files["query_file"].to_pylist() == [SPECTRA.name, None]
    # That release searched this query as MS/MS.
    assert old.plot_hit("run", 3)
