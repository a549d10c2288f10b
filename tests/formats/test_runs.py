"""Runs in mzML and mzXML, as queries."""

import logging
import re

import numpy as np
import pytest

import speclib
from tests.formats.samples import MZXML, mzxml, mzxml_scan
from tests.formats.test_other_formats import MZML, parameter, picked, scan
from tests.helpers import read_with_warnings, reference, rows_of


def precursor(mz, target=None, charge=None, level=None, parent=None):
    window = [parameter(1000827 + at, "", each) for at, each in enumerate([target, 0.5, 0.5])]
    stage = f'<userParam name="ms level" value="{level}"/>' if level else ""
    ion = parameter(1000744, "", mz) + (parameter(1000041, "", charge) if charge else "")
    return f"""<precursor {f'spectrumRef="scan={parent}"' if parent else ""}>
        <isolationWindow>{"".join(window) if target else ""}{stage}</isolationWindow>
        <selectedIonList><selectedIon>{ion}</selectedIon></selectedIonList></precursor>"""


def run(*scans):
    """Take each scan's MS level and precursors."""
    texts = [
        re.sub("(?s)<precursor>.*</precursor>", "".join(listed), scan(number, level, "centroid"))
        for number, (level, *listed) in enumerate(scans, 1)
    ]
    return re.sub("(?s)<spectrum .*</spectrum>", "".join(texts), MZML)


def test_mzxml_reads_like_mzml_and_warns_of_nothing(write, caplog):
    with caplog.at_level(logging.INFO, "speclib"):
        [spectrum] = rows_of(speclib.read_spectra(write(MZXML, "a.xml")))
    assert picked(spectrum, "name", "precursor_mz", "ion_mode", "retention_time", "mz") == (
        *("scan=2", 195.0877, "positive", 1.5, [110.5, 138.25]),
    )
    assert caplog.messages == ["a.xml: left out 1 MS1 scan and 1 empty MS/MS scan."]


def test_real_mzxml():
    for mode, count in (("positive", 64), ("negative", 54)):
        spectra = speclib.read_spectra(reference("formats", f"sulfamethazine_{mode}.mzXML.gz"))
        assert spectra["ion_mode"].to_pylist() == [mode] * count


@pytest.mark.parametrize(
    "text",
    [
        run((3, precursor(207.1), precursor(310.15))),
        run((3, precursor(310.15), precursor(207.1))),
        run((3, precursor(450.2), precursor(310.15, charge=2))),
        run((3, precursor(450.2, level=2), precursor(310.15, level=1))),
        run((2, precursor(310.15)), (3, precursor(207.1, parent=1)), (4, precursor(99, parent=2))),
        run((3, precursor(207.1))).replace(
            "<scan>", "<scan>" + parameter(1000512, "", "ITMS + c ms3 310.15@cid35 207.10@cid35")
        ),
        mzxml(
            mzxml_scan(
                *(1, 2, "<precursorMz>310.15</precursorMz>"),
                inner=mzxml_scan(2, 3, "<precursorMz>207.1</precursorMz>"),
            )
        ),
        "BEGIN IONS\nPEPMASS=310.15 / 207.10\n50 1\nEND IONS\n",
    ],
    ids=range(8),
)
def test_msn_is_searched_by_its_first_stage(write, text):
    assert set(speclib.read_spectra(write(text))["precursor_mz"].to_pylist()) == {310.15}


@pytest.mark.parametrize(
    ("listed", "mz", "doubt"),
    [
        ((2, precursor(165.0546, 165.3)), 165.0546, None),
        ((2, precursor(163.0389, 165.0546)), 165.0546, "the window's target is taken"),
        ((2, precursor(800.4, 801.4034, charge=2)), 800.4, "kept, as the monoisotopic ion"),
        ((3, precursor(207.1)), 207.1, "the first stage of MSn is not stated"),
    ],
    ids=range(4),
)
def test_a_doubtful_precursor_is_reported_once(write, listed, mz, doubt):
    spectra, warned = read_with_warnings(write(run(listed, listed)))
    assert [each["precursor_mz"] for each in spectra] == [mz, mz]
    assert [doubt in each and "in 2 scans" in each for each in warned] == [True] * bool(doubt)


def test_a_run_with_nothing_to_search_says_what_to_do(write):
    with pytest.raises(speclib.SpeclibError, match=r"only 2 MS1 scans; deconvolute.*AMDIS"):
        speclib.read_spectra(write(run((1,), (1,))))
    mz = np.arange(100, 101, 0.01)
    profile = list(zip(mz, 9 + np.sin(20 * mz), strict=True))
    for scan_text in mzxml_scan(1, 2, more='centroided="0"'), mzxml_scan(1, 2, peaks=profile):
        with pytest.raises(speclib.SpeclibError, match=r"profile mode; centroid.*msconvert"):
            speclib.read_spectra(write(mzxml(scan_text)))
    noise = list(zip(mz, np.random.default_rng(1).random(len(mz)), strict=True))
    assert len(speclib.read_spectra(write(mzxml(mzxml_scan(1, 2, peaks=noise))))) == 1
