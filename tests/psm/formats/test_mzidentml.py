import gzip
import re
import zipfile

import pytest

from speclib import SpeclibError, SpeclibWarning
from speclib.files import xml_stream
from speclib.psm.formats import files as psm_files
from speclib.psm.formats import mzidentml
from tests.psm.builders import RUN1, RUN2, SEQUENCES, column, item, mzid, param, result


def test_a_row_for_each_protein_location(read):
    target, decoy = read(mzid()).to_arrow().to_pylist()
    assert target == {
        "id_file": "in1", "spectrum_file": "a.mgf", "database_file": "db.fasta",
        "spectrum_id": "index=7", "acquisition_num": 7, "result_id": "r1", "item_id": "i1",
        "rank": 1, "charge": 2, "pass_threshold": True, "experimental_mz": 500.001,
        "calculated_mz": 500, "rt_seconds": None, "sequence": "TEPKTIDER", "pre": "K", "post": "A",
        "peptide": "K.TEPKTIDER.A", "pep_start": 3, "pep_end": 11, "accession": "P1",
        "description": "Protéine", "protein_length": 90, "is_decoy": False, "modified": False,
        "modification": None, "num_missed_cleavages": 1, "num_irregular_termini": 0,
        "substitutions": None, "ppm_error": pytest.approx(2),
    }  # fmt: skip
    assert (decoy["peptide"], decoy["is_decoy"]) == ("M.TEPKTIDER.-", True)
    assert decoy["num_irregular_termini"] == 1


def test_version_1_0_and_prefixed_names(read):
    text = """<m:mzIdentML xmlns:m="http://psidev.info/psi/pi/mzIdentML/1.0">
    <m:DBSequence id="d" accession="P1" SearchDatabase_ref="db"/>
    <m:Peptide id="p"><m:peptideSequence> PEP<!-- split -->
        TIDE </m:peptideSequence></m:Peptide>
    <m:SearchDatabase ref="db"/><m:SearchDatabase id="db" location="x.fasta"/>
    <m:SpectraData id="s" location="a.mgf"/>
    <m:SpectrumIdentificationResult spectrumID="query" SpectraData_ref="s">
    <m:SpectrumIdentificationItem Peptide_ref="p"><m:PeptideEvidence DBSequence_Ref="d" pre=""
        post="R" isDecoy="true"><m:cvParam name="not a score" value="1"/></m:PeptideEvidence>
    </m:SpectrumIdentificationItem><m:SpectrumIdentificationItem Peptide_ref="p"/>
    </m:SpectrumIdentificationResult></m:mzIdentML>"""
    psms = read(text)
    assert "not a score" not in psms.columns
    assert psms.to_arrow(["peptide", "accession", "is_decoy", "database_file"]).to_pydict() == {
        "peptide": ["?.PEPTIDE.R", "?.PEPTIDE.?"],
        "accession": ["P1", None],
        "is_decoy": [True, False],
        "database_file": ["x.fasta", None],
    }
    assert column(psms, "num_irregular_termini") == column(psms, "acquisition_num") == [None] * 2


def test_scores_are_typed_by_all_their_values(read):
    first = [param("score", 1), param("score", 9), param("flag"), param("charge", "two")]
    first += [param("link", 12345678901234567890, "MS:1002511"), param("mixed", "1.50")]
    first += [f"<Fragmentation>{param('ion', 1)}</Fragmentation>", param("odd", "NaN")]
    of_result = param("score", 5) + param("time", 2, "MS:1000016", 'unitAccession="UO:0000031"')
    items = item("".join(first), ["e2"]) + item(param("rt", 7, "MS:1000894"), ["e1"])
    other = result(item(param("mixed", "high") + param("SCORE", 3), ["e2"]), file="s2")
    with pytest.warns(SpeclibWarning) as caught:
        psms = read(mzid(result(items + of_result)), mzid(other))
    assert ["param_SCORE" in str(each.message) for each in caught] == [False, True, False]
    assert "'rt' has no unit" in str(caught[0].message)
    assert psms.to_arrow(psms.columns[psms.columns.index("score") :]).to_pydict() == {
        "score": [1, 5, None],
        "time": [2, 2, None],
        "score (2)": [9, None, None],
        "flag": [True, None, None],
        "param_charge": ["two", None, None],
        "link": ["12345678901234567890", None, None],
        "mixed": ["1.50", None, "high"],
        "odd": [None, None, None],
        "rt": [None, 7, None],
        "param_SCORE": [None, None, 3],
    }
    assert column(psms, "rt_seconds") == [120, 7, None]
    assert column(psms, "spectrum_file") == ["a.mgf", "a.mgf", "b.mgf"]


