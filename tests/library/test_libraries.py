import dataclasses
import gzip
import hashlib
from functools import partial

import pytest

import speclib
from speclib import SpeclibError
from speclib.library.finding import substructures
from tests.helpers import SAMPLES, files_in, record, rows_of

PEAKS = {"mz": [41, 43], "intensity": [100, 999]}
BAD = "Name: bad\nNum Peaks: 0\n\n"


def names(store):
    return store.sql("SELECT name FROM spectra ORDER BY library, spectrum_no")["name"].to_pylist()


def test_report_and_views(store, write):
    path = write(
        gzip.compress((record("a", Formula="OH2") + BAD + record("b")).encode()), "x.msp.gz"
    )
    report = store.import_library(path, description="mine")
    assert (report.library, report.version, report.stored, report.refused) == ("x", 1, 2, 1)
    assert (report.changes, report.duplicates) == ({"formula replaced": 1}, 1)
    [library] = rows_of(store.sql("FROM libraries"))
    assert (library["spectra"], library["description"]) == (2, "mine")
    assert library["source_files"] == ["x.msp.gz"]
    assert library["source_digests"] == [hashlib.sha256(path.read_bytes()).hexdigest()]
    refused = store.sql("SELECT file, line, name FROM import_notes WHERE severity = 'refused'")
    assert rows_of(refused) == [{"file": "x.msp.gz", "line": 7, "name": "bad"}]
    assert store.sql("FROM peaks WHERE spectrum_no = 2")["intensity"].to_pylist() == [100, 999]


def test_failed_imports_and_dry_runs_change_nothing(store, write, monkeypatch):
    monkeypatch.setattr("speclib.formats.reader._BATCH_RECORDS", 1)
    assert store.import_library(write(record() + BAD), "lib", dry_run=True).refused == 1
    assert not store.path.exists()
    store.import_library(write(record()), "lib")
    before = files_in(store.path)
    for text, options, message in (
        (record(), {"name": "lib"}, "exists already"),
        (record() * 3 + BAD, {"strict": True, "curate": False}, r"(?s)--strict.*msp:16: refused"),
        (BAD, {"name": "lib", "replace": True}, "no spectrum"),
        (record("b"), {"name": "lb", "append": True}, "Did you mean 'lib'"),
        (record("b"), {"name": "a\nb"}, "cannot name a library"),
    ):
        with pytest.raises(SpeclibError, match=message):
            store.import_library(write(text), **options)
    report = store.import_library(write(record("b")), "lib", append=True, dry_run=True)
    assert (report.version, report.stored, report.duplicates) == (None, 1, 1)
    assert files_in(store.path) == before


def test_versions_and_the_hitlists_that_searched_them(store, write):
    store.import_library(write(record("a")), "lib", description="first")
    store.import_library(write(record("b")), "lib", append=True)
    hits = store.search(PEAKS, save="run", comment="why", min_score=5)
    store.import_library(write(record("c")), "lib", replace=True)
    assert names(store) == ["c"]
    store.remove_library("lib")
    assert names(store) == []
    assert store.hits("run") == hits
    joined = """SELECT h.spectrum_no, s.name FROM hits h
        JOIN spectrum_versions s USING (library, library_version, spectrum_no) ORDER BY rank"""
    assert store.sql(joined).to_pydict() == {"spectrum_no": [1, 2], "name": ["a", "b"]}
    assert store.spectrum("lib", 2, version=2)["name"].to_pylist() == ["b"]

    assert store.restore("lib", 2) == 4
    store.import_library(write(record("d")), "lib", append=True)
    assert names(store) == ["a", "b", "d"]
    assert store.search(PEAKS)["spectrum_no"].to_pylist() == [1, 2, 3]
    versions = store.versions("lib").to_pydict()
    assert versions["action"] == ["import", "append", "replace", "restore", "append"]
    assert versions["description"] == ["first"] * 5
    [saved] = rows_of(store.sql("SELECT *, settings ->> 'min_score' AS floor FROM hitlists"))
    assert (saved["library_versions"], saved["comment"], saved["floor"]) == ({"lib": 2}, "why", "5")


def test_a_file_is_not_appended_twice(store, write, tmp_path):
    store.import_library(write(record("a"), "lib/a.msp").parent)
    with pytest.raises(SpeclibError, match=r"already has .* \(as lib/a.msp\)"):
        store.import_library(write(gzip.compress(record("a").encode())), "lib", append=True)
    with pytest.warns(speclib.SpeclibWarning, match="Skipped 1 file"):
        store.import_library(write(record("b"), "lib/b.msp").parent, append=True)
    assert names(store) == ["a", "b"]


