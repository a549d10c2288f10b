"""Each limit, lowered so that a small file passes it."""

import gzip
import re
import zipfile

import numpy as np
import pyarrow as pa
import pytest

import speclib
from speclib import maldi
from speclib.files import limits
from speclib.files.parquet_batches import reading_parquet
from speclib.files.sources import one_source
from speclib.maldi.formats.labels import read_labels
from speclib.psm.formats.columns import ReadOptions
from speclib.psm.formats.conversion import read_conversion_table
from speclib.psm.formats.fasta import read_proteins
from speclib.psm.formats.files import read_identifications
from tests.files.test_sources import zipped
from tests.formats import samples
from tests.formats.test_other_formats import JCAMP, MGF, MZML
from tests.fuzz import seeds
from tests.helpers import ROOT, read_with_warnings, record
from tests.maldi.builders import mzml
from tests.maldi.formats.test_files import RAW, TEXT, flex, mzxml
from tests.psm.builders import item, mzid, param, result
from tests.psm.formats.test_tables import CLEAN

pytestmark = pytest.mark.filterwarnings("ignore::speclib.SpeclibWarning")

spectra = speclib.read_spectra


def profiles(path):
    return list(maldi.read_spectra(path, threads=1))


def psms(path):
    with one_source(path) as source:
        return list(read_identifications(source, ReadOptions()))


FIVE = record(peaks=[(mz, 1) for mz in range(1, 6)])
RUN = record("a" * 5_000_000).encode()
GROUPS = '<referenceableParamGroup id="a"/><referenceableParamGroup id="b"/>'
FLAT = pa.table({"name": ["a"], "mz": [np.ones(50_000)], "intensity": [np.ones(50_000)]})
REPEATED = pa.table({"name": ["a" * 9000] * 999, "mz": [[1.0]] * 999, "intensity": [[1.0]] * 999})
SCORES = "".join(param(f"s{number}", 1) for number in range(5))
PAST_LIMITS = [
    ("LINE_BYTES", 30, spectra, FIVE + record("a" * 30), "f:9: the line is longer"),
    ("LINE_BYTES", 40, spectra, JCAMP.replace("second line\n", "x\n" * 30), "f:4: the value has"),
    ("LINE_BYTES", 9, read_proteins, ">a\nMK\n>b\n" + "MK\n" * 9, "f:3: the sequence has"),
    ("LINE_BYTES", 5, psms, mzid(), "the sequence has more"),
    ("RECORD_BYTES", 25, spectra, FIVE, "f:1: the record has more than"),
    ("RECORD_BYTES", 99, spectra, FIVE + record(Note="x" * 99), "f:9: the record has more"),
    ("LINE_BYTES", 99, spectra, samples.JSON_FILES[1], "f:2: the JSON value has more"),
    ("RECORD_BYTES", 99, spectra, samples.SDF, "f:1: the record has more"),
    ("RECORD_BYTES", 150, spectra, samples.SIRIUS, "f:1: the record has more"),
    ("RECORD_BYTES", 150, spectra, samples.MAT, "f:1: the record has more"),
    ("RECORD_BYTES", 99, spectra, samples.MZSPECLIB, "f:1: the record has more"),
    ("RECORD_BYTES", 9, spectra, "41 10\n43 999\n", "f:1: the record has more"),
    ("RECORD_BYTES", 9, read_labels, "file,kind\na,b\n", "f: the table has more"),
    ("PEAKS", 4, spectra, record() + FIVE, "f:6: the record has more than 4 lines of peaks"),
    ("PEAKS", 4, spectra, "Name: a\n" + "1 1 " * 5, "f:1: the record has more than 4 peaks"),
    ("PEAKS", 2, spectra, MGF, "f:2: the record has more than 2 lines"),
    ("PEAKS", 2, spectra, JCAMP, "f:1: the record has more than 2 peaks"),
    ("PEAKS", 4, spectra, "1 1\n" * 30, "f:1: the record has more than 4 lines"),
    ("PEAKS", 1, spectra, MZML, "f:10: refused 'scan=2': it has more than 1 points"),
    ("PEAKS", 1, spectra, seeds.parquet_of(seeds.SPECTRA), "f:1: mz has more than 1 values"),
    ("FIELDS", 5, spectra, "Name: a\n" + "k: v\n" * 5 + "1 1", "f:1: the record has more than 5"),
    ("FIELDS", 3, spectra, MGF, "f:2: the record has more than 3 fields"),
    ("FIELDS", 9, spectra, MZML, "f:3: the element has more than 9 parts"),
    ("FIELDS", 4, psms, mzid(result(item() * 5)), "the element has more than 4 parts"),
    ("STATEMENTS", 2, spectra, "Name: a\n" + "MW: 1\n" * 3 + "1 1", "f:1: .* mw more than 2 times"),
    ("NOTES_BEFORE_A_SPECTRUM", 3, spectra, "Name: a\n\n" * 9, "f:7: gave up"),
    ("PROFILE_POINTS", 99, profiles, TEXT, "f:299: the spectrum has more than 99 points"),
    ("PROFILE_POINTS", 1499, profiles, mzml(RAW), "f:1: has more than 1,499 points"),
    ("PROFILE_POINTS", 1499, profiles, mzxml(RAW), "f:1: has more than 1,499 points"),
    ("SCAN_BYTES", 999, profiles, TEXT, "f:1500: the spectrum has more"),
    ("SCAN_BYTES", 999, profiles, mzxml(RAW), "f:1: the element has more"),
    ("COLUMNS", 10, psms, CLEAN, "f:1: the table has more than 10 columns"),
    ("COLUMNS", 4, psms, mzid(result(item(SCORES))), "f:13: the file has more than 4 scores"),
    ("COLUMNS", 4, psms, seeds.parquet_of(seeds.MATCHES), "f: the table has more than 4 columns"),
    ("COLUMNS", 2, read_labels, "file,a,b\nx,y,z", "f:1: the table has more than 2 columns"),
    ("COLUMNS", 2, read_conversion_table, "from,to,c\nx,y,z", "f:1: the row has more than 2"),
    ("UNPACKED_SPARE_BYTES", 0, spectra, gzip.compress(RUN), "f: unpacks to more than 500 times"),
    ("UNPACKED_SPARE_BYTES", 0, spectra, zipped({"a": RUN}), "f: unpacks to more"),
    ("UNPACKED_SPARE_BYTES", 0, spectra, zipped({"a": gzip.compress(RUN, 1)}), "f/a: unpacks to"),
    ("UNPACKED_SPARE_BYTES", 0, spectra, seeds.parquet_of(FLAT), "f: unpacks to more"),
    ("UNPACKED_SPARE_BYTES", 0, spectra, seeds.parquet_of(REPEATED), "f: unpacks to more"),
    ("ZIP_MEMBERS", 1, spectra, zipped({"a": FIVE, "b": FIVE}), "f: the archive has more than 1"),
    ("XML_DEPTH", 4, spectra, MZML, "f:4: the XML has more than 4 levels"),
    ("XML_DEPTH", 4, psms, mzid(), "f:13: the XML has more than 4 levels"),
    ("XML_TAG_BYTES", 99, psms, mzid(result(item(id="i" * 5000))), "f:13: the tag has more"),
    ("XML_PARAMETER_GROUPS", 1, spectra, MZML.replace("<run>", f"{GROUPS}<run>"), "f:2: .* groups"),
]


