import subprocess
import sys

import pytest

import speclib
from tests.helpers import record, rows_of

ETHANOL = {
    "smiles": "CCO",
    "inchi": "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3",
    "inchikey": "LFQSCWFLJHTTHZ-UHFFFAOYSA-N",
    "formula": "C2H6O",
    "exact_mass": pytest.approx(46.041865, abs=1e-6),
}


def kinds(notes):
    return sorted(note["kind"] for note in notes)


@pytest.mark.parametrize("column", ["smiles", "inchi"])
def test_identifiers_follow_from_either_structure(imported, column):
    [spectrum], notes = imported(record(**{column: ETHANOL[column]}, ExactMass=46.0419))
    assert {name: spectrum[name] for name in ETHANOL} == ETHANOL
    assert notes == []


def test_what_is_replaced_is_kept_and_noted(imported):
    wrong = record("x", SMILES="OCC", Formula="C2H5", ExactMass=46.07, Adduct="M+H", InChI="1S/bad")
    spectra, notes = imported(record("fine") + wrong + wrong.replace(": x", ": y"))
    for spectrum in spectra[1:]:
        assert spectrum["extra"] == {
            "stated_inchi": "InChI=1S/bad",
            "stated_formula": "C2H5",
            "stated_exact_mass": "46.07",
            "stated_adduct": "M+H",
        }
        assert (spectrum["smiles"], spectrum["formula"]) == ("OCC", "C2H6O")
        assert spectrum["precursor_mz"] == pytest.approx(47.049141, abs=1e-6)
    assert {(n["name"], n["line"], n["spectrum_no"], n["severity"]) for n in notes} == {
        ("x", 6, 2, "changed"),
        ("y", 16, 3, "changed"),
    }
    assert len(notes) == 10

    [spectrum], _ = imported(wrong, prefer_calculated=False)
    assert (spectrum["formula"], spectrum["exact_mass"]) == ("C2H5", 46.07)
    assert spectrum["inchikey"] == ETHANOL["inchikey"]


def test_no_curate_reads_fields_and_nothing_more(imported):
    text = record(Comments="SMILES=C1C Formula=OH2", Adduct="M+H")
    [spectrum], notes = imported(text, curate=False)
    assert [spectrum[name] for name in ("smiles", "formula", "adduct")] == ["C1C", "OH2", "M+H"]
    assert [spectrum[name] for name in ("exact_mass", "precursor_mz", "splash")] == [None] * 3
    assert notes == []


def test_the_first_valid_structure_wins(imported):
    [spectrum], _ = imported(record(SMILES="C C O", Comments='"computed SMILES=CCO"'))
    assert (spectrum["smiles"], spectrum["extra"]["stated_smiles"]) == ("CCO", "C C O")


def test_the_inchi_wins_over_another_smiles(imported):
    [spectrum], notes = imported(record(SMILES="COC", InChI=ETHANOL["inchi"]))
    assert (spectrum["smiles"], spectrum["inchikey"]) == ("COC", ETHANOL["inchikey"])
    assert kinds(notes) == ["SMILES contradicts InChI"]


@pytest.mark.parametrize(
    ("fields", "formula", "mass"),
    [
        ({"SMILES": "[2H]C([2H])([2H])O"}, "CHD3O", 35.045045),
        ({"InChI": "InChI=1S/CH4O/c1-2/h2H,1H3/i1D3"}, "CHD3O", 35.045045),
        ({"Formula": "CD3OH"}, "CHD3O", 35.045045),
        ({"SMILES": "[13CH3]O", "Formula": "CH4O"}, "CH4O", 33.029570),
        ({"SMILES": "C[N+](C)(C)CCO"}, "C5H14NO", 104.107539),
        ({"SMILES": "CC(=O)[O-].[Na+]"}, "C2H3NaO2", 82.003074),
        ({"SMILES": "*CO", "Formula": "C2H6O"}, "C2H6O", 46.041865),
    ],
)
def test_labels_ions_and_salts(imported, fields, formula, mass):
    [spectrum], _ = imported(record(**fields))
    assert (spectrum["formula"], spectrum["exact_mass"]) == (formula, pytest.approx(mass, abs=2e-6))


def test_neutralizing(imported):
    text = record(SMILES="CC[NH3+]", Adduct="[M]+", PrecursorMZ=46.0651)
    text += record(SMILES="CC[NH3+]", Adduct="[M]+") + record(SMILES="C[N+](C)(C)C", Adduct="[M]+")
    (*amines, quaternary), _ = imported(text, neutralize=True)
    for amine in amines:
        assert (amine["smiles"], amine["formula"], amine["adduct"]) == ("CCN", "C2H7N", "[M+H]+")
        assert amine["precursor_mz"] == pytest.approx(46.0651, abs=1e-4)
        assert (amine["extra"]["neutralized"], amine["extra"]["stated_smiles"]) == (
            "true",
            "CC[NH3+]",
        )
    assert (quaternary["adduct"], quaternary["extra"]) == ("[M]+", {})


