"""The web page in Chromium. Screenshots go to build/screenshots."""

import csv
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import ROOT, SAMPLES
from tests.servers import MARKUP, ODD_NAME, filled_store, serving

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def page_store(tmp_path_factory):
    return filled_store(tmp_path_factory.mktemp("page"))


@pytest.fixture(scope="module")
def url(page_store):
    with serving(page_store) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert path, "Install Chromium, or name it in CHROMIUM."
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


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


def test_search_by_file_with_a_mirror_plot_and_a_download(page):
    page.goto(page.base)
    page.get_by_role("button", name="Search").click()
    expect(page.get_by_role("alert")).to_contain_text("Paste some peaks")
    for name in ("msms", ODD_NAME):
        page.get_by_label(name, exact=True).uncheck()
    page.locator("input[type=file]").set_input_files(SAMPLES / "simulated_ei_unknowns.msp")
    expect(page.locator(".structure h2")).to_have_text("Vanillin")
    page.locator("select[name=query]").select_option("2")
    page.locator("tbody tr").nth(1).click()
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

    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert len(list(csv.DictReader(download.value.path().read_text().splitlines()))) == 30


def test_a_pasted_search_is_a_link_and_library_text_stays_text(page):
    page.goto(page.base)
    page.get_by_label("Peaks").fill("41 100\n43 999")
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
    page.get_by_label("Name or synonym").fill("nothing")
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


def test_sql_examples_run_and_errors_show(page):
    page.goto(f"{page.base}#/sql")
    page.locator("summary").get_by_text("peaks", exact=True).click()
    for example in page.locator("button.link").all()[::-1]:
        example.click()
        expect(page.get_by_role("button", name="Download CSV")).to_be_visible()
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
