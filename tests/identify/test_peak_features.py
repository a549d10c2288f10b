"""What the networks are told of single peaks, against slow and obvious ways."""

import numpy as np
import pytest

from speclib.identify import run
from speclib.identify.ei.peak_features import PEAK_FEATURES as OF_EI
from speclib.identify.evidence import evidence_of
from speclib.identify.msms.peak_features import PEAK_FEATURES as OF_MSMS
from speclib.identify.msms.summaries import SUMMARIES, summaries_of
from speclib.identify.peak_rows import MOST_PEAKS, blank_rows
from tests.helpers import msp_of


@pytest.fixture
def rows_for(store, write, monkeypatch):
    def rows(query, library, names):
        """Return the rows of the only compound, by m/z."""
        seen = []

        def watched(*arguments):
            seen.append(evidence_of(*arguments))
            return seen[-1]

        monkeypatch.setattr(run, "evidence_of", watched)
        store.import_library(write(msp_of([each | {"name": "one"} for each in library])), "lib")
        store.identify(query)
        [peaks] = seen[0][0].peaks
        assert not peaks[peaks[:, 0] == 0].any()
        described = [dict(zip(names, row, strict=True)) for row in peaks if row[0]]
        return {round(np.expm1(row["mz"])): row for row in described}

    return rows


def spectrum(heights, shift=0.0, **fields):
    mz = sorted(heights)
    return {"mz": [at + shift for at in mz], "intensity": [heights[at] for at in mz], **fields}


def some_heights(random, masses, share):
    return {int(at): int(random.integers(20, 900)) for at in masses if random.random() < share}


@pytest.mark.parametrize("seed", range(4))
def test_ei_peaks(rows_for, seed):
    random = np.random.default_rng(seed)
    masses = random.choice(np.arange(41, 100), 8 + 12 * seed, replace=False)
    ours, theirs = (some_heights(random, masses, 0.85) | {40: 999, 100: 500} for _ in range(2))
    rows = rows_for(spectrum(ours), [spectrum(theirs, formula="C7H16")], OF_EI)

    floor = max(min(ours.values()), min(theirs.values()))
    both = {at: (ours.get(at, 0), theirs.get(at, 0)) for at in sorted(ours | theirs)}
    ratio = {at: np.log((a + floor) / (b + floor)) for at, (a, b) in both.items()}
    assert set(rows) == set(sorted(both, key=lambda at: -max(both[at]) * (at + 20))[:MOST_PEAKS])
    for at, row in rows.items():
        assert (row["not_in_query"], row["not_in_library"]) == (at not in ours, at not in theirs)
        assert (row["is_molecular"], row["is_hydrogen_loss"]) == (at == 100, 97 <= at < 100)
        expected = {"ratio": ratio[at]}
        for name, reach in (("off_near", 3), ("off_wide", 15), ("off_all", 60)):
            others = [other for other in both if other != at]
            weights = [min(both[o]) ** 0.5 * np.exp(-abs(o - at) / reach) for o in others]
            around = np.dot(weights, [ratio[other] for other in others]) / (sum(weights) + 1)
            expected[name] = ratio[at] - around
        for name, distance in (("before", -1), ("after", 1), ("two_before", -2)):
            expected[name] = np.log(max(both.get(at + distance, [0])) + floor)
        expected["jump_after"] = abs(ratio.get(at + 1, ratio[at]) - ratio[at])
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_msms_peaks_are_looked_for_in_all_spectra_of_a_compound(rows_for, store, seed):
    random = np.random.default_rng(seed)
    masses = random.choice(np.arange(51, 290), 18, replace=False)
    ours, *theirs = (some_heights(random, masses, 0.6) | {50: 999} for _ in range(4))
    library = [spectrum(each, 0.033, precursor_mz=300.1234) for each in theirs]
    query = spectrum(ours, 0.031, precursor_mz=300.1234)
    rows = rows_for(query, [*library, library[0]], OF_MSMS)

    best = [*theirs, theirs[0]][store.search(query)["spectrum_no"][0].as_py() - 1]
    assert set(rows) == set(ours | best)
    for at, row in rows.items():
        having = [at in each for each in theirs]
        expected = {
            "not_in_query": at not in ours,
            "not_in_best": at not in best,
            "in_no_spectrum": not any(having),
            "share_of_spectra": np.mean(having),
            "mass_error": np.log(3) * (at in ours and at in best),
            "is_common_loss": at >= 254,
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(
            {name: float(each) for name, each in expected.items()}, abs=0.01
        )
        assert (row["lowest"] > 0) == all(having)
        assert row["lowest"] - 1e-6 <= row["mean_of_alike"] <= row["highest"] + 1e-6


def test_summaries_tell_a_tilt_from_a_foreign_or_a_missing_peak():
    def summary(ours, theirs):
        rows = blank_rows(1, OF_MSMS)
        own = rows[0, : len(ours)]
        own["is_peak"], own["mz"], own["over_floor"] = 1, np.linspace(4, 6, len(ours)), 2
        own["query_height"], own["ratio"] = ours, np.subtract(ours, theirs)
        own["best_height"] = own["mean_of_alike"] = own["highest"] = theirs
        own["not_in_query"], own["in_no_spectrum"] = np.equal(ours, 0), np.equal(theirs, 0)
        own["share_of_alike"] = own["share_of_spectra"] = np.sign(theirs)
        return dict(zip(SUMMARIES, summaries_of(rows)[0], strict=True))

    same, tilted = summary([3, 3, 3], [3, 3, 3]), summary([2, 3, 4], [3, 3, 3])
    assert (same["tilt"], same["largest_scatter"], same["excess"]) == (0, 0, 0)
    assert same["cosine_of_logs"] == pytest.approx(-np.log(0.002), abs=0.001)
    assert tilted["tilt"] == pytest.approx(1, abs=0.03) and tilted["largest_scatter"] < 0.03
    assert summary([3, 5, 3], [3, 3, 3])["largest_scatter"] == pytest.approx(4 / 3)
    unlike = summary([3, 3, 3, 0], [3, 0, 0, 3])
    assert (unlike["foreign"], unlike["largest_foreign"], unlike["missing"]) == (4, 2, 2)
    assert (unlike["heaviest_shared"], unlike["usualness"]) == pytest.approx((4, 1 / 3))
