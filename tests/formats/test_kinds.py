"""The kind of a spectrum, and that nothing changes it afterwards."""

import pyarrow as pa
import pytest

import speclib
from tests.helpers import record, rows_of

CASES = [
    ({}, "ei"),
    ({"Spectrum_type": "MS2"}, "msms"),
    ({"Spectrum_type": "MS3", "Instrument_type": "GC-EI-QQ"}, "msms"),
    ({"PrecursorMZ": 99}, "msms"),
    ({"PrecursorMZ": 99, "Ionization": "ESI"}, "msms"),
    ({"PrecursorMZ": 99, "Instrument_type": "GC-APCI-QTOF"}, "msms"),
    ({"PrecursorMZ": 99, "Instrument_type": "GC-EI-Q"}, "ei"),
    ({"PrecursorMZ": 99, "Instrument": "Q Exactive GC Orbitrap"}, "ei"),
    ({"PrecursorMZ": 99, "Ion_mode": "EI+"}, "ei"),
    ({"PrecursorMZ": 99, "Comments": "Electron impact, 70 eV"}, "ei"),
    ({"PrecursorMZ": 99, "Spectrum_type": "MS1"}, "ei"),
    ({"Formula": "C9H16O", "Precursor_type": "[M]+"}, "ei"),
    ({"Spectrum_type": "MS", "Instrument_type": "LC-ESI-QTOF", "PrecursorMZ": 99}, "ms1"),
    *(({"Instrument_type": text}, "ms1") for text in ("CI-B", "GC-FI-TOF", "FD-B", "SI-BE")),
    ({"Ion_mode": "ESI-"}, "ms1"),
    ({"Ionization mode": "nci"}, "ms1"),
    ({"ION_SOURCE": "apci"}, "ms1"),
    ({"Comments": '"ionization=MALDI"'}, "ms1"),
    ({"Comments": "measured by positive CI with methane"}, "ms1"),
    ({"Method": "Chemical ionisation"}, "ms1"),
    ({"name": "Alanine; LC-ESI-Q; MS"}, "ms1"),
    ({"Instrument": "5975 EI/CI", "Ionization": "CI"}, "ms1"),
    ({"Instrument": "5975 EI/CI"}, "ei"),
    ({"name": "CI Pigment Red", "Comments": "SMILES=CI NCI-C56133", "Authors": "Desi Fab"}, "ei"),
    ({"Spectrum_type": "MS2", "Spectrum_kind": "EI"}, "ei"),
]
TEXT = "".join(record(**fields) for fields, _ in CASES)
KINDS = [kind for _, kind in CASES]


def stored_kinds(store, library):
    rows = store.sql("SELECT kind FROM spectra WHERE library = ? ORDER BY spectrum_no", [library])
    return rows["kind"].to_pylist()


# Few records, many, and so many that the reader takes its fast path.
@pytest.mark.parametrize("copies", [1, 60, 200])
def test_a_kind_follows_from_what_the_record_states(write, copies):
    assert speclib.read_spectra(write(TEXT * copies))["kind"].to_pylist() == KINDS * copies


@pytest.mark.parametrize("ending", ["msp", "mgf", "parquet"])
@pytest.mark.parametrize("kind", [None, "ms1"])
def test_curation_and_export_keep_the_kind(store, write, tmp_path, ending, kind):
    expected = [kind] * len(KINDS) if kind else KINDS
    report = store.import_library(write(TEXT), "first", kind=kind)
    assert report.changes["precursor calculated"] == 1
    assert report.kinds == {name: expected.count(name) for name in ("ei", "msms", "ms1")}
    [listed] = rows_of(store.libraries())
    assert {name: listed[f"{name}_spectra"] for name in report.kinds} == report.kinds

    store.export("first", path := tmp_path / f"out.{ending}")
    store.import_library(path, "second")
    assert stored_kinds(store, "first") == stored_kinds(store, "second") == expected
    for queries in (speclib.read_spectra(path), store.sql("FROM spectra WHERE library = 'first'")):
        store.search(queries, algorithm="identity", save="run", replace=True)
        assert store.queries("run")["kind"].to_pylist() == expected


def test_a_precursor_added_after_reading_makes_a_query_msms(store, write):
    store.import_library(write(record("ei") + record("msms", PrecursorMZ=99)), "lib")
    read = speclib.read_spectra(write(record()))
    at = read.column_names.index("precursor_mz")
    as_table = read.set_column(at, "precursor_mz", pa.array([99.0]))
    for query in (as_table, read.to_pylist()[0] | {"precursor_mz": 99}):
        assert store.search(query)["name"].to_pylist() == ["msms"]
    chosen = {"mz": [41, 43], "intensity": [1, 9], "precursor_mz": 99, "kind": "ei"}
    assert store.search(chosen)["name"].to_pylist() == ["ei"]
    with pytest.warns(speclib.SpeclibWarning, match="not one of ei"):
        assert store.search(chosen | {"kind": 7})["name"].to_pylist() == ["msms"]
