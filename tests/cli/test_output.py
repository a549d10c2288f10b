"""Where and how -o writes."""

import os

import openpyxl
import pytest

from tests.contents import EI_UNKNOWNS
from tests.helpers import files_in


def sheet_of(path):
    return openpyxl.load_workbook(path).active


def test_a_workbook_holds_the_hits(run, sample_store, ei_unknowns, tmp_path):
    run("search", EI_UNKNOWNS, "-l", "ei", "-o", tmp_path / "hits.XLSX")
    hits = sample_store.search(ei_unknowns, "ei")
    names, *rows = sheet_of(tmp_path / "hits.XLSX").values
    assert list(names) == hits.column_names
    assert [dict(zip(names, row, strict=True)) for row in rows] == [
        pytest.approx(hit, abs=1e-12) for hit in hits.to_pylist()
    ]


def test_text_stays_text_in_a_workbook(run, sample_store, tmp_path):
    texts = ["50-01-1", "=1+1", "{=A1}", "+1", "007", "1E5", "http://a.b", "<r>a&</r>", " é\nb "]
    values = [f"'{text}'" for text in texts]
    values += ["12345678901234567", "'inf'::DOUBLE", "[1, 2]", "'nan'::DOUBLE", "NULL", "true", "7"]
    columns = ", ".join(f'{value} AS "=c{at}"' for at, value in enumerate(values))
    run("sql", f"SELECT {columns}", "-o", tmp_path / "a.xlsx")
    heading, row = sheet_of(tmp_path / "a.xlsx").rows
    texts += ["12345678901234567", "inf", "[1, 2]"]
    assert [cell.value for cell in row] == [*texts, None, None, True, 7]
    for cell in [*heading, *row[: len(texts)]]:
        assert (cell.data_type, cell.number_format) == ("s", "@")


def test_what_a_workbook_cannot_hold_is_an_error(run, sample_store, tmp_path, monkeypatch):
    monkeypatch.setattr("speclib.files.workbooks._MOST_ROWS", 3)
    path = tmp_path / "a.xlsx"
    for query, message in (("SELECT repeat('a', 32768) AS b", "'b'"), ("FROM range(4)", "3 rows")):
        assert message in run("sql", query, "-o", path, code=1).stderr
        assert not path.exists()
    for count in (0, 3):
        run("sql", f"FROM range({count})", "-o", path)
        assert sheet_of(path).max_row == count + 1


@pytest.mark.parametrize(
    "words",
    [
        ["search", EI_UNKNOWNS, "--save", "run", "-o", "report.pdf"],
        ["libraries", "-o", "a.HTML"],
        ["libraries", "-o", "a.docx.gz"],
        ["libraries", "-o", "a.xlsx", "--format", "csv"],
        ["libraries", "--format", "xlsx", "-o", "a.xls"],
        ["export", "ei", "--format", "msp", "-o", "a.zip"],
    ],
)
def test_an_ending_of_another_format_is_refused(run, sample_store, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        before = files_in(tmp_path)
        assert "would not be a" in run(*words, code=2).stderr
        assert files_in(tmp_path) == before
        (tmp_path / words[words.index("-o") + 1]).write_text("older")


def test_an_ending_that_names_no_format_gives_text(run, sample_store, tmp_path):
    for name in ("a.txt", "a.out", "run.1", "a"):
        run("libraries", "-o", tmp_path / name)
        assert (tmp_path / name).read_text() == run("libraries").stdout
    run("libraries", "-o", tmp_path / "a.csv", "--format", "tsv")
    assert (tmp_path / "a.csv").read_text().startswith("name\t")


@pytest.mark.skipif(os.name != "posix", reason="needs modes")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode(run, sample_store, write, mode):
    (path := write("old", "a.csv")).chmod(mode)
    run("libraries", "-o", path)
    assert path.read_text().startswith("name,") and path.stat().st_mode & 0o777 == mode


def test_nothing_is_written_inside_a_store(run, sample_store, tmp_path, write):
    root = sample_store.path
    (root / "notes").mkdir()
    (root / "index").rename(tmp_path / "disk")
    (root / "index").symlink_to(tmp_path / "disk")
    (tmp_path / "link").symlink_to(root)
    before = files_in(tmp_path)
    for name in ("catalog.spare", "catalog.draft", "a.csv", "notes/a", "index/a", "../link/a"):
        assert "belongs to a store" in run("libraries", "-o", root / name, code=1).stderr
    assert files_in(tmp_path) == before
    foreign = write("{}", "other/catalog.json")
    run("libraries", "-o", foreign.with_name("a.csv"))
