import csv
import gzip
import io
from urllib.parse import quote

import pyarrow as pa
import pytest
from click.testing import CliRunner

from speclib_cli.main import main
from tests.helpers import SAMPLES, files_in, rows_of
from tests.servers import MARKUP, ODD_NAME
from tests.storage.test_sql import ESCAPES

UNKNOWNS = SAMPLES / "simulated_ei_unknowns.msp"
PEAKS = {"mz": [41, 43], "intensity": [100, 999]}


def column(reply, name):
    assert reply.status_code == 200, reply.text
    return [row[name] for row in reply.json()["rows"]]


def test_search_gives_the_librarys_hits(api, served_store, ei_unknowns):
    options = {"libraries": ["ei"], "hits": 3, "where": "exact_mass > 150", "columns": ["ri"]}
    spectra = ei_unknowns.select(["name", "mz", "intensity", "retention_index"]).to_pylist()
    expected = [
        row | {"query_file": None} for row in rows_of(served_store.search(ei_unknowns, **options))
    ]
    for queries in ({"text": UNKNOWNS.read_text()}, {"spectra": spectra}):
        reply = api.post("/search", json=queries | options).json()
        assert (reply["rows"], reply["truncated"], reply["warnings"]) == (expected, False, [])
    stray = {"spectra": [PEAKS], "precursor_mz": 9999}
    assert "precursor window" in api.post("/search", json=stray).json()["warnings"][0]
    stray = {"spectra": [spectra[0], PEAKS | {"precursor_mz": 9999}]}
    assert "precursor window" in api.post("/search", json=stray).json()["remarks"][0]


def test_tables_are_paged_and_come_in_other_formats(api):
    first = api.get("/libraries/ei/spectra", params={"limit": 30})
    rest = api.get("/libraries/ei/spectra", params={"limit": 2, "offset": 30})
    assert column(first, "spectrum_no") + column(rest, "spectrum_no") == list(range(1, 33))
    assert (first.json()["truncated"], rest.json()["truncated"]) == (True, False)
    body = {"sql": "SELECT range AS n FROM range(?)", "params": [10**12]}
    assert column(api.post("/sql?limit=2&offset=5000", json=body), "n") == [5000, 5001]
    assert column(api.post("/sql", json=body | {"limit": 1}), "n") == [0]
    as_csv = api.post("/sql?limit=2", json=body, headers={"Accept": "text/csv"})
    assert list(csv.reader(io.StringIO(as_csv.text))) == [["n"], ["0"], ["1"]]
    as_arrow = api.post("/sql?format=arrow", json=body)
    assert len(pa.ipc.open_stream(as_arrow.content).read_all()) == 10_000
    assert as_csv.headers["X-Truncated"] == as_arrow.headers["X-Truncated"] == "true"


def test_spectra_and_hits_can_be_filtered(api):
    for filters in ({"text": "caff"}, {"formula": "C8H10N4O2"}, {"mass": 194.08, "ms_level": 2}):
        assert (
            column(api.get("/libraries/msms/spectra", params=filters), "name") == ["Caffeine"] * 2
        )
    assert column(api.get("/hitlists/run1?query_no=2&max_rank=2"), "rank") == [1, 2]
    assert column(api.get("/hitlists/run1?rank=1&min_score=800"), "query_no") == [1, 2, 3]
    assert column(api.get("/hitlists/run1/queries"), "query_no") == [1, 2, 3]


def test_any_name_is_one_part_of_the_path(api):
    path = f"/libraries/{quote(ODD_NAME, safe='')}"
    assert api.get(path).json()["name"] == ODD_NAME
    assert api.get(f"{path}/spectra/1").json()["name"] == MARKUP
    assert column(api.get(f"{path}/notes?severity=refused"), "name") == ["bad"]
    assert "%3Ci%3E" in api.get(f"{path}/export").headers["Content-Disposition"]


def test_a_hit_can_be_drawn(api, ei_unknowns):
    [hit] = api.get("/hitlists/run1?query_no=1&rank=4").json()["rows"]
    query = ei_unknowns.select(["mz", "intensity"]).to_pylist()[0]
    pair = {"query": query, "library": "ei", "spectrum_no": hit["spectrum_no"]}
    sides = api.post("/compare", json=pair).json()
    assert sides == api.get("/hitlists/run1/queries/1/hits/4").json()
    assert sum(sides["library"]["is_matched"]) == hit["matched_peaks"]
    assert "<svg" in api.get("/libraries/ei/spectra/1/structure").text


def test_an_upload_is_read_like_a_file(api):
    packed = gzip.compress(UNKNOWNS.read_text().encode("utf-16"))
    assert len(column(api.post("/read", content=packed), "name")) == 3


def test_fdr_and_its_curve(api, served_store):
    psms, where = served_store.psm.open("yeast"), "abs(ppm_error) < 10"
    assert api.get("/psm/yeast/fdr", params={"where": where}).json()["rows"] == rows_of(
        psms.fdr(where)
    )
    known = next(row for row in api.get("/psm/yeast/columns").json()["rows"] if row["better"])
    score = f"{known['name']} {known['better']}"
    curve = api.get("/psm/yeast/curve", params={"score": score}).json()["rows"]
    assert curve == rows_of(psms.fdr_curve(score))
    corners = api.get("/psm/yeast/curve", params={"score": score, "corners": True}).json()["rows"]
    assert corners == list({point["q_value"]: point for point in curve}.values())


