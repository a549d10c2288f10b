import pytest

import speclib
from tests.formats import samples


@pytest.mark.parametrize(
    "text", [samples.JSON_FILES[0], samples.SDF, samples.MZXML, samples.ELU], ids=range(4)
)
def test_a_search_takes_the_formats_of_other_programs(api, text):
    reply = api.post("/search", json={"text": text})
    assert reply.status_code == 200, reply.text


def test_a_foreign_format_is_named(api):
    reply = api.post("/search", json={"text": '<?xml version="1.0"?>\n<CEF/>'})
    assert (reply.status_code, "(.cef)" in reply.text) == (400, True)


def test_export_as_mzspeclib(api, write):
    reply = api.get("/libraries/ei/export", params={"format": "mzspeclib"})
    assert reply.headers["Content-Disposition"].endswith("ei.mzSpecLib.txt")
    assert len(speclib.read_spectra(write(reply.content))) == int(reply.headers["X-Spectra"])
