import json

import pytest

import speclib
from tests.formats.samples import GNPS, JSON_FILES, MATCHMS, MONA, MZMINE
from tests.formats.test_other_formats import picked
from tests.helpers import read_with_warnings, rows_of

BARE = {"name": "Ethanol", "precursor_mz": 47.0491, "polarity": "+"}


def one(write, content):
    [spectrum] = rows_of(speclib.read_spectra(write(json.dumps(content))))
    return spectrum


@pytest.mark.parametrize(
    "content",
    [
        *([each] for each in (MONA, GNPS, MATCHMS)),
        MZMINE,
        {"spectra": [MZMINE]},
        {"metadata": BARE, "peaks": MZMINE["signals"]},
        BARE | {"mz": [29.04, 47.05], "intensities": [25, 100]},
        BARE | {"peaks": [{"mz": 29.04, "intensity": 25}, {"mz": 47.05, "intensity": 100}]},
    ],
)
def test_each_dialect_gives_the_same_spectrum(write, content):
    assert picked(one(write, content), "name", "precursor_mz", "ion_mode", "mz", "intensity") == (
        *("Ethanol", 47.0491, "positive", [29.04, 47.05], [25, 100]),
    )


def test_mona(write):
    spectrum = one(write, MONA)
    assert picked(spectrum, "accession", "synonyms", "smiles", "exact_mass", "retention_time") == (
        *("SIM01", ["Spirit"], "CCO", 46.0419, 1.5),
    )
    assert spectrum["extra"] == {"observed inchi": "InChI=1S/CH4/h1H4"}


def test_lists_and_missing_values(write):
    assert picked(one(write, MZMINE), "synonyms", "collision_energy") == (
        *(["Spirit", "Alcohol"], "[20.0, 40.0]"),
    )
    assert picked(one(write, MATCHMS), "retention_index", "extra") == (None, {})
    assert picked(one(write, GNPS), "exact_mass", "smiles") == (None, None)
    assert one(write, {"scans": 7, "peaks": [[1, 2]]})["name"] == "7"
    assert one(write, MZMINE | {"note": "\ud800\0\\u0000"})["extra"] == {"note": "?\\u0000"}


@pytest.mark.parametrize("text", JSON_FILES)
@pytest.mark.parametrize("block", [2, 7, 100])
def test_a_line_may_be_cut_anywhere_and_have_any_length(write, monkeypatch, text, block):
    path = write(text.replace("Ethanol", "β-Éthanol", 1).replace("\n", "\r\n"))
    whole = speclib.read_spectra(path)
    monkeypatch.setattr("speclib.files.text.BLOCK_BYTES", block)
    monkeypatch.setattr("speclib.files.limits.LINE_BYTES", len(json.dumps(MONA)) + 200)
    assert speclib.read_spectra(path) == whole
    assert whole["name"][0].as_py() == "β-Éthanol"


@pytest.mark.parametrize(
    ("peaks", "reason"),
    [
        ("1:2 NaN:3 4:5", "the peak 'NaN:3' is not two numbers"),
        ([[1, None]], "the peak '1:None' is not two numbers"),
        ([[1, 2, 3], [4, 5, 6]], "its peaks are not pairs"),
        ([1, 2], "its peaks are not pairs"),
        ([[1, -2]], "negative"),
        ("null", "it has no peaks"),
    ],
)
def test_bad_peaks_refuse_their_record(write, peaks, reason):
    text = f"{json.dumps(MZMINE)}\n{json.dumps(GNPS | {'peaks_json': peaks})}\n"
    [_], [warning] = read_with_warnings(write(text))
    assert ":2: refused 'Ethanol'" in warning
    assert reason in warning


@pytest.mark.parametrize("indent", [None, 2])
def test_a_damaged_object_is_refused_alone(write, indent):
    texts = [json.dumps(each, indent=indent) for each in (MZMINE, GNPS, MATCHMS)]
    texts[1] = texts[1].replace('"Adduct":', '"Adduct"')
    text = "[\n" + ",\n".join(texts) + "\n]"
    spectra, [warning] = read_with_warnings(write(text))
    line = text[: text.index('"Adduct"')].count("\n") + 1
    assert len(spectra) == 2
    assert f"refused: the JSON is not valid on line {line} (Expecting ':'" in warning


@pytest.mark.parametrize("block", [2, 999])
def test_remarks_and_fences_around_it_are_passed_over(write, monkeypatch, block):
    clean = speclib.read_spectra(write(JSON_FILES[1]))
    monkeypatch.setattr("speclib.files.text.BLOCK_BYTES", block)
    assert speclib.read_spectra(write(f"// [exported\n```json\n{JSON_FILES[1]}\n```")) == clean


def test_damage_within_one_long_line_fails_the_file(write):
    with pytest.raises(speclib.SpeclibError, match=r"a\.json:1: the JSON is not valid"):
        speclib.read_spectra(write(JSON_FILES[0].replace('"id":', "id:"), "a.json"))


@pytest.mark.parametrize(("lost", "left"), [(1, 2), (30, 1)])
def test_a_cut_off_file_is_reported(write, lost, left):
    spectra, [warning] = read_with_warnings(write(JSON_FILES[0][:-lost]))
    assert len(spectra) == left
    assert "the file is cut off" in warning
