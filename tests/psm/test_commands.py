import csv
import json
import re
import runpy
import subprocess
import sys
from html.parser import HTMLParser

from speclib import psm
from speclib_cli.psm.group import psm_group
from tests.helpers import ROOT, SAMPLES
from tests.psm.builders import FASTA, RUN1, RUN2


def rows(done):
    return json.loads(done.stdout)


def test_the_printed_filter_gives_the_same_count(run):
    imported = run("psm", "import", RUN1, RUN2, "--name", "sim")
    assert (imported.stdout[:6], imported.stderr) == ("Stored", "")
    criteria = ["--criterion", '-log10("MS-GF:SpecEValue") >', "--criterion", "abs(ppm_error) <"]
    where = ["--where", "charge = 2 OR modified"]
    printed = run("psm", "optimize", "sim", *criteria, *where, "--format", "csv", "--save", "best")
    [best] = csv.DictReader(printed.stdout.splitlines())
    assert list(best) == ["level", "n", "fdr", "filter"]
    found = rows(run("psm", "fdr", "sim", "--where", best["filter"], "--format", "json"))
    assert [row["level"] for row in found] == ["psm", "peptide", "accession"]
    assert list(found[1]) == ["level", "n", "targets", "decoys", "fdr"]
    assert (found[1]["n"], found[1]["fdr"]) == (int(best["n"]), float(best["fdr"]))
    assert rows(run("psm", "fdr", "best", "--format", "json")) == found


def test_confidence_says_its_score_and_warns_of_nothing(run, samples, store):
    done = run("psm", "confidence", "sim", "--fdr", 0.05, "--save", "kept", "--format", "json")
    assert rows(done) == samples.confidence(fdr=0.05).to_pylist()
    assert [list(row) for row in rows(done)] == [["level", "accepted"]] * 3
    assert "main one: 'MS-GF:SpecEValue <'" in done.stderr
    assert "Warning" not in done.stderr
    sql = "SELECT count(DISTINCT (spectrum_file, spectrum_id)) FROM psms WHERE psm_q_value <= 0.05"
    assert store.sql(f"{sql} AND NOT is_decoy")[0][0].as_py() == rows(done)[0]["accepted"] > 100
    rescored = run("psm", "confidence", "sim", "--rescore", "--fdr", 0.05).stderr
    assert re.search(r"keeps \d+ PSMs \(\+.*best single score.*\nWeights.*mass_error -", rescored)
    assert "held-out" in run("psm", "optimize", "sim", "--criterion", "MS-GF:SpecEValue <").stderr


def test_the_report_leads_with_confidence(samples, tmp_path):
    samples.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search("<h2>(.*?)</h2>", page)[1] == "Confidence"
    cells = (samples.confidence(fdr=fdr)["accepted"][1].as_py() for fdr in (0.01, 0.05, 0.1))
    assert f"<td>Peptides</td>{''.join(f'<td>{each}</td>' for each in cells)}" in page


def test_without_decoys_no_fdr_is_printed(run):
    run("psm", "import", RUN1, "--name", "sim", "--decoy-regex", "^none")
    done = run("psm", "fdr", "sim", "--format", "json")
    assert [row["fdr"] for row in rows(done)] == [None] * 3
    assert "cannot be estimated" in done.stderr


