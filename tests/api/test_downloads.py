"""Workbooks, and exports that do not arrive whole."""

import io

import httpx
import openpyxl
import pytest

import speclib
from speclib import SpeclibError
from speclib_cli.arrival import whole_export
from tests.servers import MARKUP


def test_any_table_comes_as_a_workbook(api, served_store):
    query = "SELECT name, cas, exact_mass FROM spectra ORDER BY ALL"
    reply = api.post("/sql?format=xlsx", json={"sql": query})
    assert reply.headers["content-type"].endswith("spreadsheetml.sheet")
    _, *rows = openpyxl.load_workbook(io.BytesIO(reply.content)).active.values
    expected = [tuple(row.values()) for row in served_store.sql(query).to_pylist()]
    assert rows == [pytest.approx(row, abs=1e-12) for row in expected] and rows[0][0] == MARKUP


@pytest.mark.parametrize("file_format", ["msp", "mgf", "mzspeclib", "parquet"])
def test_an_export_counts_as_whole_only_with_its_last_byte(api, file_format):
    whole = api.get("/libraries/msms/export", params={"format": file_format})
    content = whole.content

    def received(size, step):
        pieces = (content[at : min(at + step, size)] for at in range(0, size, step))
        reply = httpx.Response(200, headers={"X-Spectra": "32"}, content=pieces)
        return b"".join(whole_export(reply, file_format))

    assert received(len(content), 1) == received(len(content), 4096) == content
    for size in (0, len(content) // 2, content.find(b"\n\n") + 2, len(content) - 1):
        with pytest.raises(SpeclibError, match=r"cut off: \d+ of 32"):
            received(size, 4096)


def test_what_a_filter_finds_is_exported_across_libraries(api, served_store, write):
    criteria = {"term": "atrazine", "substructure": "Cl"}
    expected = served_store.find(**criteria)
    assert set(expected["library"].to_pylist()) == {"ei", "msms"}
    for file_format in ("msp", "mgf"):
        reply = api.get("/spectra/export", params=criteria | {"format": file_format})
        spectra = speclib.read_spectra(write(reply.content, f"a.{file_format}"))
        assert reply.headers["X-Spectra"] == str(len(expected))
        for column in ("name", "num_peaks", "kind"):
            assert spectra[column].to_pylist() == expected[column].to_pylist()
    assert api.get("/spectra/export?term=nothing").status_code == 404
