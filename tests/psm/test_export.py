import gzip

import pytest

from speclib.psm import marks
from tests.psm.builders import column
from tests.psm.confidence.simulated import search


def lines_of(psms, path):
    psms.export(path)
    header, *lines = (line.split("\t") for line in path.read_text().splitlines())
    return header, lines


def test_a_line_for_each_match(made, tmp_path):
    psms = made(
        spectrum_file=[*"aaaabb"],
        spectrum_id=[*"777777"],
        peptide=["K.AMK.A", "R.AMK.A", "K.AMK.A", "K.CCCK.A", "K.DK.A", "K.EK.A"],
        modification=["42.01 (0), 15.99 (2), -0.98 (4)"] * 3 + [None] * 3,
        accession=["P1", 'P\t"2', "rev_P3", "rev_P4", "P5", None],
        is_decoy=[False, False, True, True, False, True],
        expect=[0.001, 0.001, 0.001, 1, None, 0.1],
        q_value=[0, 0, 0, 1, 0, 1],
    )
    header, lines = lines_of(psms, tmp_path / "out.pin")
    assert header[:4] == ["SpecId", "Label", "ScanNr", "-log10(expect)"]
    assert (header[-2:], "q_value" in header) == (["Peptide", "Proteins"], False)
    assert [(*x[:3], float(x[3]), *x[len(header) - 2 :]) for x in lines] == [
        ("a|7|1", "1", "1", 3, "K.n[42.01]AM[15.99]Kc[-0.98].A", "P  2", "P1"),
        ("a|7|2", "-1", "1", 0, "K.CCCK.A", "rev_P4"),
        ("b|7|1", "1", "2", 3, "K.DK.A", "P5"),
        ("b|7|2", "-1", "2", 1, "K.EK.A", "NA"),
    ]
    assert marks.from_marks(lines[0][len(header) - 2][2:-2]) == column(psms, "modification")[0]


@pytest.mark.parametrize("name", ["out.pin", "out.pin.gz"])
def test_an_export_imports_with_the_same_confidence(store, tmp_path, name):
    psms = store.psm.import_table(search(0, spectra=1000), "search")
    psms.export(tmp_path / name)
    assert name.endswith("pin") or gzip.decompress((tmp_path / name).read_bytes())
    again = store.psm.import_files(tmp_path / name, "again")
    assert again.confidence(fdr=0.05) == psms.confidence(fdr=0.05)
    assert again.confidence(fdr=0.05)["accepted"][2].as_py() > 0
