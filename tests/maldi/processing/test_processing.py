import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sample_libs.make_maldi_samples import SHARED_MZ
from speclib import SpeclibError, maldi
from tests.maldi.builders import spectrum, warned

SPECTRA = [spectrum(seed) for seed in range(6)]
NOTHING = dict.fromkeys(["transform", "smoothing", "baseline", "calibration", "alignment"], "none")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"preset": "ultra"},
        {"transform": "log10", "smoothing": "savitzky-golay", "smoothing_half_window": 3},
        {"transform": "log2", "smoothing": "moving-average", "baseline": "convex-hull"},
        {"calibration": "median", "alignment": "landmark", "binning": "relaxed"},
        {"noise": "supersmoother", "snr": 2, "wavelet_levels": 2},
        {"align_snr": 20, "align_half_window": 5, "align_noise": "mad", "reference_sample": 3},
        {"reference_binning": "relaxed", "align_tolerance": "9Da", "bin_tolerance": "9Da"},
    ],
)
def test_every_spectrum_has_each_planted_peak_in_one_bin(options):
    bins, rows = maldi.intensity_matrix(maldi.find_peaks(SPECTRA, **options))
    common = bins[(rows > 0.3).all(axis=0)]
    assert_allclose(common, SHARED_MZ, rtol=1e-3)
    assert_array_equal(rows.max(axis=1), 1)


@pytest.mark.parametrize("method", ["lowess", "cubic", "landmark"])
def test_alignment_undoes_a_drift(method):
    drifted = SPECTRA[0]._replace(mz=SPECTRA[0].mz * 1.001)
    targets = maldi.reference_peaks(SPECTRA[:1])
    (done,) = maldi.process([drifted], alignment=method, reference_mz=targets)
    inside = (done.mz > targets[0]) & (done.mz < targets[-1])
    assert_allclose(done.mz[inside], SPECTRA[0].mz[inside], atol=1e-6)


def test_transforms_drop_negative_points_and_clip():
    raw = maldi.Spectrum("", np.arange(1.0, 41), np.array([-1, 0, 0.5, *[64] * 37]))
    for transform, wanted in [("sqrt", [0, 0.5**0.5, 8]), ("log2", [0, 0, 6])]:
        (done,) = maldi.process([raw], **NOTHING | {"transform": transform})
        assert (done.mz[0], done.intensity[:3].tolist()) == (2, pytest.approx(wanted))


def test_calibrations():
    (tic,), (median,) = (maldi.process(SPECTRA[:1], calibration=each) for each in ("tic", "median"))
    assert np.trapezoid(tic.intensity, tic.mz) == pytest.approx(1)
    assert np.median(median.intensity) == pytest.approx(1)
    # One huge peak takes half the area, which misleads TIC but not PQN.
    spiked = SPECTRA[0].intensity.copy()
    spiked[700] += spiked.sum()
    three = [SPECTRA[0], SPECTRA[0], SPECTRA[0]._replace(intensity=spiked)]
    plain, _, other = maldi.process(three, **NOTHING | {"calibration": "pqn"})
    assert_allclose(other.intensity[:700], plain.intensity[:700])


def test_averages_come_by_first_appearance_and_sparse_equals_dense():
    labels = {each.name: "ba"[at % 2] for at, each in enumerate(SPECTRA)}
    b, _ = maldi.process(SPECTRA, average=labels, average_method="mean", **NOTHING)
    assert_allclose(b.intensity, np.mean([each.intensity for each in SPECTRA[::2]], axis=0))
    peaks = maldi.find_peaks(SPECTRA, average=labels)
    assert [each.name for each in peaks] == ["b", "a"]
    assert_array_equal(
        maldi.intensity_matrix(peaks, sparse=True)[1].toarray(), maldi.intensity_matrix(peaks)[1]
    )


def test_absent_peaks_take_no_match_and_tolerances_may_be_relative():
    peaks = [maldi.Spectrum("", [5010, 1010], [2, 4])]
    rows = maldi.match_peaks(
        peaks, [1000, 5000], match_tolerance="3000ppm", no_match=9, normalize="none"
    )
    assert rows.tolist() == [[9, 2]]


def test_spectra_with_no_peak_or_no_anchor_are_reported():
    stranger = spectrum(peaks=(2300, 3000), name="stranger")
    with warned() as warnings:
        peaks = maldi.find_peaks([*SPECTRA, spectrum(peaks=(), name="blank"), stranger], snr=12)
    assert [each.name for each in peaks[6:]] == ["stranger"]
    assert "blank: has no peak" in warnings[0]
    assert "stranger is not aligned" in warnings[1]


def test_threads_change_nothing_and_raw_spectra_are_let_go():
    alive, most = [], 0

    def stream():
        nonlocal most
        for seed in range(100):
            raw = spectrum(seed)
            alive.append(weakref.ref(raw.intensity))
            most = max(most, sum(each() is not None for each in alive))
            yield raw

    alone, shared = (maldi.find_peaks(stream(), threads=count) for count in (1, 3))
    assert_array_equal(maldi.intensity_matrix(alone)[1], maldi.intensity_matrix(shared)[1])
    assert most <= 48


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bin_tolerance": 0.002}, "needs a number and a unit"),
        ({"baseline": "SNIP"}, "--baseline must be one of"),
        ({"snrr": 3}, "Did you mean 'snr'"),
        ({"wavelet_levels": 5}, "from 1 to 4"),
        ({"snr": float("nan")}, "--snr must be"),
        ({"reference_mz": []}, "at least one number"),
        ({"average": {}}, "no label for the spectrum 's0'"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(SpeclibError, match=message):
        maldi.find_peaks(SPECTRA, **options)
