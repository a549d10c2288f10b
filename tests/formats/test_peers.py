"""Another program reads what `export` writes. `make test-peers` installs it."""

import socket

import pytest

import speclib
from tests.helpers import SAMPLES, record, reference

importing = pytest.importorskip("matchms.importing", reason="run by `make test-peers`")


@pytest.mark.filterwarnings("ignore:.*is longer than the")
@pytest.mark.parametrize("ending", ["msp", "mgf"])
@pytest.mark.parametrize("source", ["samples", "real"])
def test_matchms_reads_the_export(store, write, tmp_path, ending, source):
    files = [SAMPLES / "simulated_msms.msp", write(record(peaks=[(41, '5 "b: 1"'), (43, 1e-7)]))]
    if source == "real":
        files = [
            path
            for path in sorted(reference("msp").glob("*.*"))
            if path.suffix[1:] not in "json md"
        ]
    store.import_library(files, "lib")
    store.export("lib", tmp_path / f"out.{ending}")
    load = getattr(importing, f"load_from_{ending}")
    theirs = [
        (each.get("compound_name"), each.get("precursor_mz"), list(each.mz), list(each.intensities))
        for each in load(str(tmp_path / f"out.{ending}"))
    ]
    ours = store.sql("SELECT name, precursor_mz, mz, intensity FROM spectra").to_pylist()
    assert theirs == [tuple(row.values()) for row in ours]


def test_mzspeclib_reads_the_export(store, write, tmp_path, monkeypatch):
    # It tries to download the PSI-MS vocabulary, and then takes its own copy.
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: [])
    mzspeclib = pytest.importorskip("mzspeclib", reason="run by `make test-peers`")
    odd = record(peaks=[(41, '5 "b: 1"'), (43, 1e-7)], Comments='"a=b"', Formula="HCl")
    store.import_library([SAMPLES / "simulated_msms.msp", write(odd)], "lib")
    store.export("lib", path := tmp_path / "out.mzSpecLib.txt")
    theirs = [
        (each.name, [peak[0] for peak in each.peak_list], [peak[1] for peak in each.peak_list])
        for each in mzspeclib.SpectrumLibrary(filename=str(path))
    ]
    ours = store.sql("SELECT name, mz, intensity FROM spectra").to_pylist()
    assert theirs == [tuple(row.values()) for row in ours]


@pytest.mark.parametrize("name", ["simulated_msms.msp", "simulated_msms_unknowns.mgf"])
def test_matchms_spectra_are_taken_as_they_are(sample_store, name):
    load = getattr(importing, f"load_from_{name[-3:]}")
    ours, compared = speclib.read_spectra(SAMPLES / name), ["name", "score", "query_precursor_mz"]
    hits = sample_store.search(load(str(SAMPLES / name)))
    assert hits.select(compared) == sample_store.search(ours).select(compared)
    assert sample_store.import_library(load(str(SAMPLES / name)), "new").kinds["msms"] == len(ours)
