import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from speclib import SpeclibError, SpeclibWarning
from speclib.psm.formats import text as text_tables
from tests.psm.builders import column, table

HEADER = "peptide accession isDecoy spectrumFile spectrumID chargeState experimentalMassToCharge"
CLEAN = f"""{HEADER} calculatedMassToCharge score kept note
K.TEPKTIDER.A P1 FALSE a.mgf scan=1 2 500.001 500 1.5e-3 TRUE é
-.MAAK.P P2 TRUE a.mgf scan=2 3 600.5 600.5 NA FALSE NA
""".replace(" ", "\t")


def quoted(text):
    return "\n".join('"' + line.replace("\t", '"\t"') + '"' for line in text.splitlines())


def test_plain_peptides_are_split_as_among_marked_ones(made):
    draw = random.Random(0)
    bodies = ["".join(draw.choices("AKPRX", k=draw.randint(1, 9))) for _ in range(200)]
    plain = [f"{draw.choice('K-?')}.{body}.{draw.choice('P-?')}" for body in bodies]
    names = ["pre", "sequence", "post", "peptide"]
    slow = made(peptide=[*plain, "K.AM[16]K.A"], pre=["W"] * 201).to_arrow(names)
    assert made(peptide=plain, pre=["W"] * 200).to_arrow(names) == slow.slice(0, 200)


def test_a_value_that_sql_cannot_read_is_not_stored(made, store):
    made(peptide=["K.AAK.A"], time=pa.array([0], pa.timestamp("ms")))
    with pytest.raises(SpeclibError, match="table: SQL cannot read the column 'time'"):
        made(peptide=["K.AAK.A"], time=pa.array([2**62], pa.timestamp("ms")))
    assert len(store.sql("FROM psms")) == 1


def test_a_clean_table(read):
    names = ["sequence", "pre", "is_decoy", "acquisition_num", "score", "kept", "note"]
    assert read(CLEAN).to_arrow([*names, "num_irregular_termini"]).to_pydict() == {
        "sequence": ["TEPKTIDER", "MAAK"],
        "pre": ["K", "-"],
        "is_decoy": [False, True],
        "acquisition_num": [1, 2],
        "score": [0.0015, None],
        "kept": [True, False],
        "note": ["é", None],
        "num_irregular_termini": [0, 1],
    }


def test_tables_as_people_save_them(read):
    clean = read(CLEAN).to_arrow()
    with_commas = CLEAN.replace("0.0", "0,0").replace("0.5", "0,5").replace("1.5", "1,5")
    header, first, second = CLEAN.splitlines()
    for content in (
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\t", ", ").encode("utf-8-sig"),
        with_commas.replace("\t", ";"),
        quoted(with_commas).replace("\t", ","),
        quoted(CLEAN),
        f"Search of Monday, peptide level\n\n{header}\t\n{first}\t\n\t\t\n{header}\t\n{second}",
        CLEAN.replace("isDecoy", "Is Decoy").replace("chargeState", "CHARGE"),
    ):
        assert read(content).to_arrow() == clean


def test_mapping_decoy_expression_and_marks(read):
    text = "Seq;Protein;Scan;Length\nK.AP*EM(Oxidation (M))K.A;P1;1;5\nn[42]AAK;rev_P;2;3\n"
    columns = {"peptide": "Seq", "accession": "Protein", "spectrum_id": "Scan"}
    with pytest.warns(SpeclibWarning, match="no column (spectrum_file|experimental_mz)"):
        psms = read(text, columns=columns, decoy_regex="^rev_")
    assert column(psms, "peptide") == ["K.APEMK.A", "?.AAK.?"]
    assert column(psms, "peptide_mod") == ["K.AP*EM(Oxidation (M))K.A", "?.n[42]AAK.?"]
    assert column(psms, "is_decoy") == [False, True]
    assert column(psms, "Length") == [5, 3]
    assert column(psms, "modification") == ["* (2), 15.994915 (4)", "42 (0)"]
    for missing, step in (
        ("experimental_mz", psms.correct_isotopes),
        ("rank", lambda: psms.fdr("rank = 1")),
    ):
        with pytest.raises(SpeclibError, match=missing):
            step()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("isDecoy", "label", "in1:1: the table has no column for is_decoy"),
        ("TRUE\ta", "NA\ta", "in1:3: isDecoy is empty"),
        ("TRUE\ta", "-1\ta", "in1:3: isDecoy must be true or false"),
        ("\tFALSE\tNA\n", "", "in1:3: the row has 9 cells and the header 11"),
        ("600.5\tNA", "1,600.5\tNA", "in1:3: calculatedMassToCharge must be a number"),
        ("600.5\tNA", "1e999\tNA", "in1:3: calculatedMassToCharge is out of range: inf"),
        ("-.MAAK.P", "maak", "in1:3: the peptide 'maak' has no residue"),
        ("note", "score", "in1:1: several columns are called score"),
    ],
)
def test_bad_tables(read, store, old, new, message):
    with pytest.raises(SpeclibError, match=message):
        read(CLEAN.replace(old, new))
    assert not store.path.exists()


def test_an_ambiguous_comma_is_not_guessed(read):
    text = CLEAN.replace("500.001", "500,001").replace("600.5", "600").replace("1.5e-3", "7")
    with pytest.raises(SpeclibError, match=r"in1:2: .*--decimal"):
        read(text)
    assert column(read(text, decimal=","), "experimental_mz") == [500.001, 600]


