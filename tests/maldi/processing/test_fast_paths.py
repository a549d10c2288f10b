"""Each kernel and vectorised step against a slow, obvious one, on seeded random input."""

import itertools

import numpy as np
import pyarrow as pa
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from speclib import maldi
from speclib.maldi.processing import averaging, baselines, binning, detection, smoothing, warping
from speclib.maldi.processing.detection import PeakList
from speclib.maldi.processing.lowess import lowess
from speclib.search.settings import Tolerance


@pytest.fixture(params=range(6))
def random(request):
    return np.random.default_rng(request.param)


def slow_wavelet(y, levels):
    g = np.array(pywt.Wavelet("sym4").dec_lo) / np.sqrt(2)
    h = [(-1) ** tap * g[7 - tap] for tap in range(8)]

    def filtered(taps, signal, stride):
        return sum(taps[tap] * np.roll(signal, stride * tap) for tap in range(8))

    v, details = np.concatenate((y, y[::-1])), []
    for stride in (1, 2, 4, 8):
        details.append(filtered(h, v, stride))
        v = filtered(g, v, stride)
    limit = np.sqrt(2) * np.median(abs(details[0])) / 0.6745 * np.sqrt(2 * np.log(len(v)))
    for j in (4, 3, 2, 1):
        w = details[j - 1]
        w = w * (abs(w) > limit / 2 ** (j / 2)) if j <= levels else w
        v = filtered(h, w, -(2 ** (j - 1))) + filtered(g, v, -(2 ** (j - 1)))
    return v[: len(y)]


def test_wavelet(random):
    for size, levels in zip((9, 33, 100, 257), random.permutation(4) + 1, strict=True):
        y = random.normal(size=size) + 20 * (random.random(size) < 0.05)
        assert_allclose(smoothing.wavelet(y, levels), slow_wavelet(y, levels), atol=1e-10)


def test_median(random):
    for size in (1, 2, 7, 100):
        values = random.integers(0, 9, size).astype(float)
        assert smoothing.median(values) == np.median(values)


def test_baselines(random):
    x, y = np.cumsum(random.random(40)), random.random(40)
    for iterations in (3, 25):
        b = y.copy()
        for k in range(iterations, 0, -1):
            b = [
                min(b[i], (b[i - k] + b[i + k]) / 2) if k <= i < 40 - k else b[i] for i in range(40)
            ]
        assert_array_equal(baselines.snip(y, iterations), b)
    lowest = np.array([y[max(0, i - 4) : i + 5].min() for i in range(40)])
    assert_array_equal(
        baselines.tophat(y, 4), [lowest[max(0, i - 4) : i + 5].max() for i in range(40)]
    )
    chords = [
        np.interp(x, x[[a, b]], y[[a, b]], np.inf, np.inf)
        for a, b in itertools.combinations(range(40), 2)
    ]
    assert_allclose(baselines.convex_hull(x, y), np.min(chords, axis=0))


def test_peaks_with_plateaus(random):
    y, reach = random.integers(0, 7, 300).astype(float), int(random.integers(1, 6))
    padded, noise = np.pad(y, reach), 1.4826 * np.median(abs(y - np.median(y)))
    wanted = [
        i
        for i in range(300)
        if all(y[i] > padded[i : i + reach])
        and all(y[i] >= padded[i + reach + 1 : i + 2 * reach + 1])
        and y[i] > 1.5 * noise
    ]
    spectrum = maldi.Spectrum("", np.arange(300.0), y)
    assert wanted
    assert detection.detect(spectrum, detection.PeakRule("mad", reach, 1.5)).mz.tolist() == wanted


def test_supersmoother(random):
    x, y = 2000 + np.cumsum(random.random(60)), random.random(60) + np.sin(np.arange(60) / 5)

    def line(values, span):
        w, fits, left_out = max(2, int(span * 30 + 0.5)), [], []
        for i in range(60):
            window = np.arange(2 * w + 1) + min(max(i - w, 0), 59 - 2 * w)
            others = window[window != i]
            fits.append(np.polyfit(x[window] - x[i], values[window], 1)[1])
            left_out.append(abs(values[i] - np.polyfit(x[others] - x[i], values[others], 1)[1]))
        return np.array(fits), np.array(left_out)

    spans = np.array([0.05, 0.2, 0.5])
    fits, residuals = zip(*(line(y, span) for span in spans), strict=True)
    best = line(spans[np.argmin([line(each, 0.2)[0] for each in residuals], axis=0)], 0.2)[0]
    mixed = [np.interp(best[i], spans, [fit[i] for fit in fits]) for i in range(60)]
    assert_allclose(detection.supersmoother(x, y), line(np.array(mixed), 0.05)[0], atol=1e-8)


def test_lowess(random):
    # The points are more than 1 % of the range apart, so each gets a fit of its own.
    x, y = np.cumsum(1 + random.random(30)), random.normal(size=30) + 9 * (np.arange(30) == 11)
    robustness = np.ones(30)
    for _ in range(4):
        fitted = []
        for centre in x:
            reach = abs(x - centre) / np.sort(abs(x - centre))[19]
            weights = np.clip(1 - reach**3, 0, 1) ** 3 * robustness
            fitted.append(np.polyfit(x - centre, y, 1, w=np.sqrt(weights))[1])
        residuals = abs(y - fitted)
        robustness = np.clip(1 - (residuals / (6 * np.median(residuals))) ** 2, 0, 1) ** 2
    assert_allclose(lowess(x, y), fitted, atol=1e-5)


