"""The examples in the docs run, and the docs cover the public surface."""

import dataclasses
import re
import shlex

import pytest
from click.testing import CliRunner

import speclib
from speclib.curation.options import ImportOptions
from speclib.formats.fields.keys import ALIASES
from speclib.search.settings import Settings
from speclib.support.options import flag
from speclib_cli.main import main
from speclib_schema.views import VIEWS
from tests.helpers import ROOT, SAMPLES

PAGES = {path.name: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
EXAMPLE = re.compile(r"^```(sh|python|sql)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", sorted(name for name in PAGES if EXAMPLE.search(PAGES[name])))
def test_examples_run(page, tmp_path, monkeypatch):
    (tmp_path / "sample_libs").symlink_to(SAMPLES)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SPECLIB_STORE", raising=False)
    names = {}
    for language, text in EXAMPLE.findall(PAGES[page]):
        if language == "python":
            exec(text, names)
            continue
        for line in [text] if language == "sql" else text.replace("\\\n", "").splitlines():
            words = ["speclib", "sql", line] if language == "sql" else shlex.split(line, True)
            result = CliRunner().invoke(main, words[1:], catch_exceptions=False)
            assert (words[0], result.exit_code) == ("speclib", 0), f"{line}\n{result.output}"
            assert result.output or "-o" in words or "--plot" in words, line


def test_the_readme_shows_what_the_demo_prints(store):
    store.import_library(SAMPLES / "simulated_msms.msp", "msms")
    unknowns = speclib.read_spectra(SAMPLES / "simulated_msms_unknowns.mgf")
    for hit in store.identify(unknowns, hits=1).to_pylist():
        assert f"{hit['probability']:.3f}    {hit['q_value']:.3f}" in PAGES["README.md"]


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
            path = (ROOT if page == "README.md" else ROOT / "docs") / (target or page)
            assert path.is_file(), (page, target)
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_public_surface_is_documented():
    members = [name for name in vars(speclib.Store) if not name.startswith("_")]
    expected = {
        "python.md": [f"`{name}" for name in (*speclib.__all__, *members)],
        "searching.md": [flag(each.name) for each in dataclasses.fields(Settings)],
        "curation.md": [f"`{each.name}=" for each in dataclasses.fields(ImportOptions)]
        + [", ".join(keys.split()) for column, keys in ALIASES.items() if column != "num_peaks"],
        "sql.md": [f"`{view.name}`" for view in VIEWS],
        "README.md": [f"(docs/{name})" for name in PAGES if name != "README.md"],
    }
    assert [text for page, own in expected.items() for text in own if text not in PAGES[page]] == []
