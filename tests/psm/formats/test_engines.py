import io

import pyarrow.csv
import pytest
from pyteomics import mass

from speclib import SpeclibError, SpeclibWarning
from speclib.files import limits, xml_stream
from speclib.psm import marks, masses
from speclib.psm.formats import pepxml
from speclib.psm.formats.engines import ENGINES
from speclib.support import feedback
from tests.psm.builders import column
from tests.psm.formats.engine_files import CALCULATED_MZ, DECOY_MZ, PEPXML, TABLES

FILES = TABLES | {"pepXML": PEPXML}
PIN = TABLES["Percolator PIN"]
MAIN_SCORES = {
    "Sage": "sage_discriminant_score >",
    "Percolator PIN": "lnExpect <",
    "FragPipe": "Expectation <",
    "MSFragger": "expectscore <",
    "MaxQuant": "Score >",
    "Comet": "e-value <",
    "Tide": "xcorr score >",
    "MS-GF+": "SpecEValue <",
    "pepXML": "expect <",
}


def test_every_engine_has_a_file():
    assert list(TABLES) == [engine.name for engine in ENGINES]


@pytest.mark.parametrize("engine", FILES)
def test_each_engine_gives_the_same_matches(read, engine):
    psms = read(FILES[engine])
    first, second, decoy = psms.to_arrow().to_pylist()
    assert (first["accession"], second["accession"]) == ("P1", "P2")
    assert column(psms, "is_decoy") == [False, False, True]
    assert column(psms, "sequence") == ["AMDEK", "AMDEK", "SGLTR"]
    assert column(psms, "spectrum_id") == ["7", "7", "9"]
    assert column(psms, "charge") == [2, 2, 2]
    assert column(psms, "modified") == [True, True, False]
    [run] = set(column(psms, "spectrum_file"))
    assert run.removesuffix(".mzML") == ("in1" if engine == "MSFragger" else "run")
    entries = [(round(float(x), 4), at) for x, at in marks.entries_of(second["modification"])]
    assert entries == [(42.0106, "0"), (15.9949, "2")]
    assert first["calculated_mz"] == pytest.approx(CALCULATED_MZ, abs=1e-5)
    assert decoy["calculated_mz"] == pytest.approx(DECOY_MZ, abs=1e-5)
    assert first["ppm_error"] == pytest.approx(2, abs=0.01)
    has_time = engine not in ("Percolator PIN", "MSFragger", "Tide")
    assert first.get("rt_seconds") == (90 if has_time else None)
    with feedback.listening(said := feedback.Collector()):
        assert psms.confidence(fdr=1)["accepted"].to_pylist() == [1, 1, 1]
    assert (said.warnings, MAIN_SCORES[engine] in said.remarks[0]) == ([], True)


@pytest.mark.parametrize("engine", ["Tide", "MS-GF+"])
def test_each_protein_has_its_own_flanks(read, engine):
    assert column(read(TABLES[engine]), "peptide") == ["K.AMDEK.A", "R.AMDEK.-", "R.SGLTR.-"]


@pytest.mark.parametrize("engine", FILES)
def test_printed_rows_import_again(read, run, store, tmp_path, engine):
    names = ["spectrum_file", "spectrum_id", "peptide", "accession", "is_decoy", "modification"]
    rows = read(FILES[engine]).to_arrow(names)
    run("psm", "filter", "read", "-o", tmp_path / "rows.tsv")
    assert store.psm.import_files(tmp_path / "rows.tsv", "again").to_arrow(names) == rows


def test_an_engines_table_with_typed_columns(read, store):
    options = pyarrow.csv.ParseOptions(delimiter="\t")
    typed = pyarrow.csv.read_csv(io.BytesIO(TABLES["Sage"].encode()), parse_options=options)
    names = ["spectrum_id", "accession", "is_decoy", "experimental_mz", "rt_seconds"]
    assert store.psm.import_table(typed, "sage").to_arrow(names) == read(TABLES["Sage"]).to_arrow(
        names
    )


def test_mappings_and_an_expression_still_apply(read):
    mapped = {"accession": "Proteins", "spectrum_id": "ScanNr", "is_decoy": "Label"}
    assert column(read(PIN, columns=mapped), "is_decoy") == [False, False, True]
    assert column(read(PIN, decoy_regex="P2"), "is_decoy") == [False, True, False]
    assert column(read(TABLES["MaxQuant"], decoy_regex="^REV__"), "is_decoy") == [
        False,
        False,
        True,
    ]
    comet = read(TABLES["Comet"], columns={"spectrum_id": "scan", "accession": "protein"})
    assert column(comet, "num") == column(comet, "rank") == [1, 1, 1]


@pytest.mark.parametrize(
    ("title", "run"),
    [
        ("b.7.7.2_1", "b"),
        ("b_1_SII_3_1_7_2_1", "b_1"),
        ("b_1_7_2_1", "b_1"),
        ("target_0_7_2_1", "in1"),
        ("decoy_1_7_2_1", "in1 run 1"),
        ("b_8_2_1", "in1"),
    ],
)
def test_the_run_in_a_pin_files_id(read, title, run):
    assert column(read(PIN.replace("/data/run_7_2_1", title)), "spectrum_file")[0] == run


