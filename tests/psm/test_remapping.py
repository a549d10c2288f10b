import gzip

import pytest

from speclib import SpeclibError, SpeclibWarning
from speclib.psm import read_conversion_table, remap_fasta
from tests.psm.builders import column

PAIRS = [("P11111", "ONE"), ("P22222", "TWO")]
DAT = """P11111\tUniProtKB-ID\tONE_HUMAN
P11111\tGene_Name\tONE
P11111-2\tRefSeq\tNP_01.3
P22222\tGene_Name\tTWO
P33333\tRefSeq\tNP_03.1
"""
SELECTED = "P11111\tONE_HUMAN\t7\tNP_01.3; NP_02.1" + "\t" * 18 + "\n"
HEADERS = ">sp|P11111-2|A_HUMAN A OS=Homo sapiens GN=ONE PE=1\nAA\n>tr|P22222|B B GN=TWO\nC\n"
WEB = "From\tEntry\tGene Names\nNP_01\tP11111\tONE UNO\nNP_02\tP22222\tTWO\nNP_03\tP33333\t\n"


@pytest.mark.parametrize(
    ("content", "kinds", "pairs"),
    [
        ("P11111\tONE\nP22222\tTWO\nP33333\t\n", (), PAIRS),
        ("Genes\r\n\r\nFrom;To\r\nP11111; ONE\r\nP22222;TWO".encode("utf-16"), (), PAIRS),
        ("To,From,Remarks\nONE,P11111,\nTWO,P22222,checked\n", (), PAIRS),
        (gzip.compress(DAT.encode()), (), PAIRS),
        (DAT, ("REFSEQ", "SYMBOL"), [("NP_01", "ONE")]),
        (SELECTED, ("refseq", "uniprot"), [("NP_01", "P11111"), ("NP_02", "P11111")]),
        (WEB, ("uniprot", "symbol"), PAIRS),
        (HEADERS + ">sp|P33333|C no gene\nD\n", (), PAIRS),
    ],
)
def test_conversion_tables(write, content, kinds, pairs):
    found = read_conversion_table(write(content), *kinds)
    assert [tuple(row.values()) for row in found.to_pylist()] == pairs


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WEB, ":1: choose a column with --to"),
        (SELECTED, "no identifier of kind 'Gene_Name'"),
        ("A,B\nC,D,E\n", ":2: the row has 3 cells"),
        ("", "no pair"),
    ],
)
def test_unclear_conversion_tables(write, content, message):
    with pytest.raises(SpeclibError, match=message):
        read_conversion_table(write(content))


def test_accessions(made, write):
    psms = made(accession=["sp|P11111-2|A|P22222|", "P22222", "sp|P9|C", "XXX_sp|P11111|A"])
    pairs = [*PAIRS, ("P11111", "LATER")]
    with pytest.warns(SpeclibWarning, match="Dropped 1 of 3 target rows and 0 of 1 decoy"):
        assert column(psms.remap_accessions(pairs), "accession") == ["ONE", "TWO", "XXX_ONE"]
    with pytest.warns(SpeclibWarning, match="Dropped 2 of 3"):
        within = psms.remap_accessions(pairs, fasta=write(">LATER\nAA\n"))
    assert column(within, "accession") == ["LATER", "XXX_LATER"]
    with pytest.raises(SpeclibError, match="3 of 4 rows"):
        psms.remap_accessions(dict(PAIRS[1:]))
    with pytest.warns(SpeclibWarning, match="may be too low"):
        made(accession=["ref|NP_1.2|", "XXX_7"]).remap_accessions({"NP_1": "A"}, pattern="refseq")


def test_fasta_entries(write):
    text = ">sp|B|x\nCCC\n>sp|A|x\nDDD\n>sp|C|x\nE\n>sp|C-2|x\nEE\n>sp|Z|x\nF\n"
    fasta = write(gzip.compress(text.encode()), "x.fasta.gz")
    with pytest.warns(SpeclibWarning, match="Left out 1 entry"):
        path = remap_fasta(fasta, [("A", "G1"), ("B", "G1"), ("C", "G2"), ("A", "G0")])
    assert path == fasta.with_name("x_remapped.fasta.gz")
    assert gzip.decompress(path.read_bytes()) == b">G1\nDDD\n>G2\nEE\n"