def test_hitlists_keep_every_query_and_their_names(sample_store):
    queries = [PEAKS | {"name": "found"}, {"name": "lost", "mz": [999], "intensity": [1]}]
    sample_store.search(queries, "ei", save="run")
    assert sample_store.sql("FROM queries")["name"].to_pylist() == ["found", "lost"]
    with pytest.raises(SpeclibError, match="exists already"):
        sample_store.search(queries, "ei", save="run")
    again = sample_store.search(sample_store.queries("run"), "ei", hits=1, save="run", replace=True)
    assert len(again) == len(sample_store.sql("FROM hits")) == 1
    sample_store.remove_hitlist("run")
    assert len(sample_store.hitlists()) == len(sample_store.sql("FROM hits")) == 0


@pytest.mark.parametrize("name", ["../../up", "it's; DROP", "CON", "β {x} [1]*"])
def test_names_are_only_text(store, write, tmp_path, name):
    path = write(record())
    store.import_library(path, name)
    store.search(PEAKS, name, save=name, where="true")
    assert store.sql("SELECT hitlist, library FROM hits").to_pylist()[0] == {
        "hitlist": name,
        "library": name,
    }
    assert set(tmp_path.iterdir()) == {path, store.path}


def test_find(sample_store, write):
    sample_store.import_library(write(record("100%", Synon="Guaranine", CAS="58-08-2")), "more")

    def found(*arguments, **criteria):
        return sorted(set(sample_store.find(*arguments, **criteria)["name"].to_pylist()))

    assert found("THEO") == ["Theobromine", "Theophylline"]
    assert found("guaran") == found("%") == found(cas="58082") == ["100%"]
    assert found(formula="N4O2C7H8") == found(mass=180.0647, tolerance="5ppm") == found("theo")
    assert found(inchikey="ryyvlzvuvijvgh") == found(precursor_mz=195.09) == ["Caffeine"]
    assert found(splash=sample_store.spectrum("ei", 1)["splash"][0].as_py()) == ["Toluene"]
    assert found("caffeine", "ei", ms_level=2) == []
    with pytest.raises(SpeclibError, match="check digit"):
        found(cas="58-08-3")


@pytest.mark.parametrize("library", ["ei", "msms"])
def test_a_mirror_plot_marks_the_matched_peaks(sample_store, ei_unknowns, msms_unknowns, library):
    queries, options = (
        (ei_unknowns, {}) if library == "ei" else (msms_unknowns, {"match": "hybrid"})
    )
    for hit in sample_store.search(queries, library, save="run", **options).to_pylist()[10:15]:
        lines = sample_store.plot_hit("run", hit["query_no"], hit["rank"]).axes[0].collections
        assert [len(each.get_segments()) for each in lines[1::2]] == [hit["matched_peaks"]] * 2


def test_a_store_with_no_index_searches_and_one_command_builds_them(sample_store, msms_unknowns):
    expected = sample_store.search(msms_unknowns, "msms", match="hybrid")
    with sample_store._folder.writing() as transaction:
        catalog = transaction.catalog
        bare = {key: dataclasses.replace(part, indexes={}) for key, part in catalog.parts.items()}
        transaction.publish(dataclasses.replace(catalog, parts=bare))
    assert sample_store.search(msms_unknowns, "msms", match="hybrid") == expected
    sample_store.reindex()
    for key, part in sample_store._folder.snapshot().catalog.parts.items():
        assert part.indexes.keys() == {*catalog.parts[key].indexes, substructures.INDEX}
    assert sample_store.search(msms_unknowns, "msms", match="hybrid") == expected


def test_a_text_is_no_boolean(sample_store, ei_unknowns):
    path = SAMPLES / "simulated_ei.msp"
    calls = [
        *(
            partial(sample_store.import_library, path, "new", **{name: "False"})
            for name in ("replace", "append", "strict", "dry_run", "curate")
        ),
        partial(sample_store.search, ei_unknowns, save="run", replace="False"),
        partial(sample_store.nist.search, ei_unknowns, overwrite="False"),
        partial(sample_store.gc, dry_run="False"),
    ]
    for call in calls:
        with pytest.raises(SpeclibError, match="must be True or False, not 'False'"):
            call()