@pytest.mark.parametrize(
    ("fields", "options", "adduct"),
    [
        ({"PrecursorMZ": 47.049}, {}, "[M+H]+"),
        ({"PrecursorMZ": 47.049, "Adduct": "nonsense"}, {}, "[M+H]+"),
        ({"PrecursorMZ": 47.049, "Ion_mode": "N"}, {}, None),
        ({"PrecursorMZ": 47.049}, {"guess_adducts": False}, None),
        ({"PrecursorMZ": 47.049}, {"adducts": ["M+Na"]}, None),
        ({"PrecursorMZ": 47.055}, {}, None),
        ({"PrecursorMZ": 47.055}, {"adduct_tolerance": 0.01}, "[M+H]+"),
        ({"PrecursorMZ": 46.0419}, {}, None),
        ({"PrecursorMZ": 46.0419, "Ion_mode": "P"}, {}, "[M]+"),
        ({"PrecursorMZ": 53.057}, {}, "[M+Li]+"),
        ({"PrecursorMZ": 53.057}, {"adducts_from_file": False}, None),
    ],
)
def test_guessing_adducts(imported, monkeypatch, fields, options, adduct):
    monkeypatch.setattr("speclib.formats.reader._BATCH_RECORDS", 1)
    text = record(Formula="C2H6O", **fields) + record("later", Adduct="M+Li")
    assert imported(text, **options)[0][0]["adduct"] == adduct


def test_a_stated_precursor_is_kept_and_flagged_if_it_contradicts(imported):
    stated = [47.0491, 47, 47.1, 48.05, 47.09]
    text = "".join(record(Formula="C2H6O", Adduct="[M+H]+", PrecursorMZ=mz) for mz in stated)
    spectra, notes = imported(text + record(Formula="C2H6O", Adduct="[M+H]+", MSLevel=1))
    assert [each["precursor_mz"] for each in spectra] == [*stated, None]
    assert [(note["spectrum_no"], note["kind"]) for note in notes] == [
        (number, "precursor contradicts adduct") for number in (4, 5)
    ]


def test_splash(imported):
    stated = "splash10-0000-0000000000-" + "0" * 20
    peaks = [(102, 3), (100, 1), (101, 2)]
    text = record(peaks=peaks) + record(Splash=stated) + record(peaks=peaks, Splash="splash10-x")
    known = "splash10-0udi-0900000000-f5bf6f6a4a1520a35d4f"
    assert [each["splash"] for each in imported(text)[0]] == [known, stated, known]
    assert imported(text, calculate_splash=False)[0][0]["splash"] is None


def test_workers_give_the_same_from_a_script_with_no_main_guard(store, write):
    chains = [f"{'C' * (n % 25 + 1)}O{'C' * (n // 25)}N" for n in range(400)]
    library = write("".join(record(SMILES=smiles) for smiles in chains))
    script = f"""import speclib
print("started")
speclib.open({str(store.path)!r}).import_library({str(library)!r}, "parallel", threads=2)"""
    done = subprocess.run([sys.executable, write(script, "run.py")], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\n", "")
    store.import_library(library, "serial", threads=1)
    query = "SELECT * EXCLUDE (library) FROM spectra WHERE library = ? AND inchikey IS NOT NULL"
    parallel, serial = (rows_of(store.sql(query, [name])) for name in ("parallel", "serial"))
    assert len(parallel) == 400
    assert parallel == serial


@pytest.mark.parametrize(
    "options",
    [{"adducts": ["M+Foo"]}, {"curate": False, "neutralize": True}, {"adduct_tolerance": -1}],
)
def test_impossible_options(imported, options):
    with pytest.raises(speclib.SpeclibError, match=r"adduct|neutralize"):
        imported(record(), **options)


@pytest.mark.parametrize(
    ("smiles", "stated", "stored"),
    [
        ("CC(N)C(=O)O", "QNAYBMKLOCPYGJ-REOHCLBHSA-N", "QNAYBMKLOCPYGJ-REOHCLBHSA-N"),
        ("C[C@@H](N)C(=O)O", "QNAYBMKLOCPYGJ-REOHCLBHSA-N", "QNAYBMKLOCPYGJ-UWTATZPHSA-N"),
        ("C[C@H](N)C(=O)O", "QNAYBMKLOCPYGJ-UHFFFAOYSA-N", "QNAYBMKLOCPYGJ-REOHCLBHSA-N"),
        ("CC(N)C(=O)O", "QNAYBMKLOCPYGJ-UHFFFAOYNA-N", "QNAYBMKLOCPYGJ-UHFFFAOYSA-N"),
        ("CCO", "QNAYBMKLOCPYGJ-REOHCLBHSA-N", "LFQSCWFLJHTTHZ-UHFFFAOYSA-N"),
    ],
)
def test_a_key_with_stereochemistry_survives_only_its_flat_skeleton(
    imported, smiles, stated, stored
):
    [spectrum], _ = imported(record(SMILES=smiles, InChIKey=stated))
    assert spectrum["inchikey"] == stored
    assert spectrum["extra"].get("stated_inchikey") == (None if stated == stored else stated)
