import pytest

import speclib
from speclib.chemistry.adducts import parse_adduct

PEAKS = "Num Peaks: 1\n41 999\n"


@pytest.mark.parametrize(
    ("fields", "kinds"),
    [
        ("Spectrum_type: MS2", ["not searchable"]),
        ("PrecursorMZ: 42", ["not searchable"]),
        ("Ionization: EI\nPrecursorMZ: 78", []),
        ("Instrument_type: EI-B\nPrecursorMZ: 78\nSpectrum_type: MS1", []),
        ("Instrument_type: LC-ESI-QQ\nPrecursorMZ: 78", []),
        ("Formula: C6H6\nExactMass: 178.05", ["mass contradicts formula"]),
        ("Formula: C6H6\nExactMass: 78", []),
    ],
)
def test_import_warns_of_what_would_mislead_a_search(imported, fields, kinds):
    _, notes = imported(f"Name: a\n{fields}\n{PEAKS}", prefer_calculated=False)
    assert [note["kind"] for note in notes if note["severity"] == "warning"] == kinds


def test_a_time_in_a_comment_keeps_its_unit(imported):
    [spectrum], _ = imported(f"Name: a\nComments: RT=345 sec other=1 s2\n{PEAKS}")
    assert spectrum["retention_time"] == 5.75


@pytest.mark.parametrize("spelling", ["[M+Ac]-", "[M+AcO]-", "[M+Ac-H]-", "[M-H+Ac]-"])
def test_ac_is_acetate_and_not_actinium(spelling):
    assert parse_adduct(spelling).normal_form == "[M+CH3COO]-"
    assert parse_adduct("[M+NaAc]+") is None


def test_a_mistyped_key_of_a_query_gets_a_warning(sample_store):
    with pytest.warns(speclib.SpeclibWarning, match="Did you mean 'precursor_mz'"):
        sample_store.search({"mz": [78], "intensity": [9], "precursor": 195.09, "own": 1}, "ei")
