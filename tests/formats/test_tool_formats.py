"""SDF, mzSpecLib, and the files of AMDIS, MS-DIAL and SIRIUS."""

import json
import logging

import pytest

import speclib
from tests.formats.samples import ELU, JSON_FILES, MAT, MOL, MZSPECLIB, SDF, SIRIUS
from tests.formats.test_other_formats import picked
from tests.helpers import read_with_warnings, reference, rows_of

TEXTS = {"elu": ELU, "mat": MAT, "ms": SIRIUS, "sdf": SDF * 2, "mzspeclib": MZSPECLIB}
TEXTS |= {f"json{at}": text for at, text in enumerate(JSON_FILES)}


@pytest.fixture
def read(write):
    return lambda text, **options: rows_of(speclib.read_spectra(write(text), **options))


def test_real_files_have_the_counted_spectra_and_peaks(store, subtests):
    for name, expected in json.loads(reference("formats", "expected.json").read_text()).items():
        with subtests.test(name):
            report = store.import_library(reference("formats", name), "lib", replace=True)
            [peaks] = store.sql("SELECT count(*) AS n FROM peaks")["n"].to_pylist()
            assert {"spectra": report.stored, "peaks": peaks} == expected
            assert report.refused == 0


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_encodings_and_line_ends_change_nothing(read, name, encoding, end):
    assert read(TEXTS[name].replace("\n", end).encode(encoding)) == read(TEXTS[name])


@pytest.mark.parametrize("name", ["elu", "mat", "sdf", "mzspeclib"])
def test_a_record_that_lacks_its_last_peaks_is_refused(write, name):
    whole = TEXTS[name] * 2
    last = {"elu": "(77,", "mat": "119.0502", "sdf": "45 510", "mzspeclib": "244.17"}[name]
    spectra, [warning] = read_with_warnings(write(whole[: whole.rindex(last)]))
    assert len(spectra) == len(speclib.read_spectra(write(whole))) - 1
    assert "refused" in warning


def test_elu_has_peaks_and_no_elution_profile(read):
    first, second = read(ELU)
    assert picked(first, "name", "retention_time", "retention_index", "kind") == (
        *("Component 1, scan 210", 6.85, 1105.2, "ei"),
    )
    assert picked(first, "mz", "intensity", "annotation") == (
        *([41, 55, 69, 140], [180, 32, 999, 60], [None, "N0.4", None, "B0.0"]),
    )
    assert second["mz"] == [77]


@pytest.mark.parametrize(
    "text",
    [
        MAT,
        MAT.replace("MSTYPE", "\nMSTYPE"),
        MAT.replace("2\n163.0401\t9000\n164.0435\t880", "0"),
        MAT.replace("PRECURSORTYPE: [M-H]-", "IONTYPE: Negative"),
    ],
)
def test_mat_gives_the_fragments(read, text):
    for spectrum in (spectra := read(text * 2)):
        assert picked(spectrum, "name", "ms_level", "precursor_mz", "ion_mode", "mz") == (
            *("Feature 12", 2, 163.0401, "negative", [93.0346, 119.0502]),
        )
    assert len(spectra) == 2


def test_an_isotope_pattern_passes_neither_for_fragments_nor_for_ei(write):
    alone = MAT[: MAT.index("MSTYPE: MS2")]
    [spectrum], [warning] = read_with_warnings(
        write(f"{alone}MSTYPE: MS2\nNum Peaks: 0\n\n{alone}")
    )
    assert picked(spectrum, "kind", "mz") == ("ms1", [163.0401, 164.0435])
    assert ":1: refused 'Feature 12': it has no peaks" in warning


def test_sirius(read, caplog):
    with caplog.at_level(logging.INFO, "speclib"):
        low, high, base = read(SIRIUS)
    assert picked(low, "name", "precursor_mz", "exact_mass", "ion_mode", "ms_level") == (
        *("Acid N", 163.0401, None, "negative", 2),
    )
    assert picked(low, "retention_time", "collision_energy", "mz", "annotation") == (
        *(3.2, "20", [93.0346, 119.0502], [None, "loss of CO2"]),
    )
    assert picked(high, "collision_energy", "mz", "smiles") == ("40", [93.0346], low["smiles"])
    assert low["smiles"].startswith("OC(=O)")
    assert (low["extra"], high["extra"]) == (
        {"feature_id": "12"},
        {"feature_id": "12", "scan": "7"},
    )
    assert picked(base, "name", "ion_mode", "formula", "retention_time") == (
        *("Base", "positive", None, None),
    )
    assert "left out 1 MS1 spectrum" in caplog.text


def test_sirius_candidates_and_unknown_adducts_fill_no_column(imported):
    text = SIRIUS.replace("C9H8O3", "C9H8O3 C8H4O4").replace("[M - H]-", "[M+?]-")
    (spectrum, *_), _ = imported(text.replace("#smiles", "# smiles"))
    assert picked(spectrum, "formula", "adduct", "ion_mode") == (None, None, "negative")


