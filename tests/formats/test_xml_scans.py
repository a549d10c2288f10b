"""The scans of mzML and mzXML."""

import base64
import io
import re
import subprocess
import sys
import zlib

import numpy as np
import pytest

from speclib.formats.readers.scan import Instrument, Precursor, UnreadableScanError
from speclib.formats.readers.xml_scans import read_scans
from speclib.maldi.formats.files import reading
from tests.formats.test_other_formats import MZML, parameter
from tests.helpers import read_with_warnings
from tests.maldi.builders import mzml, spectrum


def scans(text, file_format="mzML"):
    return list(read_scans(io.BytesIO(text.encode()), "f", file_format))


def packed(values, dtype, pack=bytes):
    return base64.b64encode(pack(np.array(values, dtype).tobytes())).decode()


def test_reading_imports_no_other_xml_library(write):
    code = (
        "import sys, speclib, speclib.maldi\n"
        "speclib.read_spectra(sys.argv[1]), list(speclib.maldi.read_spectra(sys.argv[2]))\n"
        "assert not {'pyteomics', 'lxml', 'psims'} & set(sys.modules)"
    )
    files = write(MZML, "a.mzML"), write(mzml(spectrum(0)), "b.mzML")
    subprocess.run([sys.executable, "-W", "ignore", "-c", code, *files], check=True)


def test_a_title_stays_text_and_an_odd_number_is_kept(write):
    text = MZML.replace("<scanList>", parameter(1000796, "spectrum title", "007") + "<scanList>")
    [query], _ = read_with_warnings(write(text.replace("195.0877", "high")))
    assert (query["extra"]["title"], query["extra"]["stated_precursor_mz"]) == ("007", "high")


def test_terms_are_known_by_accession_alone():
    by_accession = scans(re.sub(r' (name|unitName)="[^"]*"', "", MZML))
    assert by_accession[:2] == scans(MZML)[:2]
    assert scans(MZML.replace("scan start time", "scan time"))[0].minutes == 1.5


@pytest.mark.parametrize("dtype", ["<i4", "<i8", "<f4", "<f8"])
def test_each_type_of_number(dtype):
    name = f"{8 * int(dtype[2])}-bit {'integer' if 'i' in dtype else 'float'}"
    binary = f"<binary>{packed([41, 43], dtype, zlib.compress)}<"
    [first, *_] = scans(re.sub("<binary>[^<]*<", binary, MZML.replace("64-bit float", name)))
    assert [each.tolist() for each in first.points(2)] == [[41, 43]] * 2


def test_groups_instruments_and_a_chain_of_precursors():
    window = "".join(parameter(1000827 + at, "", mz) for at, mz in enumerate([310, 0.5, 1.5]))
    head = f"""<referenceableParamGroup id="g">{parameter(1001911, "Q Exactive")}
        </referenceableParamGroup><instrumentConfiguration id="other"/>
        <instrumentConfiguration id="i">{parameter(1000529, "instrument serial number", 7)}
        <referenceableParamGroupRef ref="g"/><componentList>
        <source>{parameter(1000073, "electrospray ionization")}</source>
        <analyzer>{parameter(1000081, "quadrupole")}</analyzer>
        <analyzer>{parameter(1000484, "orbitrap")}</analyzer>
        </componentList></instrumentConfiguration><run defaultInstrumentConfigurationRef="i">"""
    second = f"<precursor><isolationWindow>{window}</isolationWindow></precursor></precursorList>"
    scan = scans(MZML.replace("<run>", head).replace("</precursorList>", second))[1]
    assert scan.instrument == Instrument("Q Exactive", "electrospray ionization", "orbitrap")
    assert scan.precursors == [Precursor(195.0877), Precursor(None, None, None, 310, 0.5, 1.5)]


def test_a_nested_mzxml_scan_follows_its_parent():
    parent, child = scans(
        f"""<mzXML><msRun><msInstrument id="1"><msIonisation value="ESI"/></msInstrument>
        <scan num="1" msLevel="1" peaksCount="1" centroided="0" retentionTime="PT1M30S">
        <peaks precision="32" byteOrder="network">{packed([195, 7], ">f4")}</peaks>
        <scan num="2" msLevel="2" peaksCount="2" centroided="1" polarity="-" collisionEnergy="30"
          retentionTime="PT93.6S">
        <precursorMz precursorCharge="2" windowWideness="2"> 195.5 </precursorMz>
        <peaks precision="64" compressionType="zlib">{packed([1, 2, 3, 4], ">f8", zlib.compress)}
        </peaks></scan></scan></msRun></mzXML>""",
        "mzXML",
    )
    assert parent[:8] == (2, "1", None, 1, False, None, 1.5, [])
    assert child[:7] == (4, "2", None, 2, True, "negative", 1.56)
    assert child.precursors == [Precursor(195.5, 2, 30, 195.5, 1, 1)]
    assert child.instrument.ionization == "ESI"
    assert [each.tolist() for each in parent.points(1)] == [[195], [7]]
    assert [each.tolist() for each in child.points(2)] == [[1, 3], [2, 4]]
    with pytest.raises(UnreadableScanError, match="more than 1 points"):
        child.points(1)


def test_a_plate_that_is_cut_off_says_how_far_it_was_read(write):
    with reading(write(mzml(*map(spectrum, range(3)))[:-200], "p.mzML"), 1) as found:
        *whole, rest = found
    assert [each.name for each in whole] == ["p.mzML#s0", "p.mzML#s1"]
    assert re.search("is cut off .* What follows scan 2 is unread", rest.message)