@pytest.mark.parametrize(
    ("limit", "value", "read", "content", "message"),
    PAST_LIMITS,
    ids=[f"{limit} {read.__name__}" for limit, _, read, *_ in PAST_LIMITS],
)
def test_past_a_limit(write, monkeypatch, limit, value, read, content, message):
    path = write(content, "f")
    if limit != "NOTES_BEFORE_A_SPECTRUM":
        assert len(read(path)) > 0
    monkeypatch.setattr(limits, limit, value)
    if limit == "LINE_BYTES":  # A block is never longer than a line may be.
        monkeypatch.setattr("speclib.files.text.BLOCK_BYTES", value)
    with pytest.raises(speclib.SpeclibError, match=message):
        read(path)


def test_a_spectrum_at_the_limit_is_read(write, monkeypatch):
    monkeypatch.setattr(limits, "PEAKS", 5)
    monkeypatch.setattr(limits, "PROFILE_POINTS", 1500)
    assert spectra(write(FIVE))["num_peaks"].to_pylist() == [5]
    assert len(profiles(write(mzml(RAW)))[0].mz) == 1500


def test_the_fast_path_has_the_limit_on_fields_too(write, monkeypatch):
    monkeypatch.setattr("speclib.formats.readers.msp.FAST_PATH_CHARACTERS", 0)
    monkeypatch.setattr(limits, "FIELDS", 3)
    with pytest.raises(speclib.SpeclibError, match="f:9: the record has more than 3 fields"):
        spectra(write(FIVE + record(a=1, b=2) + FIVE, "f"))


def test_a_fid_is_not_read_past_the_limit(write):
    with pytest.raises(speclib.SpeclibError, match="acqu:2: the spectrum has more than 5,000,000"):
        profiles(flex(write, "a", TD=5_000_001))


def test_a_zip_method_that_cannot_be_unpacked_in_steps_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "f.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("a.msp", FIVE)
    with pytest.raises(speclib.SpeclibError, match=r"f\.zip/a\.msp: .* Unpack it first"):
        spectra(tmp_path / "f.zip")


def test_texts_that_parquet_repeats_are_counted_before_they_are_decoded(write, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_SPARE_BYTES", 0)
    path = write(seeds.parquet_of(pa.table({"synonyms": [["a" * 9000] * 999]})))
    with (
        path.open("rb") as stream,
        pytest.raises(speclib.SpeclibError, match="f: unpacks to more"),
        reading_parquet(stream, "f", 1),
    ):
        pass


def test_parquet_may_be_packed_and_have_several_row_groups(write):
    content = seeds.parquet_of(pa.concat_tables([seeds.SPECTRA] * 2), row_group_size=1)
    assert spectra(write(gzip.compress(content)))["synonyms"].to_pylist() == [["c"], []] * 2


def test_warnings_past_ten_are_counted(write):
    _, warned = read_with_warnings(write(FIVE + "Name: a\n\n" * 25))
    assert warned[10:] == ["... and 15 more refused records."]


def test_the_docs_give_every_limit():
    table = (ROOT / "docs" / "importing.md").read_text().partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.isupper() and name != "MB":
            shown = f"{value // limits.MB} MB" if name.endswith("BYTES") else f"{value:,}"
            assert re.search(rf"\| (?:[^|]* )?{shown}\b(?!,)", table), name
