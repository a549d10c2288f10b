"""Formats that are refused by name."""

import pytest

import speclib
from tests.files.test_sources import zipped
from tests.formats.samples import ELU, MOL
from tests.helpers import read_with_warnings, record

# What would make a binary file pass for MSP.
BAIT = b"\n" + record().encode() + bytes(range(32)) * 9
FILES = [
    ("a", b"\x01\xa1" + "Finnigan".encode("utf-16-le") + BAIT, "Thermo raw file.*msconvert"),
    ("a", b"CDF\x01" + BAIT, "ANDI.*deconvolute.*AMDIS"),
    ("a", b"\x89HDF\r\n" + BAIT, "HDF5"),
    ("a", b"SQLite format 3\0CREATE TABLE RefSpectra" + BAIT, r"\.blib.*mzspeclib convert"),
    ("a", b"SQLite format 3\0" + BAIT, "an SQLite database"),
    ("a.wiff", b"\xd0\xcf\x11\xe0" + BAIT, "a SCIEX raw file.*msconvert"),
    ("USER.DBU", BAIT, "NIST binary library.*Lib2NIST"),
    ("NAME.INU", b"\0\0a", "NIST binary library"),
    ("a.bin", BAIT, "it is not text"),
    ("a", b'<?xml version="1.0"?>\n<CEF version="1">' + BAIT[:40], r"\.cef.*MassHunter"),
    ("a", b'<?xml version="1.0"?><run>' + b"<a/>" * (5 << 20), "XML, but not mzML"),
    ("a.msp", "<!DOCTYPE html>\n<pre>\n" + record(), "a web page"),
    ("a.json", '{\n"name": "a",\n"version": 1\n}', "JSON, but not"),
    ("a", '{"attributes": [], "format_version": "1.0", "intensities": []}', "mzSpecLib JSON"),
    ("a", "S\t1\t1\t500.2\nZ\t2\t999.4\n100 5\n", r"\.ms2 file.*MGF"),
    ("a.dta", "999.4 2\n100 5\n", r"\.dta.*--precursor-mz"),
    ("a.mol", f"{MOL}M  END\n", "a structure with no spectrum"),
    ("a.sdf", f"{MOL}M  END\n> <ID>\n1\n\n$$$$\n", "no peaks under <MASS SPECTRAL PEAKS>"),
    ("a.xlsx", zipped({"[Content_Types].xml": "<a/>", "xl/1.xml": "1 2"}), "an Office document"),
]


@pytest.mark.parametrize(("name", "content", "message"), FILES, ids=[each[2] for each in FILES])
def test_the_error_names_the_format_and_the_way_out(write, name, content, message):
    with pytest.raises(speclib.SpeclibError, match=f"(?s)^{name}: .*{message}"):
        speclib.read_spectra(write(content, name))


@pytest.mark.parametrize(
    ("marker", "message"),
    [
        ("AcqData/MSScan.bin", "an Agilent raw run"),
        ("DATA.MS", "an Agilent raw run"),
        ("_FUNC001.DAT", "a Waters raw run"),
        ("analysis.tdf", "a Bruker raw run"),
        ("alphanam.in6", "a NIST binary library"),
    ],
)
def test_a_vendors_folder_is_named_once_and_gives_only_results(write, tmp_path, marker, message):
    write(BAIT, f"Run.D/{marker}")
    write("1 2\n3 4\n", "Run.D/calibration.txt")
    with pytest.raises(speclib.SpeclibError, match=f"Run.D: warning: skipped: it is {message}"):
        speclib.read_spectra(tmp_path / "Run.D")
    write(ELU, "Run.D/data.ELU")
    spectra, [warning] = read_with_warnings(tmp_path / "Run.D")
    assert len(spectra) == 2
    assert message in warning
