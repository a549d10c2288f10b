"""`report`: a hitlist as one HTML page."""

import re
from html import escape

import pytest

import speclib
from tests.cli.conftest import run  # noqa: F401
from tests.contents import MSMS, NIST_RESULTS
from tests.helpers import record
from tests.servers import MARKUP


def report_of(store, name):
    store.report(name, path := store.path.parent / "report.html")
    text = path.read_text()
    return text, re.findall(r"<article>(.*?)</article>", text, re.DOTALL)


def name_in(row):
    return re.search("<h3>(.*?)</h3>", row)[1]


def test_each_compound_has_one_row_with_its_best_query(sample_store, write):
    queries = speclib.read_spectra(write(MSMS.read_text() + record("Stranger", PrecursorMZ=999)))
    hits = sample_store.search(queries, "msms", match="open", min_matched=2, hits=30, save="run")
    text, rows = report_of(sample_store, "run")
    firsts = [hit for hit in hits.to_pylist() if hit["rank"] == 1]
    assert sorted(map(name_in, rows)) == sorted({escape(hit["name"]) for hit in firsts})
    assert len(rows) < len(firsts)
    for row in rows:
        number = int(re.search(r"<p>Query (\d+)", row)[1])
        own = [hit for hit in hits.to_pylist() if hit["query_no"] == number]
        assert re.search('class="library" d="(.*?)"', row)[1].count("M") == own[0]["matched_peaks"]
        others = list(dict.fromkeys(escape(hit["name"]) for hit in own))[1:4]
        assert re.findall(r"(?:Runners-up:|\);) (.*?) \(entropy", row) == others
        assert 'class="structure"' in row
    assert "Runners-up" in text and "With no hit: 1 query" in text and "33: Stranger" in text
    assert "msms, version 1" in text and "match = &quot;open&quot;" in text
    assert not re.search(r"https?:|src=|href=|<script", text)


def test_an_identification_sets_apart_what_is_not_accepted(sample_store, ei_unknowns):
    vague = {"mz": [39, 51, 65, 77, 91, 92, 105, 120], "intensity": [9, 5, 8, 9, 7, 3, 9, 6]}
    queries = [*ei_unknowns.select(["mz", "intensity"]).to_pylist(), vague]
    firsts = sample_store.identify(queries, "ei", hits=1).to_pylist()
    sample_store.identify(queries, "ei", save="run")
    text, rows = report_of(sample_store, "run")
    firsts.sort(key=lambda hit: -hit["probability"])
    assert list(map(name_in, rows)) == [hit["name"] for hit in firsts]
    accepted = [hit["name"] for hit in firsts if hit["q_value"] <= 0.05]
    assert re.findall("<h3>(.*?)</h3>", text.partition("not accepted at 5% FDR")[0]) == accepted
    assert len(accepted) < len(firsts) and f"{len(accepted)} identified at 5% FDR" in text
    sample_store.identify(ei_unknowns, "ei", save="none", fdr=1e-9)
    text, _ = report_of(sample_store, "none")
    assert "<h2>Not identified at 1e-07% FDR: 3 queries</h2>" in text
    assert "3 not identified at 1e-07% FDR" in text and "no hit" not in text


def test_the_version_that_was_searched_is_drawn(sample_store, ei_unknowns, write):
    sample_store.search(ei_unknowns, "ei", save="run")
    before = report_of(sample_store, "run")
    sample_store.import_library(write(record()), "ei", replace=True, curate=False)
    assert report_of(sample_store, "run") == before


def test_users_text_stays_text(store, write):
    path = write(record(MARKUP, Instrument_type=MARKUP, SMILES="*C |$<img>;$|"), "<img>.msp")
    store.import_library(path, MARKUP, curate=False)
    store.search(speclib.read_spectra(path), save=MARKUP, comment=MARKUP, where="name <> '<img>'")
    text, [row] = report_of(store, MARKUP)
    assert "<img" not in text and name_in(row) == escape(MARKUP)


def test_hits_of_ms_search_have_no_plots(store):
    store.nist.import_results(NIST_RESULTS, save="nist")
    text, rows = report_of(store, "nist")
    assert rows and 'class="mirror"' not in text


@pytest.mark.parametrize(
    ("name", "file", "code"), [("run", "a.html", 0), ("run", "a.pdf", 2), ("other", "a.html", 1)]
)
def test_the_command(run, sample_store, ei_unknowns, tmp_path, name, file, code):  # noqa: F811
    sample_store.search(ei_unknowns, "ei", save="run")
    run("report", name, "-o", tmp_path / file, code=code)
    assert (tmp_path / file).exists() == (code == 0)