def test_doubtful_cells_are_reported(read):
    with pytest.warns(SpeclibWarning, match="in1:3: 'failed' is no number, so score is read as t"):
        assert column(read(CLEAN.replace("NA\tF", "failed\tF")), "score") == ["1.5e-3", "failed"]
    with pytest.warns(SpeclibWarning, match="in1:3: small letters"):
        read(CLEAN.replace("MAAK", "MAsAK"))


def test_arrow_tables_keep_their_types(store):
    given = table(
        peptide=pa.array(["K.AR.A", "K.CR.A"]).dictionary_encode(),
        charge=[2.0, 3.0],
        is_decoy=[0, 1],
        code=pa.array(["01", "02"], pa.large_string()),
        big=[2**60 + 1, 1],
        score=[float("nan"), 1.0],
    )
    psms = store.psm.import_table(given, "arrow")
    assert psms.to_arrow(["charge", "is_decoy", "code", "big", "score"]).to_pydict() == {
        "charge": [2, 3],
        "is_decoy": [False, True],
        "code": ["01", "02"],
        "big": [2**60 + 1, 1],
        "score": [None, 1],
    }
    with pytest.raises(SpeclibError, match="table, row 2: charge must be a whole number"):
        store.psm.import_table(table(charge=[2, 2.5]), "bad")


def test_a_damaged_column_name_is_refused(store, tmp_path):
    pq.write_table(table(**{"a\0b": [1, 2]}), tmp_path / "in")
    with pytest.raises(SpeclibError, match=r"in: the name of the column .* is damaged"):
        store.psm.import_files(tmp_path / "in", "bad")


@pytest.mark.parametrize("ending", ["csv", "tsv", "parquet"])
def test_printed_rows_import_again(run, samples, store, tmp_path, ending):
    run("psm", "filter", "sim", "-o", tmp_path / f"rows.{ending}")
    again = store.psm.import_files(tmp_path / f"rows.{ending}", "again")
    assert "-" in column(samples, "pre")
    assert again.to_arrow(samples.columns) == samples.to_arrow()


def test_rows_may_leave_off_their_empty_last_cells(read):
    trimmed = CLEAN.replace("\tTRUE\té", "").replace("\tNA\n", "\n")
    for content in (trimmed, trimmed.rstrip(), trimmed.encode("utf-16")):
        with pytest.warns(SpeclibWarning, match="in1:2: the last cells of 2 rows .* 'kept' on"):
            assert column(read(content), "kept") == [None, False]
    with pytest.raises(SpeclibError, match="in1:2: the row has 3 cells and the header 11"):
        read(CLEAN.replace(CLEAN.splitlines()[1], "K.AK.A\tP1\tFALSE"))


@pytest.mark.parametrize(
    ("cell", "accessions"),
    [
        ("P1;P2", ["P1", "P2"]),
        ("P1, P2; P1;", ["P1", "P2"]),
        ("sp|P1|A Kinase, type 2; short", ["sp|P1|A Kinase, type 2; short"]),
        ("sp|P1|A One, two;sp|P2|B Three", ["sp|P1|A One, two", "sp|P2|B Three"]),
        ("l(2)", ["l(2)"]),
    ],
)
def test_a_list_of_proteins_gives_a_row_for_each(made, cell, accessions):
    psms = made(accession=[cell, "D"], n=[1, 2])
    assert column(psms, "accession") == [*accessions, "D"]
    assert column(psms, "n") == [1] * len(accessions) + [2]


@pytest.mark.parametrize("options", [{}, {"decoy_regex": "^rev_"}])
def test_the_order_of_a_mixed_list_does_not_matter(store, options):
    given = table(accession=["rev_A;B", "B;rev_A", "rev_A;rev_C"], is_decoy=[True, False, True])
    psms = store.psm.import_table(given, "mixed", **options)
    assert column(psms, "is_decoy") == [True, False, False, True, True, True]


def test_marks_that_begin_in_a_later_batch(read, monkeypatch):
    monkeypatch.setattr(text_tables, "_BATCH_ROWS", 1)
    assert column(read(CLEAN.replace("MAAK", "M[16]AAK")), "modified") == [False, True]


@pytest.mark.parametrize(
    ("header", "cells", "flags"),
    [
        ("Label", ["1", "-1"], [False, True]),
        ("Label", ["1", "0"], [True, False]),
        ("Reverse", [None, "+"], [False, True]),
    ],
)
def test_the_engines_labels_in_another_table(store, header, cells, flags):
    given = table(**{header: cells}).drop_columns("is_decoy")
    psms = store.psm.import_table(given, "labels", columns={"is_decoy": header})
    assert column(psms, "is_decoy") == flags


def test_a_table_of_decoys_alone_is_doubted(made):
    with pytest.warns(SpeclibWarning, match="Every row is a decoy"):
        made(is_decoy=[True, True])


@pytest.mark.parametrize(
    "decoy", ["rev_P9", "DECOY_sp|P9|X", "XXX_P9", "REV__P9", "sp|REV_P9|X", "P9_REVERSED", "##P9"]
)
def test_the_advised_expression_finds_the_decoys(store, decoy):
    given = table(accession=["REV1_HUMAN", "RND3", decoy], is_decoy=[False] * 3)
    with pytest.raises(SpeclibError, match="1 of 3 accessions are named like decoys"):
        store.psm.import_table(given.drop_columns("is_decoy"), "unmarked")
    with pytest.warns(SpeclibWarning, match="named like decoys") as caught:
        store.psm.import_table(given, "unmarked")
    advised = str(caught[0].message).split("'")[-2]
    psms = store.psm.import_table(given, "marked", decoy_regex=advised)
    assert column(psms, "is_decoy") == [False, False, True]
