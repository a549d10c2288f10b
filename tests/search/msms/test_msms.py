"""The MS/MS kernels against a slow pairwise reference."""

import random

import pytest

import speclib
from speclib.search.settings import MATCHES
from tests.helpers import msp_of, rows_of
from tests.search.msms import slow_msms

pytestmark = pytest.mark.filterwarnings("ignore:No hits for")


def random_spectra(seed, count):
    """Few distinct masses with two decimals, so that many peaks sit exactly on a tolerance."""
    draw, spectra = random.Random(seed), []
    for _ in range(count):
        if spectra and draw.random() < 0.1:
            spectra.append(draw.choice(spectra))
            continue
        precursor = draw.choice([150, 164, 178]) + draw.choice([0, 0.01, 0.02, 0.3])
        wholes = draw.choices([*range(50, 150, 7), 149, 163], k=draw.choice([1, 3, 8, 40]))
        mzs = [round(whole + draw.choice([0, 1, 2, 4, 5, 9, 45]) / 100, 2) for whole in wholes]
        heights = [draw.choice([0, 5, 1000, 1000]) * draw.random() for _ in mzs]
        heights[0] += 100
        spectra.append({"precursor_mz": precursor, "mz": mzs, "intensity": heights})
    return spectra


@pytest.mark.parametrize("match", MATCHES)
@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "entropy"},
        {"algorithm": "entropy", "tolerance": "0.5Da", "precursor_tolerance": "0.5Da"},
        {"algorithm": "entropy", "tolerance": "700ppm", "precursor_tolerance": "70ppm"},
        {"algorithm": "entropy", "noise": 0, "keep_precursor": True},
        {"algorithm": "cosine"},
        {"algorithm": "cosine", "reverse": True},
        {"algorithm": "cosine", "tolerance": "700ppm", "reverse": True},
        {"algorithm": "cosine", "intensity_power": 1, "mz_power": 2},
    ],
    ids=str,
)
def test_index_and_streaming_equal_the_slow_reference(store, write, match, options):
    spectra = random_spectra(f"{match} {options}", 260)
    queries = spectra[::20]
    store.import_library(write(msp_of(spectra[:90])), "lib", curate=False)
    store.import_library(write(msp_of(spectra[90:])), "lib", curate=False, append=True)
    library = [slow_msms.prepared(each, **options) for each in spectra]
    ranked = []
    for query in library[::20]:
        scored = [slow_msms.score(query, each, match=match, **options) for each in library]
        found = [(-round(s, 12), at, n) for at, (s, n) in enumerate(scored, 1) if n]
        ranked.append(sorted(found))

    for hits in (3, 300):
        expected = [
            (query, number, matched, pytest.approx(-score, abs=1e-9))
            for query, own in enumerate(ranked, 1)
            for score, number, matched in own[:hits]
        ]
        table = store.search(queries, match=match, hits=hits, threads=1, **options)
        found = table.select(["query_no", "spectrum_no", "matched_peaks", "score"]).to_pylist()
        assert [tuple(hit.values()) for hit in found] == expected

    store.reindex(**options)
    assert store.search(queries, match=match, hits=300, threads=3, **options) == table
    for index in (store.path / "index").iterdir():
        index.unlink()
    with pytest.warns(speclib.SpeclibWarning, match="reindex"):
        assert speclib.open(store.path).search(queries, match=match, hits=300, **options) == table


@pytest.mark.parametrize("algorithm", ["entropy", "cosine"])
@pytest.mark.parametrize("match", MATCHES)
def test_a_score_depends_on_the_pair_alone_and_is_one_for_equals(store, write, algorithm, match):
    spectra = random_spectra(1, 80)
    store.import_library(write(msp_of(spectra)), "lib", curate=False)
    options = {"algorithm": algorithm, "match": match, "keep_precursor": True}
    hits = store.search(spectra[:12], hits=4, **options).to_pylist()
    assert [hit["score"] for hit in hits if hit["rank"] == 1] == [1] * 12
    for hit in hits:
        pair = spectra[hit["query_no"] - 1], spectra[hit["spectrum_no"] - 1]
        assert speclib.score_pair(*pair, **options)["score"] == hit["score"]


@pytest.mark.parametrize("match", MATCHES)
def test_peaks_exactly_on_a_tolerance_pair(store, write, match):
    masses = [round(50.05 + 3.17 * step, 2) for step in range(600)]
    library = [{"precursor_mz": 2000.11, "mz": [mz], "intensity": [1]} for mz in masses]
    store.import_library(write(msp_of(library)), "lib", curate=False)
    for gap, expected in ((0.02, 600), (-0.02, 600), (0.02001, 0)):
        queries = [each | {"mz": [round(each["mz"][0] + gap, 5)]} for each in library]
        assert len(store.search(queries, match=match)) == expected


def test_precursors_exactly_on_the_tolerance_are_candidates():
    peak = {"mz": [50], "intensity": [1]}
    for theirs, score in ((195.09, 1), (195.07, 1), (195.0901, 0)):
        pair = peak | {"precursor_mz": 195.08}, peak | {"precursor_mz": theirs}
        assert speclib.score_pair(*pair)["score"] == score


def test_cleaning_by_hand():
    spectrum = {
        "precursor_mz": 200.0,
        "mz": [0, 60, 100.0, 100.04, 120, 198.4, 198.5],
        "intensity": [9, 3.9, 300, 100, 4, 96, 5000],
    }
    [cleaned] = rows_of(speclib.preprocess(spectrum))
    assert cleaned["mz"] == pytest.approx([100.01, 120, 198.4])
    assert cleaned["intensity"] == pytest.approx([0.8, 0.008, 0.192])
