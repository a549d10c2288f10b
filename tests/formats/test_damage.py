"""Damaged and odd input that must be neither misread nor a crash."""

import io

import pyarrow as pa
import pytest

import speclib
from speclib.files.text import TextLines
from speclib.psm.formats.conversion import read_conversion_table
from tests.files.test_sources import zipped
from tests.formats.test_other_formats import JCAMP, MZML
from tests.fuzz.seeds import SPECTRA, parquet_of
from tests.helpers import read_with_warnings, record, rows_of

ZIP = zipped({"é.msp": record()})
DIRECTORY = ZIP.index(b"PK\x01\x02")
LOOP = '<referenceableParamGroup id="g"><referenceableParamGroupRef ref="g"/>'


def with_column(name, values):
    return parquet_of(
        pa.table(dict(zip(SPECTRA.column_names, SPECTRA.columns, strict=True)) | {name: values})
    )


REFUSED = {
    "unreadable peak on line 3": b"Name: a\nNum Peaks: 1\n41 1" + bytes(512) + b"23\n\n",
    "unreadable peak on line 2": "41 10\n43 10³\n",
    "YFACTOR is '1.0D-3'": JCAMP.replace("=0.5", "=1.0D-3"),
    "it is packed with 'zstd compression'": MZML.replace("zlib comp", "zstd comp"),
    "it does not say what type": MZML.replace("64-bit float", "some term"),
    "cannot be decoded": MZML.replace('name="ms level" value="2"', 'name="ms level" value="inf"'),
    "cannot refer to another": MZML.replace("<run>", f"{LOOP}</referenceableParamGroup><run>"),
    "the DOCTYPE declares entities": MZML.replace("<mzML", '<!DOCTYPE a [<!ENTITY b "c">]><mzML'),
    "not two lists of numbers": with_column("mz", ["41", "7"]),
    "a value cannot be read": with_column("when", pa.array([2**62, 0], pa.timestamp("ms"))),
    "the zip archive is damaged": ZIP[: DIRECTORY + 6] + b"\xff" + ZIP[DIRECTORY + 7 :],
    "archive is damaged or cut off": ZIP.replace("é".encode(), b"\xff\xff"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_the_error_names_file_and_cause(write, message):
    with pytest.raises(speclib.SpeclibError, match=f"(?s)^bad.*{message}"):
        speclib.read_spectra(write(REFUSED[message], "bad"))


def test_damaged_column_metadata_does_not_abort_the_process(write):
    sound = parquet_of(SPECTRA, compression="none", store_schema=False)
    # The column becomes required, which its histogram of levels contradicts.
    at = sound.index(b"\x25\x02\x18\x04name")
    with pytest.raises(speclib.SpeclibError, match="bad: the Parquet file is damaged"):
        speclib.read_spectra(write(sound[: at + 1] + b"\0" + sound[at + 2 :], "bad"))


def test_padding_is_still_dropped():
    data = b"a\0\0\0\0\n\0\0\0\0" + "41 10\n".encode("utf-32-le") + b"\x1a"
    assert list(TextLines(io.BytesIO(data), "f"))[:2] == ["a", "41 10"]


def test_a_time_in_another_unit_is_not_taken_for_minutes(write):
    text = MZML.replace("UO:0000010", "UO:0000028").replace('"second"', '"millisecond"')
    [spectrum], _ = read_with_warnings(write(text))
    assert spectrum["retention_time"] is None
    assert spectrum["extra"]["scan start time (millisecond)"] == "90"


def test_an_mzml_element_with_text_for_content_is_passed_over(write):
    text = MZML.replace("<precursor>", "<precursor><activation>CID</activation>")
    [spectrum], _ = read_with_warnings(write(text))
    assert spectrum["precursor_mz"] == 195.0877


def test_absurd_numbers_fill_no_column(imported):
    text = record(ExactMass="1e308", Adduct="[2M+H]+", RT="1e308", Formula="(C999999)9")
    text += record(PrecursorMZ="1e7") + record(ExactMass=900_000, Adduct="[2M+H]+")
    (first, second, third), _ = imported(text)
    assert (first["exact_mass"], first["retention_time"], first["formula"]) == (None, None, None)
    assert first["extra"]["stated_exact_mass"] == "1e308"
    assert {each["precursor_mz"] for each in (first, second, third)} == {None}


def test_a_mapping_without_an_accession_gives_no_pair(write):
    table = read_conversion_table(write("P12345\tGene_Name\tA\n\tGene_Name\tB\n"))
    assert rows_of(table) == [{"from": "P12345", "to": "A"}]