def test_failures_give_one_message(run, samples, store):
    for words, code, message in (
        (["fdr", "sin"], 1, "Did you mean 'sim'?"),
        (["fdr", "sim", "--where", "chrage = 2"], 1, "chrage"),
        (["fdr", "sim", "--where", "true", "--where", "false"], 2, "join the conditions"),
        (["fdr", "sim", "--level", "gene"], 2, "--level must be"),
        (["optimize", "sim", "--criterion", "charge"], 2, "must end in an operator"),
        (["optimize", "sim", "--criterion", "peptide >"], 1, "must give numbers"),
        (["filter", "sim", "--save", "sim", "--format", "csv"], 1, "exists already"),
        (["filter", "sim", "--replace"], 2, "goes with --save"),
        (["filter", "sim", "--save", "new", "-o", "no/such/folder.csv"], 1, "Cannot write"),
        (["qvalues", "sim", "--score", "charge >", "--save", "new", "-o", "no/a.csv"], 1, "Cannot"),
        (["qvalues", "sim", "--score", "charge >", "--replace"], 2, "goes with --save"),
        (["remap-fasta", FASTA, "--table", FASTA, "-o", "-"], 2, "needs a name"),
        (["confidence", "sim", "--replace"], 2, "goes with --save"),
        (["confidence", "sim", "--save", "sim"], 1, "exists already"),
        (["confidence", "sim", "--save", "new", "-o", "no/a.csv"], 1, "Cannot write"),
        (["confidence", "sim", "--fdr", "5"], 2, "--fdr must be a number from 0 to 1"),
        (["confidence", "sim", "--score", "charge > 2"], 2, "--score must end in"),
        (["confidence", "sim", "--where", "NOT is_decoy"], 1, "no decoy among these rows"),
        (["export", "sim", "-o", "-"], 2, "needs a name"),
        (["export", "sim", "-o", "no/a.xlsx"], 2, "would not be"),
        (["report", "sim", "-o", "no/a.pdf"], 2, "would not be"),
        (["import", FASTA, "--name", "new"], 1, "neither mzIdentML nor a table"),
    ):
        failed = run("psm", *words, code=code)
        assert (failed.stdout, message in failed.stderr) == ("", True), words
    assert len(store.psm.datasets()) == 1


def test_no_output_overwrites_an_input(run, samples, write):
    fasta = write(FASTA.read_bytes(), "proteins.fasta")
    for words in (
        ["conversion-table", fasta],
        ["remap", "sim", "--table", fasta],
        ["remap", "sim", "--table", FASTA, "--fasta", fasta],
        ["remap-fasta", fasta, "--table", FASTA],
        ["sites", "sim", "--fasta", fasta],
    ):
        assert "would overwrite" in run("psm", *words, "-o", fasta, code=2).stderr
    assert fasta.read_bytes() == FASTA.read_bytes()


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.links = [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.names.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]


def test_the_report_stands_alone_and_keeps_text_as_text(run, samples, tmp_path):
    name = "<script>a</script>"
    saved = samples.add_column("<img>$x^", "charge").filter("accession <> '<iframe>'").save(name)
    run("psm", "report", name, "--score", "<img>$x^ >", "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    tags = Tags(page)
    assert tags.names.count("svg") == 5
    assert not {"script", "img", "iframe", "link"} & set(tags.names)
    assert all(link.startswith("#") for link in tags.links)
    for row in saved.fdr().to_pylist():
        assert f"<td>{row['level']}</td><td>{row['n']}</td><td>{row['targets']}</td>" in page


def test_the_manual_has_an_example_of_every_command():
    pages = ("identifications.md", "confidence.md")
    manual = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in pages)
    examples = "".join(re.findall(r"(?s)```sh\n(.*?)```", manual))
    assert set(re.findall(r"speclib psm (\S+)", examples)) == set(psm_group.commands)


def test_the_manual_lists_every_public_name(store, samples):
    manual = (ROOT / "docs" / "identifications.md").read_text(encoding="utf-8")
    best = samples.optimize("abs(ppm_error) <", fdr=1)
    objects = (store.psm, samples, best, best.filter, *best.filter)
    names = {name for each in objects for name in dir(each) if not name.startswith("_")}
    code = " ".join(re.findall(r"`([^`\n]+)`", manual.partition("| `store.psm` |")[2]))
    assert {*names, *psm.__all__} - set(re.findall(r"\w+", code)) == set()


def test_help_has_examples_and_loads_nothing_heavy():
    for name, command in psm_group.commands.items():
        assert f"speclib psm {name}" in command.help.partition("Example:")[2]
    heavy = "{'numpy', 'pyarrow', 'duckdb', 'numba'}"
    code = f"import sys, speclib_cli.main; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_samples_are_what_their_script_makes(tmp_path):
    runpy.run_path(str(SAMPLES / "make_psm_samples.py"))["write_samples"](tmp_path)
    for path in (RUN1, RUN2, FASTA):
        assert (tmp_path / path.name).read_text() == path.read_text()