def test_confidence(api, served_store):
    psms = served_store.psm.open("yeast")
    found = api.get("/psm/yeast/confidence", params={"score": "", "where": ""}).json()
    assert found["rows"] == rows_of(psms.confidence())
    assert "main one: 'MS-GF:SpecEValue <'" in found["remarks"][0]
    options = {"where": "charge = 2", "score": "abs(ppm_error) <", "rescore": True, "fdr": 0.1}
    found = api.get("/psm/yeast/confidence", params=options).json()
    assert found["rows"] == rows_of(psms.confidence(**options))
    assert found["rows"][0]["accepted"] > 0
    assert api.get("/psm/yeast/confidence", params={"fdr": 2}).status_code == 422
    assert api.get("/psm/yeast/confidence", params={"where": "NOT is_decoy"}).status_code == 400


@pytest.mark.parametrize("sql", ESCAPES)
def test_no_sql_of_a_client_writes_or_reads_elsewhere(api, served_store, write, tmp_path, sql):
    own = max((served_store.path / "data").iterdir(), key=lambda path: path.stat().st_size)
    sql = sql.format(own=own, outside=write("a\n1\n", "private.csv"), folder=tmp_path)
    before, where = (files_in(served_store.path), files_in(tmp_path)), f"EXISTS ({sql})"
    for reply in (
        api.post("/sql", json={"sql": sql}),
        api.post("/search", json={"spectra": [PEAKS], "where": where}),
        api.get("/libraries/ei/export", params={"where": where}),
        api.get("/psm/yeast/fdr", params={"where": where}),
        api.get("/psm/yeast/curve", params={"score": f"({sql}) >"}),
        api.get("/psm/yeast/confidence", params={"where": where}),
        api.get("/psm/yeast/confidence", params={"score": f"({sql}) >"}),
    ):
        assert reply.status_code in (400, 422)
        assert str(served_store.path) not in reply.text
    assert (files_in(served_store.path), files_in(tmp_path)) == before


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        ("/libraries/EI", None, 404, "Did you mean 'ei'"),
        ("/libraries/ei/spectra/99", None, 404, "from 1 to 32"),
        ("/libraries/ei/spectra?cas=1", None, 422, "not a CAS number"),
        ("/libraries?limit=999999", None, 413, "--max-rows"),
        ("/search", "{}", 422, "either 'text' or 'spectra'"),
        ("/search", '{"text": "hello"}', 400, "it is not MSP"),
        ("/search", '{"text": "1 2", "save": "x"}', 422, "save"),
        ("/search", '{"text": "1 2", "hits": 5000}', 413, "--max-hits"),
        ("/search", '{"spectra": [{"mz": [NaN], "intensity": [1]}]}', 422, "finite"),
        ("/search", '{"spectra": [{"mz": [1], "intensity": []}]}', 400, "1 m/z values and 0"),
        ("/search", '{"spectra": [{"name": "\\ud800", "mz": [], "intensity": []}]}', 400, "name"),
        ("/sql", '{"sql": "SELECT ?", "params": ["\\ud800"]}', 400, ""),
        ("/sql", "{", 422, "JSON"),
    ],
)
def test_errors_say_what_to_change(api, path, body, status, message):
    headers = {"Content-Type": "application/json"}
    reply = api.request("POST" if body else "GET", path, content=body, headers=headers)
    assert (reply.status_code, message in reply.json()["detail"]) == (status, True), reply.text


@pytest.mark.parametrize(
    "words",
    [
        ["libraries"],
        ["versions", ODD_NAME],
        ["show", ODD_NAME, "1"],
        ["show", "ei", "2", "--format", "json"],
        ["find", "theo", "--format", "csv"],
        ["find", "--substructure", "c1ccccc1", "--peaks", "91", "-l", "ei", "-l", "msms"],
        ["find", "--substructure", "c1("],
        ["search", str(UNKNOWNS), "--reverse", "--columns", "instrument"],
        ["search", str(SAMPLES / "simulated_msms_unknowns.mgf"), "-l", "msms", "--format", "json"],
        ["search", str(UNKNOWNS), "-l", "eii"],
        ["search", str(UNKNOWNS), "--hits", "0"],
        ["identify", str(UNKNOWNS), str(SAMPLES / "simulated_msms_unknowns.mgf")],
        ["identify", str(UNKNOWNS), "--fdr", "0.2", "--where", "mw < 200", "--format", "csv"],
        ["identify", str(UNKNOWNS), "--kind", "ms1"],
        ["hitlists"],
        ["hitlists", "run1", "--rank", "2", "--format", "tsv"],
        ["sql", "FROM spectra ORDER BY library, spectrum_no", "--format", "json"],
        ["sql", "--describe"],
        ["export", "ei", "--where", "spectrum_no < 3", "--fields", "formula", "--format", "mgf"],
        ["psm", "fdr", "yeast", "--where", "charge = 2", "--per-file", "--level", "psm,peptide"],
        ["psm", "confidence", "yeast", "--where", "charge = 2", "--fdr", "0.1", "--rescore"],
        ["psm", "datasets"],
    ],
    ids=lambda words: words[0],
)
def test_commands_give_the_same_through_a_server(url, served_store, words):
    local, remote = (
        CliRunner().invoke(main, [*place, *words], catch_exceptions=False)
        for place in (["--store", str(served_store.path)], ["--server", url])
    )
    assert local.output
    assert (remote.stdout, remote.stderr) == (local.stdout, local.stderr)
    assert remote.exit_code == local.exit_code


@pytest.mark.parametrize("words", [["remove", "ei"], ["search", str(UNKNOWNS), "--save", "x"]])
def test_commands_that_write_need_the_folder(url, words):
    assert CliRunner().invoke(main, ["--server", url, *words]).exit_code == 2


def test_a_mistyped_parameter_is_refused(api):
    reply = api.get("/libraries/msms/spectra", params={"formular": "C6H6"})
    assert (reply.status_code, "'formula'?" in reply.json()["detail"]) == (422, True)