def test_a_pin_files_masses_are_used_only_if_its_peptides_explain_them(read):
    lines = ["SpecId Label ScanNr ExpMass CalcMass z=2 Peptide Proteins", "a -1 1 {0} {0} 1 {1} D"]
    text = "\n".join(lines).replace(" ", "\t")
    assert column(read(text.format(532.29691, "SGLTR")), "calculated_mz") == [
        pytest.approx(DECOY_MZ)
    ]
    assert "calculated_mz" not in read(text.format(700, "SGLTR")).columns
    with pytest.warns(SpeclibWarning, match="'123' is a number"):
        assert column(read(text.format(700, "_.123._")), "sequence") == ["123"]


def test_a_peptide_in_more_proteins_than_a_table_has_columns(read):
    many = [f"Q{n}" for n in range(limits.COLUMNS + 5)]
    assert column(read(PIN.replace("P2", "\t".join(many))), "accession") == [
        "P1",
        *many,
        "DECOY_P3",
    ]


def test_a_modification_in_an_unknown_form_is_kept(read):
    with pytest.warns(SpeclibWarning, match="in1:3: 'M15' is no modification"):
        psms = read(TABLES["Comet"].replace("2_S_15.994900", "M15").replace("\n7\t", "\n7.0\t"))
    assert column(psms, "modification")[0] == "42.0106 (0), M15 (?)"
    assert column(psms, "spectrum_id")[0] == "7"


def test_joined_comet_files_keep_their_runs(read):
    joined = TABLES["Comet"] + TABLES["Comet"].replace("/data/run", "/data/other")
    assert column(read(joined), "spectrum_file") == ["run"] * 3 + ["other"] * 3


@pytest.mark.parametrize(
    ("engine", "old", "new", "message"),
    [
        ("Percolator PIN", "\t-1\t9", "\t2\t9", "in1:4: Label must be 1 for a target or -1"),
        ("MaxQuant", "\t+\t", "\tx\t", r"in1:3: Reverse must be \+ for a decoy"),
        ("Sage", "\t1.5\t", "\tsoon\t", "in1:2: rt must be a number, not 'soon'"),
        ("Tide", "\tSGLTR\t", "\t\t", "in1:3: the peptide '' has no residue"),
        ("pepXML", 'position="2"', 'position="6"', "in1:10: the position 6 is not in the peptide"),
        ("pepXML", '"147.035385"', '"heavy"', "in1:10: mass must be a number, not 'heavy'"),
        ("pepXML", 'peptide="SGLTR"', "", "in1:17: the search_hit has no peptide"),
        ("pepXML", '"9" assumed_charge="2"', '"9" assumed_charge="x"', "in1:15: assumed_charge"),
        ("pepXML", "</msms_pipeline_analysis>", "", "in1:20: the file is cut off"),
        ("pepXML", "<search_summary>", "<search_summary><search_hit/>", "in1:3: .* outside a spec"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is no number")
def test_bad_files(read, store, engine, old, new, message):
    assert old in FILES[engine]
    with pytest.raises(SpeclibError, match=message):
        read(FILES[engine].replace(old, new))
    assert not store.path.exists()


def test_pepxml_in_small_batches_and_other_encodings(read, monkeypatch):
    whole = read(PEPXML).to_arrow()
    assert whole["peptideprophet_probability"].to_pylist() == [0.99, 0.99, None]
    monkeypatch.setattr(pepxml, "_BATCH_HITS", 1)
    monkeypatch.setattr(xml_stream, "_BLOCK_BYTES", 77)
    padded = PEPXML.replace("?>", f"?><!--{' ' * 5000}-->")
    assert read(padded.encode("utf-16")).to_arrow() == whole


def test_pepxml_without_a_decoy_prefix_gets_advice(read):
    with pytest.warns(SpeclibWarning, match=r"--decoy-regex '\^rev_'"):
        read(PEPXML.replace("decoy_prefix", "other"))


def test_two_modifications_of_one_residue_in_pepxml(read):
    both = PEPXML.replace('mass="147.035385"', 'mass="151.04" static="4.0085" variable="15.9949"')
    assert column(read(both), "modification")[0] == "42.0106 (0), 4.0085 (2), 15.9949 (2)"
    summed = PEPXML.replace("147.035385", "151.043885").replace("147.0354", "151.0439")
    assert column(read(summed), "modification")[0] == "42.0106 (0), 20.0034 (2)"


@pytest.mark.parametrize(
    ("body", "modification"),
    [
        ("AM[15.99]K2", "15.99 (2)"),
        ("-17.027QAC+57.021+1K", "-17.027 (0), 57.021 (3), 1 (3)"),
        ("AKc[-0.98]", "-0.98 (3)"),
        ("AK[+8]-[-0.98]", "8 (2), -0.98 (3)"),
        ("(ac)AM(ox)pSK", "42.010565 (0), 15.994915 (2), 79.966331 (3)"),
        ("AM[UNIMOD:35]K[Odd, new]", "15.994915 (2), Odd,new (3)"),
        ("C[160]M[147.0354]K[229]", "57.021464 (1), 15.994915 (2), 229 (3)"),
        ("AK[229.16,8.01]", "229.16 (2), 8.01 (2)"),
        ("AoxMK", "15.994915 (?)"),
    ],
)
def test_marks(body, modification):
    assert marks.from_marks(body) == modification


def test_residue_masses_agree_with_pyteomics():
    for residue in masses.RESIDUES:
        assert masses.peptide_mass(residue) == pytest.approx(mass.fast_mass(residue), abs=1e-5)
