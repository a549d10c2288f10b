"""The report in Chromium."""

import re

import speclib
from tests.contents import EI
from tests.helpers import ROOT


def test_a_report_loads_nothing_and_prints_whole_rows(browser, sample_store, tmp_path):
    sample_store.identify(speclib.read_spectra(EI), "ei", save="run")
    sample_store.report("run", path := tmp_path / "run.html")
    with browser.new_page() as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        page.screenshot(path=ROOT / "build" / "screenshots" / "report.png")
        rows = page.locator("article").count()
        assert requests == [path.as_uri()] and rows == 16
        assert page.locator("article:has(.structure path):has(.mirror path)").count() == rows
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        sheets = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
        assert 2 <= sheets <= 4