def test_modifications_and_the_peptide_that_wins(read):
    peptide = f"""<Peptide id="p2"><PeptideSequence>AXCK</PeptideSequence>
    <Modification location="0" monoisotopicMassDelta="42.0100" avgMassDelta="42.04"/>
    <Modification location="3" avgMassDelta="57.05"/>
    <Modification>{param("Oxidation", None, "UNIMOD:35")}</Modification>
    <SubstitutionModification originalResidue="X" replacementResidue="N" location="2"/></Peptide>"""
    items = item(evidences=["e2"], peptide_ref="p2") + item(evidences=["e1"], peptide_ref=None)
    psms = read(mzid(result(items), sequences=SEQUENCES + peptide + peptide))
    assert column(psms, "sequence") == ["AXCK", "TEPKTIDER"]
    assert column(psms, "modification") == ["42.01 (0), 57.05 (3), UNIMOD:35 (?)", None]
    assert column(psms, "substitutions") == ["X2N", None]


def test_decoys_come_from_the_user_then_the_flag_then_the_files_expression(read):
    unflagged = SEQUENCES.replace('isDecoy="1"', "")
    expression = param("decoy DB accession regexp", "^REV_", "MS:1001283")
    assert column(read(mzid(sequences=unflagged, database=expression)), "is_decoy") == [False, True]
    assert column(read(mzid(), decoy_regex="^P"), "is_decoy") == [True, False]
    denied = SEQUENCES.replace('isDecoy="1"', 'isDecoy="false"')
    for text in (mzid(sequences=unflagged), mzid(sequences=denied, database=expression)):
        with pytest.warns(SpeclibWarning, match="no decoys"):
            assert column(read(text), "is_decoy") == [False, False]


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("Cp1252", "cp1252"), ("UTF-8", "utf-16"), ("Cp1252", "utf-8-sig"), ("GB18030", "gb18030")],
)
def test_encodings(read, declared, encoding):
    text = mzid(prologue=f'\n<?xml version="1.0" encoding="{declared}"?>')
    assert column(read(gzip.compress(text.encode(encoding))), "description") == ["Protéine", None]


OTHER_P1 = '<Peptide id="p1"><PeptideSequence>K</PeptideSequence></Peptide>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mzid()[:-90], "in2:13: the file is cut off"),
        (gzip.compress(mzid().encode())[:-4], r"in2:\d+: the compressed file is cut off"),
        (mzid(result(item()), result(item(chargeState="2.5"))), "in2:14: chargeState must be a wh"),
        (mzid(result(item(calculatedMassToCharge="5,1"))), "in2:13: calculatedMassToCharge must"),
        (mzid(result(item(evidences=["e9"]))), "in2:13: there is no PeptideEvidence"),
        (mzid(result(item(peptide_ref="p9"))), "in2:13: there is no Peptide"),
        (mzid(result(item(), file="s9")), "in2:13: there is no SpectraData"),
        (mzid(sequences=SEQUENCES.replace('"1"', '"maybe"')), "in2:8: isDecoy must be true"),
        (mzid(sequences=SEQUENCES + OTHER_P1), "in2:8: the id 'p1' is given to two"),
        (mzid().encode("cp1252"), "in2:4: the file is not valid XML"),
        (mzid(prologue='<!DOCTYPE a [<!ENTITY x "y">]>'), "in2:1: the DOCTYPE"),
        (mzid(prologue='<!DOCTYPE a SYSTEM "absent.dtd">'), "in2:1: the DOCTYPE"),
        (mzid(result(item(param("a", "&x;")))), "in2:13: .*undefined entity"),
        ("<mzML/>", "in2:1: this is <mzML>"),
        ("", "in2:1: the file is empty"),
    ],
    ids=lambda value: value[:40] if str(value).startswith("in2") else "",
)
def test_a_bad_file_is_named_with_its_line_and_nothing_is_stored(read, store, content, message):
    with pytest.raises(SpeclibError, match=message):
        read(mzid(), content)
    assert not store.path.exists()


def test_numbers_that_are_not_finite(read):
    modified = '<Modification location="1" monoisotopicMassDelta="nan"/></Peptide>'
    with pytest.raises(SpeclibError, match=":6: a modification's mass must be a number"):
        read(mzid().replace("</Peptide>", modified))
    timed = mzid(result(item(param("time", "1e999", "MS:1000016"))))
    assert column(read(timed), "rt_seconds") == [None, None]


