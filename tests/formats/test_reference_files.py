"""Real files of many producers, against the values listed beside them."""

import json

import pytest

import speclib
from speclib.chemistry.adducts import parse_adduct
from speclib.curation.splash import splashes
from speclib.support.arrays import flat_peaks
from tests.helpers import reference, rows_of


@pytest.mark.parametrize("folder", ["msp", "msp/cases"])
def test_every_file_reads_as_expected(store, folder, subtests):
    for name, expected in json.loads(reference(folder, "expected.json").read_text()).items():
        with subtests.test(name):
            check_file(store, reference(folder, name), expected)


# The list has the key of the flat SMILES, which no longer replaces the one that the file states.
STATED_KEYS = {"matchms_harmonized.msp": "YASYVMFAVPKPKE-SECBINFHSA-N"}


def check_file(store, path, expected):
    if path.name in STATED_KEYS:
        expected["first"]["inchikey"] = STATED_KEYS[path.name]
    if not expected["spectra"]:
        refusal = expected["refusals"][0]
        with pytest.raises(speclib.SpeclibError, match=f":{refusal['line']}: .*{refusal['why']}"):
            store.import_library(path, "lib", replace=True)
        return
    report = store.import_library(path, "lib", replace=True)
    spectra = rows_of(store.sql("FROM spectra ORDER BY spectrum_no"))
    counts = report.stored, sum(len(each["mz"]) for each in spectra), report.refused
    assert counts == (expected["spectra"], expected["peaks"], expected["refused"])
    refusals = store.sql("FROM import_notes WHERE severity = 'refused'").to_pylist()
    if "refusals" in expected:
        assert [(each["line"], each["kind"]) for each in refusals] == [
            (each["line"], each["why"]) for each in expected["refusals"]
        ]
    first = spectra[0]
    first["base_peak_mz"] = first["mz"][first["intensity"].index(max(first["intensity"]))]
    assert {column: first[column] for column in expected["first"]} == {
        column: pytest.approx(value, abs=0.0001) if isinstance(value, float) else value
        for column, value in expected["first"].items()
    }


@pytest.mark.parametrize("name", ["delimiters.msp", "number_format.msp"])
def test_all_spellings_of_peaks_agree(name):
    spectra = speclib.read_spectra(reference("msp", "mssearchr", name)).select(["mz", "intensity"])
    assert spectra.to_pylist() == spectra.to_pylist()[:1] * len(spectra)


def test_adduct_spellings():
    listed = json.loads(reference("msp", "adducts.json").read_text())
    for each in listed["adducts"]:
        adduct = parse_adduct(each["spelling"])
        assert (adduct and adduct.normal_form) == each["normal"], each
        if adduct:
            assert (adduct.molecules, adduct.charge) == (each["molecules"], each["charge"])
            assert adduct.mz(listed["neutral_mass"]) == pytest.approx(each["mz"], abs=0.00001)


def test_massbank_imports_whole_and_its_splashes_are_reproduced(massbank):
    store, reports = massbank
    counts = {name: (report.stored, report.refused) for name, report in reports.items()}
    assert counts == {"ei": (11_351, 0), "ms2": (95_692, 0), "other": (12_533, 0)}
    assert store.sql("SELECT count(*) AS n FROM peaks")["n"][0].as_py() == 3_978_738
    spectra = store.sql("SELECT accession, splash, mz, intensity FROM spectra")
    stated = zip(spectra["accession"].to_pylist(), spectra["splash"].to_pylist(), strict=True)
    calculated = splashes(flat_peaks(spectra))
    assert [each for each, own in zip(stated, calculated, strict=True) if each[1] != own] == []
