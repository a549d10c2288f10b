"""Encodings, line ends, compression and folders."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

import speclib
from tests.helpers import read_with_warnings, record, rows_of

TEXT = record("Caféine", Comments="5 µg \u2013 40 °C") + record("β-Pinene" * 30)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


SAVED_AS = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-le without a mark": TEXT.encode("utf-16-le"),
    "utf-16-be without a mark": TEXT.encode("utf-16-be"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "cr cr lf": TEXT.replace("\n", "\r\r\n").encode(),
    "cr cr cr lf": TEXT.replace("\n", "\r\r\r\n").encode(),
    "padded": TEXT.replace("\n", " \t\n  ").encode() + b"\0\0\x1a",
    "upper-case keys": TEXT.replace("Name", "NAME").replace("Comments", "COMMENTS").encode(),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode(), 5),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped({"a/lib.msp.gz": gzip.compress(TEXT.encode()), "__MACOSX/a/._lib": "x"}),
}


@pytest.mark.parametrize("rest", [",75", "e2", "E-2"])
def test_a_gap_does_not_join_the_pieces_of_two_numbers(write, rest):
    with pytest.raises(speclib.SpeclibError, match="file1"):
        speclib.read_spectra(write(f"Name: a\nNum Peaks: 1\n41\0\0\0\0{rest} 100\n"))


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("block_bytes", [7, 8, 9, 1 << 20])
def test_a_file_reads_like_a_clean_one(write, monkeypatch, form, block_bytes):
    expected = speclib.read_spectra(write(TEXT))
    monkeypatch.setattr("speclib.files.text.BLOCK_BYTES", block_bytes)
    assert speclib.read_spectra(write(SAVED_AS[form])) == expected


def test_windows_1252_is_read_and_pointed_out(write):
    text = record("Caféine", Comments="5 µg \u2013 40 °C")
    spectra, [warning] = read_with_warnings(write(text.encode("cp1252")))
    assert spectra == rows_of(speclib.read_spectra(write(text)))
    assert "Windows-1252" in warning


def test_a_folder_is_read_in_order_and_other_files_are_named(write, tmp_path):
    write(record("second"), "lib/b/deep.txt")
    write(record("first"), "lib/a.msp")
    write("Read me", "lib/README")
    write(record("hidden"), "lib/.git/x")
    (tmp_path / "lib/b/loop").symlink_to(tmp_path / "lib")
    spectra, [warning] = read_with_warnings(tmp_path / "lib")
    assert [each["name"] for each in spectra] == ["first", "second"]
    assert warning.startswith("lib/README: warning: skipped")


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("lib.msp"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"Dear colleague,\nplease find attached", "it is not MSP"),
        (bytes(range(1, 256)) * 9, "no spectrum"),
        (b"Name: a\nNum Peaks: 0\n", "bad.msp:1: refused 'a': it has no peaks"),
        (SAVED_AS["gzip"][:-20], "damaged or cut off"),
        (SAVED_AS["zip"][:-20], "damaged or cut off"),
        (SAVED_AS["utf-16"][:-1], "UTF-16 text is damaged"),
        (tarred(), "tar archive"),
        (zipped({"notes.txt": "hello"}), "no spectrum"),
        (b"x" * (17 << 20), "bad.msp:1: the line is longer"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_hopeless_file_names_its_cause_and_creates_no_store(store, write, content, message):
    with pytest.raises(speclib.SpeclibError, match=r"^bad\.msp") as caught:
        store.import_library(write(content, "bad.msp"))
    assert message in str(caught.value)
    assert not store.path.exists()


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(speclib.SpeclibError, match=r"gone\.msp: cannot be read \(No such file"):
        speclib.read_spectra(tmp_path / "gone.msp")