def test_the_files_decoy_expression_cannot_run_for_ever(read):
    expression = param("decoy DB accession regexp", "^(A+)+$", "MS:1001283")
    text = mzid(database=expression).replace('accession="P1"', f'accession="{"A" * 60}1"')
    assert column(read(text), "is_decoy") == [False, True]


def test_an_empty_result_in_a_folder_is_not_skipped(store, write):
    write(mzid(), "runs/a.mzid")
    with pytest.raises(SpeclibError, match=r"runs/b\.mzid:1: the file is empty"):
        store.psm.import_files(write("", "runs/b.mzid").parent, "runs")


def test_what_could_skew_the_counts_is_reported(read):
    with pytest.warns(SpeclibWarning, match="more than A to Z: 'TEPm1'"):
        read(mzid().replace("TEPKTIDER", "TEPm1"))
    with pytest.warns(SpeclibWarning, match=r"all called a\.mgf"):
        psms = read(mzid(result(item()), result(item(), file="s2")).replace("b.mgf", "a.mgf"))
    assert set(column(psms, "spectrum_file")) == {"runs/a.mgf", "2/a.mgf"}


def test_small_batches_give_the_same_rows(read, monkeypatch):
    text = re.sub(r'(id="i140".*?)(<cvParam)', rf"\1{param('late', 1)}\2", RUN1.read_text())
    whole = read(text).to_arrow()
    assert whole["late"].drop_null().to_pylist()[0] == 1
    monkeypatch.setattr(mzidentml, "_BATCH_ITEMS", 7)
    monkeypatch.setattr(xml_stream, "_BLOCK_BYTES", 333)
    assert read(text).to_arrow() == whole


def test_workers_give_the_same_rows_and_warnings(store, samples, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.write(RUN2, RUN2.name)
        archive.writestr("notes.txt", "Measured on Monday")
    monkeypatch.setattr(psm_files, "_BYTES_WORTH_WORKERS", 0)
    with pytest.warns(SpeclibWarning, match="notes.txt: skipped"):
        parallel = store.psm.import_files([RUN1, tmp_path / "runs.zip"], "parallel", threads=2)
    assert parallel.to_arrow() == samples.to_arrow()


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [
        ('unitAccession="MS:1000038"', 120),
        ('unitName="Mins"', 120),
        ('unitAccession="UO:0000032" unitName="hour"', None),
    ],
)
def test_units_of_time_are_those_of_mzml(read, unit, seconds):
    timed = mzid(result(item(param("time", 2, "MS:1000016", unit), ["e2"])))
    assert column(read(timed), "rt_seconds") == [seconds]


def test_a_time_with_no_unit_is_not_silently_seconds(read):
    with pytest.warns(SpeclibWarning, match="in1:13: 'time' has no unit") as caught:
        psms = read(mzid(result(item(param("time", 2, "MS:1000016")))))
    assert column(psms, "rt_seconds") == [2, 2]
    advised = re.search("'rt_seconds=(.*)'", str(caught[0].message))[1]
    assert column(psms.add_column("rt_seconds", advised), "rt_seconds") == [120, 120]


def test_every_value_of_a_repeated_term_is_kept(read):
    sites = "".join(param("site score", f"S{n}") for n in range(1, 23)) + param("flag") * 2
    [row, _] = read(mzid(result(item(sites)))).to_arrow().to_pylist()
    kept = [value for name, value in row.items() if name.startswith("site score")]
    assert "; ".join(kept).split("; ") == [f"S{n}" for n in range(1, 23)]
    assert (row["site score"], row["site score (2)"], "flag (2)" in row) == ("S1", "S2", False)


def test_a_run_that_is_named_in_the_spectrum_id(read):
    def study(*runs):
        return mzid(*(result(item(), f"scan=3 file={run}") for run in runs))

    assert column(read(study("s1", "s2")), "spectrum_file")[::2] == ["a.mgf", "b.mgf"]
    with pytest.warns(SpeclibWarning, match="does not list .file=7, file=8"):
        read(study(7, 8))


@pytest.mark.parametrize(
    ("ranks", "stored"),
    [
        ([[0, 1], [0]], [1, 2, 1]),
        ([[0], [0]], [1, 1]),
        ([[0], [1], [1, 2]], [0, 1, 1, 2]),
    ],
)
def test_ranks_start_at_one(read, ranks, stored):
    spectra = ("".join(item(evidences=["e1"], rank=rank) for rank in each) for each in ranks)
    text = mzid(*(result(items, f"index={n}") for n, items in enumerate(spectra)))
    with pytest.warns(SpeclibWarning, match="no decoys"):
        assert column(read(text), "rank") == stored
