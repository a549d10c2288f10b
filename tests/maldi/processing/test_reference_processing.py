"""Reading and processing, against values from R."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from speclib import maldi
from speclib.maldi.options import Processing, tolerance
from speclib.maldi.processing import detection, warping
from speclib.maldi.processing.intensities import cleaned
from tests.helpers import reference
from tests.maldi.builders import expected, real_peaks, real_set, warned

TWO = ["LMTG69N08", "LMTG73E12"]
NOTHING = {"smoothing": "none", "baseline": "none", "calibration": "none"}
MAD = detection.PeakRule("mad", 11, 3)


def position(stem):
    return [each.name for each in real_set("citrobacter")[0]].index(f"{stem}.txt.gz")


def assert_near(actual, wanted, share):
    assert_allclose(actual, wanted, rtol=0, atol=share * np.nanmax(np.abs(wanted)))


@pytest.mark.parametrize("stem", TWO)
@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("sqrt", NOTHING),
        ("log", NOTHING | {"transform": "log"}),
        ("wavelet", NOTHING | {"smoothing": "wavelet"}),
        ("savgol", NOTHING | {"smoothing": "savitzky-golay"}),
        ("moving_average", NOTHING | {"smoothing": "moving-average"}),
        ("snip", {"calibration": "none"}),
        ("tophat", {"calibration": "none", "baseline": "tophat"}),
        ("convexhull", {"calibration": "none", "baseline": "convex-hull"}),
        ("tic", {}),
        ("median", {"calibration": "median"}),
    ],
)
def test_steps(stem, column, options):
    raw = real_set("citrobacter")[0][position(stem)]
    (done,) = maldi.process([raw], alignment="none", **options)
    assert_near(done.intensity[::10], expected(f"steps_{stem}.csv.gz")[column], 1e-9)


@pytest.mark.parametrize(
    ("column", "options"), [("pqn", {"calibration": "pqn"}), ("ultra_pqn", {"preset": "ultra"})]
)
def test_pqn(column, options):
    done = maldi.process(real_set("citrobacter")[0], **options)
    for stem in TWO:
        wanted = expected(f"steps_{stem}.csv.gz")[column]
        assert_near(done[position(stem)].intensity[::10], wanted, 1e-3)


@pytest.mark.parametrize("method", ["lowess", "cubic", "landmark"])
def test_warped_axes(method):
    done = maldi.process(real_set("citrobacter")[0], alignment=method)
    for stem in TWO:
        wanted = expected(f"steps_{stem}.csv.gz")[f"mz_{method}"]
        assert_allclose(done[position(stem)].mz[::10], wanted, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("file", "noise"),
    [("peaks_mad", "mad"), ("peaks_raw_ties", "mad"), ("peaks_supersmoother", "supersmoother")],
)
def test_peaks(file, noise):
    wanted = expected(f"{file}.csv.gz")
    for name in set(wanted["file"]):
        raw = real_set("citrobacter")[0][position(name.split(".")[0])]
        spectrum = raw if "raw" in file else cleaned(raw, Processing())
        peaks, own = detection.detect(spectrum, MAD._replace(noise=noise)), wanted["file"] == name
        assert_array_equal(peaks.mz, wanted["mz"][own])
        assert_near(peaks.intensity, wanted["intensity"][own], 1e-9)
        assert_near(peaks.snr, wanted["snr"][own], 1e-9 if noise == "mad" else 1e-6)


@pytest.mark.parametrize("stem", TWO)
def test_supersmoother(stem):
    _, mz, intensity = cleaned(real_set("citrobacter")[0][position(stem)], Processing())
    wanted = expected(f"steps_{stem}.csv.gz")["noise_supersmoother"]
    assert_near(detection.supersmoother(mz, intensity)[::10], wanted, 1e-6)


def test_noise_reference_peaks_and_anchors():
    spectra, wanted = real_set("citrobacter")[0], expected("per_spectrum.csv.gz")
    done = [cleaned(each, Processing()) for each in spectra]
    assert_near([detection.mad_noise(each.intensity) for each in done], wanted["mad_noise"], 1e-9)
    smoothed = [detection.detect(each, MAD._replace(noise="supersmoother")) for each in done]
    assert_array_equal([len(each.mz) for each in smoothed], wanted["peaks_supersmoother"])
    targets = maldi.reference_peaks(spectra)
    assert_allclose(targets, expected("reference_peaks.csv.gz")["mz"], rtol=0, atol=1e-5)
    lists = [detection.detect(each, MAD) for each in done]
    for column, method, window in [
        ("warp_anchors", "lowess", "2000ppm"),
        ("landmark_anchors_2000ppm", "landmark", "2000ppm"),
        ("landmark_anchors_0.002Da", "landmark", "0.002Da"),
    ]:
        anchors = warping.anchors_of(lists, targets, method, tolerance("", window))
        assert_array_equal([len(own) for own, _ in anchors], wanted[column])


def assert_matrix(peaks, file, share):
    wanted = expected(f"{file}.csv.gz")
    bins, cells = maldi.intensity_matrix(peaks, normalize="none")
    assert_allclose(bins, wanted.pop("mz"), rtol=0, atol=1e-5)
    assert [each.name for each in peaks] == list(wanted)
    for row, column in zip(cells, wanted.values(), strict=True):
        assert_array_equal(row == 0, np.isnan(column))
        assert_near(row, np.nan_to_num(column), share)


@pytest.mark.parametrize(
    ("file", "options", "share"),
    [
        ("matrix_strict", {}, 1e-6),
        ("matrix_relaxed", {"binning": "relaxed"}, 1e-6),
        ("matrix_ultra", {"preset": "ultra"}, 1e-3),
    ],
)
def test_matrices(file, options, share):
    assert_matrix(maldi.find_peaks(real_set("citrobacter")[0], **options), file, share)


def test_matrix_of_averages():
    spectra, labels = real_set("citrobacter")
    strains = {row["file"]: row["strain"] for row in labels}
    assert_matrix(maldi.find_peaks(spectra, average=strains), "matrix_strain_median", 1e-6)


def test_matrix_of_isolates():
    assert_matrix(real_peaks("isolates"), "isolates_matrix_strict", 1e-6)


def test_vendor_formats():
    for file, wanted in json.loads(
        reference("maldi", "expected", "formats.json").read_text()
    ).items():
        with warned() as warnings:
            ((_, mz, intensity),) = maldi.read_spectra(reference("maldi", "formats", file))
        assert warnings == []
        assert (len(mz), intensity.sum()) == (wanted["points"], wanted["intensity_sum"])
        assert intensity.max() == wanted["max_intensity"]
        marks = [wanted[key] for key in ("first_mz", "last_mz", "mz_at_max")]
        assert_allclose(mz[[0, -1, intensity.argmax()]], marks, rtol=0, atol=1e-6)