def peak_lists(random):
    """Whole numbers make ties of gaps and of heights."""
    lists = []
    for size in (*random.integers(5, 30, 5), 0):
        mz = np.sort(random.choice(np.arange(1000.0, 1100), size, replace=False))
        lists.append(PeakList(mz, random.integers(1, 4, size).astype(float), mz))
    return lists


def slow_parts(lists, passes):
    """Return the parts, of peaks as (m/z, spectrum, height)."""

    def cut(part):
        at = int(np.argmax(np.diff([peak[0] for peak in part]))) + 1
        for half in (part[:at], part[at:]):
            yield from [half] if len(half) == 1 or passes(half) else cut(half)

    pool = [(m, at, y) for at, each in enumerate(lists) for m, y, _ in zip(*each, strict=True)]
    return list(cut(sorted(pool)))


def tallest(part):
    owners = {peak[1] for peak in part}
    return [max((p for p in part if p[1] == each), key=lambda p: p[2]) for each in owners]


@pytest.mark.parametrize("method", ["strict", "relaxed"])
def test_binning(random, method):
    def passes(part):
        mz, owners, _ = map(np.array, zip(*part, strict=True))
        is_close = all(abs(mz - mz.mean()) / mz.mean() <= 0.002)
        return is_close and (method == "relaxed" or len(set(owners)) == len(part))

    lists, moved = peak_lists(random), {}
    for chosen in map(tallest, slow_parts(lists, passes)):
        moved |= {peak[:2]: np.mean([each[0] for each in chosen]) for peak in chosen}
    for at, bins in enumerate(binning.binned_mz(lists, method, Tolerance(0, 0.002))):
        assert_allclose(bins, [moved.get((mz, at), mz) for mz in lists[at].mz])


def test_anchors(random):
    def passes(part):
        targets = [peak[0] for peak in part if peak[1] == 0]
        return not targets or (len(targets) == 1 and all(abs(p[0] - targets[0]) <= 3 for p in part))

    lists = peak_lists(random)
    wanted = [[] for _ in lists]
    for part in slow_parts(lists, passes):
        for target, peak in itertools.product([p[0] for p in part if p[1] == 0], tallest(part)):
            wanted[peak[1]].append((peak[0], target))
    anchors = binning.pooled_anchors(lists[1:], lists[0].mz, Tolerance(3.0, 0.0))
    assert [list(zip(*each, strict=True)) for each in anchors] == wanted[1:]


def test_landmarks_go_to_the_nearer_reference_and_extend_their_ends():
    peaks = PeakList(*[np.array([90.0, 103, 198, 400])] * 3)
    ((own, target),) = warping.anchors_of(
        [peaks], np.array([100.0, 104, 200, 300]), "landmark", Tolerance(5, 0)
    )
    assert (own.tolist(), target.tolist()) == ([103, 198], [104, 200])
    assert_allclose(warping.warp_through(own, target, "landmark")(np.array([8.0, 293])), [8, 296])
    assert warping.warp_through(own[:1], target[:1], "landmark")(np.array([8.0])) == 9
    assert warping.warp_through(own, target, "cubic") is None


@pytest.mark.parametrize(("method", "slow"), [("median", np.nanmedian), ("mean", np.nanmean)])
def test_averages(random, method, slow, monkeypatch):
    monkeypatch.setattr(averaging, "_BLOCK_VALUES", 50)
    spectra = [
        maldi.Spectrum("", np.arange(40) + random.uniform(-9, 9), random.random(40))
        for _ in range(random.integers(1, 7))
    ]
    rows = [np.interp(spectra[0].mz, mz, y, np.nan, np.nan) for _, mz, y in spectra]
    assert_allclose(averaging.average("", spectra, method).intensity, slow(rows, axis=0))


def test_matching(random):
    lists, targets = peak_lists(random), random.integers(985, 1115, 2).astype(float)
    spectra = [maldi.Spectrum("", each.mz, each.intensity) for each in lists]
    rows = maldi.match_peaks(spectra, targets, match_tolerance="1Da", widening=1.5, max_widenings=2)
    for row, (mz, heights, _) in zip(rows, lists, strict=True):
        for limit in (1, 2.5, 4):
            gaps = [np.append(abs(mz - target), np.inf) for target in targets]
            wanted = np.array(
                [heights[each.argmin()] if each.min() <= limit else 0 for each in gaps]
            )
            if wanted.any():
                break
        assert_array_equal(row, wanted / (wanted.max() or 1))


@pytest.mark.parametrize(("distance", "power"), [("euclidean", 2), ("manhattan", 1)])
def test_tolerance_join(random, distance, power):
    left, right = (
        pa.table({"x": [*random.random(15), None], "y": random.random(16), key: range(16)})
        for key in "ab"
    )
    wanted = []
    for ours in left.to_pylist():
        gaps = {
            theirs["b"]: sum(abs(ours[key] - theirs[key]) ** power for key in "xy") ** (1 / power)
            for theirs in right.to_pylist()
            if None not in (ours["x"], theirs["x"])
        }
        near = [(ours["a"], b, pytest.approx(gap)) for b, gap in gaps.items() if gap <= 0.2]
        wanted += near or [(ours["a"], None, None)]
    joined = maldi.tolerance_join(
        left, right, max_distance=0.2, distance=distance, distance_column="d"
    )
    assert joined.column_names == ["x_left", "y_left", "a", "x_right", "y_right", "b", "d"]
    assert [(row["a"], row["b"], row["d"]) for row in joined.to_pylist()] == wanted