def test_a_sirius_compound_with_only_isotopes_is_refused(write):
    spectra, [warning] = read_with_warnings(write(SIRIUS.replace(">ms2", ">ms1merged")))
    assert len(spectra) == 2
    assert ":22: refused 'Base': it has no MS/MS spectrum" in warning


@pytest.mark.parametrize(
    "text",
    [SDF, SDF.replace("Ethanol\n", "\n\n"), SDF.replace(">  <NAME>", "M  END\n> 1 <NAME> (7)")],
)
def test_sdf(imported, text):
    [spectrum], notes = imported(text)
    assert picked(spectrum, "name", "synonyms", "cas", "retention_time", "mz") == (
        *("Ethyl alcohol", ["Spirit", "Alcohol, ethyl"], "64-17-5", 1.5, [31, 45]),
    )
    assert picked(spectrum, "smiles", "inchikey") == ("CCO", "LFQSCWFLJHTTHZ-UHFFFAOYSA-N")
    assert (spectrum["extra"]["flow rate"], notes) == ("2 mL/min", [])


def test_sdf_with_an_msp_record_and_a_title(read):
    [spectrum] = read(f"{MOL}M  END\n> <MASS SPECTRUM>\nMW: 46\nNum Peaks: 2\n31 9; 45 5;\n\n$$$$")
    assert picked(spectrum, "name", "mw", "mz") == ("Ethanol", 46, [31, 45])


def test_a_title_may_be_a_number_and_the_drawing_empty(read):
    assert read(SDF.replace("Ethanol", "5280343"))[0]["smiles"] == "CCO"
    empty = SDF.replace(MOL, "No Structure\n\n\n  0  0  0  0  0  0  0  0  0  0\nM  END\n")
    index = "<EXPERIMENTAL RI MEDIAN/DEVIATION/#DATA>\nSemiStdNP=427/19/6"
    [spectrum] = read(empty.replace("<CASNO>\n64175", index))
    assert picked(spectrum, "smiles", "retention_index") == (None, 427)


def test_a_stated_structure_outranks_the_drawing(read):
    assert read(SDF.replace("<CASNO>\n64175", "<SMILES>\nOCC"))[0]["smiles"] == "OCC"


def test_a_drawn_double_bond_does_not_overrule_the_stated_key(imported):
    atoms = [(0, 0), (1.3, 0.75), (2.6, 0), (3.9, 0.75)]
    lines = ["", "", "", "  4  3  0  0  0  0  0  0  0  0999 V2000"]
    lines += [f"{x:10.4f}{y:10.4f}    0.0000 C   0  0" for x, y in atoms]
    drawn = SDF.replace(MOL, "\n".join([*lines, "  1  2  1  0", "  2  3  2  0", "  3  4  1  0\n"]))
    keyed = drawn.replace("<CASNO>\n64175", "<INCHIKEY>\nIAQRGUVFOMOMEM-ARJAWSKDSA-N")
    (trans, cis), _ = imported(drawn + keyed)
    assert trans["smiles"] == "C/C=C/C"
    assert picked(cis, "smiles", "inchikey") == ("CC=CC", "IAQRGUVFOMOMEM-ARJAWSKDSA-N")


def test_a_bad_mol_block_is_reported_in_our_words(write, capfd):
    [spectrum], [warning] = read_with_warnings(write(SDF.replace("  2  3  1", "  2  9  1")))
    assert spectrum["smiles"] is None
    assert warning.endswith("its mol block is not a valid structure")
    assert capfd.readouterr().err == ""


def test_mzspeclib(read):
    acid, peptide = read(MZSPECLIB)
    assert picked(acid, "name", "ion_mode", "collision_energy", "retention_time", "formula") == (
        *("Acid N", "negative", "30 eV", 3.2, "C9H8O3"),
    )
    assert picked(acid, "intensity", "annotation") == ([400, 999], [None, "p-CO2/0.1ppm"])
    assert acid["extra"] == {"batch": "May 2", "analyte 2 formula": "C8H4O4"}
    assert picked(peptide, "name", "ion_mode", "collision_energy", "precursor_mz") == (
        *("PEPK/2", "positive", "45", 235.634),
    )
    assert peptide["extra"]["charge"] == "2"


def test_a_decoy_is_no_library_spectrum(write):
    decoy = "MS:1003072|spectrum origin type=MS:1003193|shuffle-and-reposition decoy spectrum"
    text = MZSPECLIB.replace("<Spectrum=2>", f"<Spectrum=2>\n{decoy}")
    [spectrum], [warning] = read_with_warnings(write(text))
    assert spectrum["name"] == "Acid N"
    assert ":29: refused 'PEPK/2': it is a decoy" in warning
