"""The web page in Chromium. Screenshots go to build/screenshots."""

import csv
import re
from urllib.parse import quote

import openpyxl
import pytest
from playwright.sync_api import expect

import speclib
from tests.contents import EI, MALDI_LABELS, MALDI_UNKNOWNS, MSMS
from tests.helpers import ROOT, SAMPLES, record
from tests.servers import MARKUP, ODD_NAME, filled_store, serving

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def page_store(tmp_path_factory):
    store = filled_store(tmp_path_factory.mktemp("page"))
    store.edit_spectra("msms", 32, set={"instrument_type": "Orbitrap"}, comment=MARKUP)
    store.maldi.import_set(SAMPLES / "simulated_maldi", "sim", labels=MALDI_LABELS, threads=1)
    store.maldi.train("sim", "quick", label="species", group="strain", model="fast")
    store.maldi.predict("quick", MALDI_UNKNOWNS, save="monday")
    return store


@pytest.fixture(scope="module")
def url(page_store):
    with serving(page_store) as address:
        yield address


@pytest.fixture
def page(browser, url):
    """A page behind a mock proxy that adds a prefix, and that lets nothing else through."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 860}), []
    page.base = f"{url}/lab/ms/"

    def proxy(route):
        if not route.request.url.startswith(page.base):
            faults.append(route.request.url)
            return route.abort()
        return route.continue_(url=route.request.url.replace("/lab/ms/", "/", 1))

    page.route("http*://**/*", proxy)
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    yield page
    page.close()
    assert faults == []


def shoot(page, name):
    expect(page.locator(".loading")).to_have_count(0)
    page.screenshot(path=ROOT / "build" / "screenshots" / f"{name}.png")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def cells(page, key):
    return page.locator("table").first.locator(f"td[data-key={key}]")


def downloaded(page, name, path):
    with page.expect_download() as download:
        press(page, name)
    download.value.save_as(path)
    return path


def rows_in(path):
    if path.suffix == ".csv":
        return list(csv.DictReader(path.read_text().splitlines()))
    names, *rows = openpyxl.load_workbook(path).active.values
    return [dict(zip(names, row, strict=True)) for row in rows]


def test_search_by_file_with_a_mirror_plot_and_a_download(page, tmp_path):
    page.goto(f"{page.base}#/search")
    page.get_by_role("button", name="Search").click()
    expect(page.get_by_role("alert")).to_contain_text("Paste some peaks")
    for name in ("msms", ODD_NAME):
        page.get_by_label(name, exact=True).uncheck()
    page.locator("input[type=file]").set_input_files(SAMPLES / "simulated_ei_unknowns.msp")
    expect(page.locator(".structure h2")).to_have_text("Vanillin")
    page.keyboard.press("ArrowDown")
    expect(page.locator(".structure h2")).not_to_have_text("Vanillin")
    page.locator(".short tbody tr").nth(1).click()
    expect(page.locator(".structure h2")).to_have_text("Caffeine")
    expect(page.locator(".structure img")).to_have_js_property("naturalWidth", 320)
    shoot(page, "search")

    sticks = page.locator(".plot path.below")
    before, box = sticks.get_attribute("d").count("M"), page.locator(".plot svg").bounding_box()
    page.mouse.move(box["x"] + 60, box["y"] + 99)
    page.mouse.down()
    page.mouse.move(box["x"] + 260, box["y"] + 99)
    page.mouse.up()
    assert 0 < sticks.get_attribute("d").count("M") < before
    page.get_by_role("button", name="Show all").click()
    assert sticks.get_attribute("d").count("M") == before

    assert len(rows_in(downloaded(page, "Download all hits as CSV", tmp_path / "a.csv"))) == 30


def test_a_pasted_search_is_a_link_and_library_text_stays_text(page):
    page.goto(f"{page.base}#/search")
    page.locator("textarea").fill("41 100\n43 999")
    page.get_by_role("button", name="Search").click()
    expect(page.locator(".structure h2")).to_have_text(MARKUP)
    page.reload()
    page.locator(".structure h2 a").click()
    expect(page.locator("h1")).to_have_text(f"{ODD_NAME} \u203a {MARKUP}")
    expect(page.get_by_text("is not a valid cas")).to_be_visible()
    expect(page.locator("main img, main i")).to_have_count(0)


def test_browsing_a_library(page):
    page.goto(f"{page.base}#/libraries")
    shoot(page, "libraries")
    page.get_by_role("link", name="msms").click()
    expect(page.locator("tbody tr")).to_have_count(32)
    shoot(page, "spectra")
    page.get_by_label("Name, formula").fill("nothing")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No spectrum meets")).to_be_visible()
    page.go_back()
    page.get_by_role("link", name="Atrazine").first.click()
    expect(page.get_by_text("was guessed from the precursor")).to_be_visible()
    shoot(page, "spectrum")
    page.get_by_role("button", name="Search with this spectrum").click()
    expect(page.get_by_text("entropy 1.000")).to_be_visible()


def test_a_saved_hitlist_query_by_query(page):
    page.goto(f"{page.base}#/hitlists")
    page.get_by_role("link", name="run1").click()
    page.get_by_role("cell", name="Simulated unknown 3").click()
    expect(page.locator(".structure h2")).to_have_text("Atrazine")
    page.locator(".short tbody tr").nth(2).click()
    assert page.url.endswith("#/hitlists/run1/3/3")
    page.reload()
    expect(page.locator(".short tr[aria-current] td").first).to_have_text("3")
    shoot(page, "hitlist")


def test_a_hitlist_saved_with_an_fdr_does_not_call_the_rest_no_hit(page, page_store, write):
    vague = record("Vague", [(39, 9), (51, 5), (65, 8), (77, 9), (91, 7), (105, 9)])
    queries = speclib.read_spectra(write(vague + EI.read_text()))
    assert page_store.identify(queries, "ei")["query_no"][0].as_py() == 1
    saved = page_store.identify(queries, "ei", fdr=0.03, save="strict")["query_no"].to_pylist()
    rest = [str(number) for number in range(1, len(queries) + 1) if number not in saved]
    assert saved and rest[0] == "1"
    page.goto(f"{page.base}#/hitlists/strict")
    expect(cells(page, "compound").first).to_have_text("Not identified at 3% FDR")
    expect(page.get_by_text(f"queries · {len(rest)} not identified at 3% FDR")).to_be_visible()
    expect(page.get_by_text("This query was not identified at 3% FDR.")).to_be_visible()
    assert "no hit" not in page.locator("main").text_content().lower()
    shoot(page, "hitlist-fdr")
    # What 5% would accept was not saved.
    expect(page.get_by_label("Show").locator("option")).to_have_text(
        ["All queries", "Accepted at 1% FDR", "Accepted at 3% FDR", "Not accepted at 3% FDR"]
    )
    page.get_by_label("Show").select_option("Not accepted at 3% FDR")
    expect(cells(page, "query_no")).to_have_text(rest)


def test_a_stored_msms_spectrum_with_no_precursor_is_not_searched_as_ei(page, page_store, write):
    page_store.import_library(write(record("Orphan", Spectrum_type="MS2")), "orphan")
    try:
        page.goto(f"{page.base}#/libraries/orphan/1")
        press(page, "Search with this spectrum")
        expect(page.get_by_text("MS/MS but no precursor").first).to_be_visible()
        expect(page.locator(".structure h2")).to_have_count(0)
    finally:
        page_store.remove_library("orphan")


def test_the_page_opens_on_identify_with_the_scores_a_click_away(page, page_store):
    [spectrum] = page_store.spectrum("msms", 1).to_pylist()
    peaks = {"mz": [round(mz) for mz in spectrum["mz"]], "intensity": spectrum["intensity"]}
    stated = {"precursor_mz": round(spectrum["precursor_mz"]), "retention_index": 1200}
    [hit] = page_store.identify([peaks], hits=1, **stated).to_pylist()
    page.goto(page.base)
    page.locator("textarea").fill("\n".join(map("{} {}".format, *peaks.values())))
    page.get_by_label("Precursor m/z").fill(str(stated["precursor_mz"]))
    page.get_by_label("Retention index").fill("1200")
    with page.expect_request("**/identify") as request:
        press(page, "Identify")
    assert stated.items() <= request.value.post_data_json.items()
    expect(page.locator(".structure h2")).to_have_text(hit["name"])
    expect(page.locator(".verdict")).to_contain_text("Probability")
    # Nominal masses pair within 0.5 Da, in the plot as in the score.
    sticks = page.locator(".plot path.below").get_attribute("d")
    assert sticks.count("M") == hit["matched_peaks"] > 1
    expect(page.locator("h2").first).to_contain_text("“Share expected in the libraries”")
    shoot(page, "identify")

    press(page, "Show the published scores")
    expect(page.locator(".message")).to_contain_text("“MS/MS: compare with” set to “Hybrid”")
    page.get_by_text("More options").click()
    page.get_by_label("Peaks within").fill("wide")
    press(page, "Search")
    expect(page.get_by_role("alert")).to_contain_text("“Peaks within” needs a number")
    assert "--" not in page.locator("main").inner_text()


def test_a_file_does_not_inherit_what_was_said_of_pasted_peaks(page):
    page.goto(f"{page.base}#/identify?text=91 999&precursor_mz=120&ion_mode=negative")
    with page.expect_request(
        lambda each: "Atrazine" in (each.post_data or "") and each.url.endswith("/identify")
    ) as request:
        page.locator("input[type=file]").set_input_files(MSMS)
    assert {"precursor_mz", "ion_mode"}.isdisjoint(request.value.post_data_json)


def test_every_flag_in_a_message_about_queries_has_its_control(page):
    sources = [*ROOT.glob("speclib/search/*.py"), *ROOT.glob("speclib/identify/*.py")]
    code = re.sub(r"#.*", "", "".join(path.read_text() for path in sources))
    # The page has no ladder and no further columns, so no message about those can come.
    flags = set(re.findall(r"--[a-z][a-z-]+", code)) - {"--ri-ladder", "--columns"}
    assert len(flags) > 10
    page.goto(page.base)
    script = "async (text) => (await import('./static/messages.js')).inPageTerms(text)"
    assert "--" not in page.evaluate(script, " ".join([*flags, "(--max-hits) (--sql-seconds)"]))
    for text in ("import it with --decoy-regex.", "Name one as in --score 'COLUMN >', with it."):
        assert "--" not in page.evaluate(script, text)
    assert page.evaluate(script, "msconvert --mgf") == "msconvert --mgf"


def test_a_batch_is_one_table_to_sort_filter_and_step_through(page, page_store, write, tmp_path):
    strangers = (
        record(f"controllerType=0 controllerNumber=1 scan={n}", PrecursorMZ=999, RT=n / 10)
        for n in range(1, 251)
    )
    path = write(MSMS.read_text() + "".join(strangers), "run.msp")
    best = page_store.identify(speclib.read_spectra(path), hits=1).to_pylist()
    page.goto(page.base)
    page.locator("input[type=file]").set_input_files(path)
    expect(page.get_by_text("282 queries · 250 with no hit")).to_be_visible()
    assert cells(page, "compound").all_inner_texts()[:33] == [*(h["name"] for h in best), "No hit"]
    for key, text in (("label", "scan=1"), ("query_file", "run"), ("retention_time", "0.10")):
        expect(cells(page, key).nth(32)).to_have_text(text)
    for key in ["PageDown", "ArrowDown", "ArrowDown", "ArrowUp"]:
        page.keyboard.press(key)
    expect(page.locator(".structure h2")).to_have_text(best[11]["name"])
    shoot(page, "batch")
    page.locator(".structure h2 a").click()
    expect(page.locator(".queries")).to_have_count(0)
    page.go_back()
    expect(page.locator(".queries tr[aria-current] td").first).to_have_text("12")
    expect(page.locator(".queries")).to_be_focused()
    page.keyboard.press("End")
    expect(page.locator(".queries tr[aria-current] td").first).to_have_text("282")
    expect(page.get_by_text("No hits for this query")).to_be_visible()
    for _ in range(2):
        press(page, "RT")
    expect(cells(page, "label").first).to_have_text("scan=250")

    page.get_by_label("Show").select_option("With no hit")
    page.get_by_label("Filter", exact=True).fill("scan=25")
    expect(cells(page, "label")).to_have_text(["scan=250", "scan=25"])
    rows = rows_in(downloaded(page, "Download this table as Excel", tmp_path / "a.xlsx"))
    assert [(row["query_no"], row["compound"]) for row in rows] == [(282, None), (57, None)]

    page.get_by_label("Show").select_option("All queries")
    page.get_by_label("Filter", exact=True).fill("")
    page.get_by_label("One row for each compound").check()
    expect(cells(page, "compound")).to_have_count(len({hit["inchikey"][:14] for hit in best}))
    rows = rows_in(downloaded(page, "Download this table as CSV", tmp_path / "a.csv"))
    assert sum(int(row["queries"]) for row in rows) == 32
    for row in rows:
        own = [hit["probability"] for hit in best if hit["name"] == row["compound"]]
        assert float(row["probability"]) == max(own)


def test_one_box_finds_across_libraries_and_downloads_what_it_shows(page, page_store, tmp_path):
    expected = page_store.find("atrazine").to_pylist()
    assert {row["library"] for row in expected} == {"ei", "msms"}
    page.goto(f"{page.base}#/find")
    for term in ("atrazine", expected[0]["formula"], expected[0]["inchikey"]):
        page.get_by_label("Name, formula").fill(term)
        with page.expect_response(f"**/spectra?term={term}*"):
            page.keyboard.press("Enter")
        expect(cells(page, "name")).to_have_text([row["name"] for row in expected])
    path = downloaded(page, "Download these spectra as MSP", tmp_path / "a.msp")
    assert speclib.read_spectra(path)["name"].to_pylist() == [row["name"] for row in expected]
    page.get_by_label("Kind").select_option("ei")
    page.get_by_label("Substructure").fill("Cl")
    press(page, "Find")
    expect(cells(page, "library")).to_have_text(["ei", "ei"])
    shoot(page, "find")
    assert len(rows_in(downloaded(page, "Download this table as Excel", tmp_path / "a.xlsx"))) == 2

    page.get_by_role("link", name="Atrazine").first.click()
    expect(page.get_by_text("All spectra of this compound")).to_be_visible()
    expect(cells(page, "library")).to_have_text([row["library"] for row in expected])
    path = downloaded(page, "Download this record as MGF", tmp_path / "a.mgf")
    assert speclib.read_spectra(path)["name"].to_pylist() == ["Atrazine"]


def test_a_download_that_is_cut_off_is_not_saved(page):
    half = EI.read_text()[:3000]
    page.route("**/export*", lambda route: route.fulfill(body=half, headers={"X-Spectra": "30"}))
    page.goto(f"{page.base}#/libraries/ei")
    press(page, "Download these spectra as MSP")
    expect(page.get_by_role("alert")).to_contain_text("cut off")


def test_a_long_table_is_sorted_as_a_whole(page, page_store):
    page.goto(f"{page.base}#/find")
    masses = sorted(page_store.find()["exact_mass"].drop_null().to_pylist(), reverse=True)
    for mass in (masses[-1], masses[0]):
        press(page, "Exact mass")
        expect(cells(page, "exact_mass").first).to_have_text(f"{mass:.4f}")
    press(page, "Next")
    expect(page.get_by_text("Rows 51 to")).to_be_visible()
    page.reload()
    expect(cells(page, "exact_mass").first).to_have_text(f"{masses[50]:.4f}")

    page.goto(f"{page.base}#/sql?q=SELECT 5000 - range AS n FROM range(5000); -- all")
    for first in ("1", "5000"):
        press(page, "n")
        expect(cells(page, "n").first).to_have_text(first)

    page.goto(page.base + "#/libraries/" + quote(ODD_NAME, safe="") + "/notes")
    for first in ("changed", "refused"):
        press(page, "Kind")
        expect(cells(page, "severity").first).to_have_text(first)


def test_a_librarys_history_shows_its_changes(page):
    page.goto(f"{page.base}#/libraries/msms")
    page.get_by_role("link", name="History").click()
    expect(cells(page, "comment")).to_have_text([MARKUP, ""])
    expect(page.locator("td[data-key=new]")).to_have_text(["Orbitrap"])
    shoot(page, "history")
    cells(page, "version").last.click()
    expect(page.locator("td[data-key=change]")).to_have_text(["added"] * 32)


def test_maldi_sets_models_and_calls(page, page_store):
    calls = page_store.sql("SELECT predicted FROM maldi_calls ORDER BY file")["predicted"]
    for name, selector, expected in (
        ("sim", ".plot text.above", re.compile("alpha1_1")),
        ("quick", "td[data-key=actual] >> nth=0", re.compile("alpha")),
        ("monday", "td[data-key=predicted]", [each or "No call" for each in calls.to_pylist()]),
    ):
        page.goto(f"{page.base}#/maldi")
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator(selector)).to_have_text(expected)
        shoot(page, f"maldi-{name}")


def test_sql_examples_run_and_errors_show(page):
    page.goto(f"{page.base}#/sql")
    page.locator("summary").get_by_text("peaks", exact=True).click()
    for example in page.locator("button.link").all()[::-1]:
        example.click()
        expect(page.get_by_role("button", name="Download as CSV")).to_be_visible()
    shoot(page, "sql")
    page.get_by_label("SQL").fill("SELECT nme FROM spectra")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("alert")).to_contain_text('"name"')


def test_fdr_follows_the_filter(page, page_store):
    page.goto(f"{page.base}#/identifications")
    page.get_by_role("link", name="yeast").click()
    page.get_by_label("Filter (SQL)").fill("abs(ppm_error) < 5")
    page.keyboard.press("Enter")
    count = page_store.psm.open("yeast").fdr("abs(ppm_error) < 5")["n"][0].as_py()
    all_rows = page.locator("section", has_text="as MSnID counts")
    expect(all_rows.locator("tbody td").nth(1)).to_have_text(f"{count:,}")
    expect(page.get_by_text("At 1% FDR:")).to_be_visible()
    shoot(page, "fdr")


def test_confidence_follows_the_form(page, page_store):
    page.goto(f"{page.base}#/identifications/yeast")
    expect(page.get_by_text("The score is the engine's main one")).to_be_visible()
    page.locator("select[name=fdr]").select_option("0.05")
    page.get_by_label("Rescore").check()
    page.get_by_role("button", name="Apply").click()
    card = page.locator("section", has_text="Confidence at 5% FDR")
    counts = page_store.psm.open("yeast").confidence(rescore=True, fdr=0.05)["accepted"]
    expect(card.locator("tbody td:nth-child(2)")).to_have_text(list(map(str, counts.to_pylist())))
    expect(card).to_contain_text("Rescoring keeps")
    shoot(page, "confidence")


def test_the_api_reference(page):
    page.goto(f"{page.base}#/api")
    page.get_by_text("/api/v1/search").click()
    expect(page.get_by_role("cell", name="best_per_compound")).to_be_visible()
    shoot(page, "api")


def test_the_page_asks_for_the_token(browser, page_store):
    with serving(page_store, SPECLIB_TOKEN="sesame") as address, browser.new_page() as page:
        page.goto(f"{address}/#/libraries")
        for token, expected in (("wrong", "That token is not right"), ("sesame", "Simulated EI")):
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
            expect(page.get_by_text(expected)).to_be_visible()
