"""The EI kernels against the plain loop."""

import itertools
import random

import numpy as np
import pyarrow as pa
import pytest

import speclib
from benchmarks import plain_loop
from speclib.search import lanes
from speclib.search.ei import index as ei_index
from speclib.search.ei import links as ei_links
from speclib.support.compiled import kernel
from tests.helpers import msp_of, rows_of


def random_spectrum(draw, earlier):
    if earlier and draw.random() < 0.6:
        # A copy makes a tie, and a near copy a high score with many links.
        source, scatter = draw.choice(earlier), draw.choice([0, 0.05, 0.3, 1])
        heights = [height * draw.lognormvariate(0, scatter) for height in source["intensity"]]
        return {"mz": source["mz"], "intensity": heights}
    low = draw.choice([1, 14, 40, 40, 120])
    span = draw.choice([6, 30, 30, 90, 90, 400]) if draw.random() < 0.99 else 6000
    count = min(span, draw.choice([1, 2, 5, 20, 60, 60, 380]))
    mzs = [mz + draw.choice([0, 0, 0.3, 0.7]) for mz in draw.sample(range(low, low + span), count)]
    heights = [draw.choice([0, 0.2, 1, 1, 2, 30, draw.uniform(0, 999)]) for _ in mzs]
    heights[draw.randrange(count)] = 999
    return {"mz": mzs, "intensity": heights}


def random_spectra(seed, count):
    draw, spectra = random.Random(seed), []
    for _ in range(count):
        spectra.append(random_spectrum(draw, spectra))
    return spectra


def peaks_of(prepared, row):
    own = slice(*prepared.offsets[row : row + 2])
    return dict(zip(prepared.mz[own].tolist(), prepared.intensity[own].tolist(), strict=True))


def is_sliver(query, candidate, mz_min, mz_max):
    query = {mz: height for mz, height in query.items() if mz_min <= mz <= mz_max}
    shared = {mz for mz, height in query.items() if height * candidate.get(mz, 0) > 1}
    strong = {mz for mz, height in query.items() if height > 1}
    weights = [sum(mz * query[mz] for mz in each) for each in (shared, shared | strong)]
    return len(shared) / min(max(len(strong), 1), 20) + weights[0] / weights[1] < 0.8 - 1e-9


def plain_hits(
    queries, library, algorithm, hits, reverse=False, mz_min=-1, mz_max=10**7, **scaling
):
    is_identity = algorithm != "similarity"
    ours, theirs = (
        plain_loop.prepare([(s["mz"], s["intensity"]) for s in side], is_identity, **scaling)
        for side in (queries, library)
    )
    found = []
    for query in range(len(queries)):
        (mf, matched), (rmf, _) = (
            plain_loop.score_all(ours, query, theirs, is_identity, each, mz_min, mz_max)
            for each in (False, True)
        )
        order = np.argsort(-np.round(rmf if reverse else mf, 9), kind="stable")
        best = order[matched[order] > 0]
        if algorithm is None:
            own = peaks_of(ours, query)
            best = (at for at in best if not is_sliver(own, peaks_of(theirs, at), mz_min, mz_max))
        best = itertools.islice(best, hits)
        found += [(query + 1, at + 1, matched[at], mf[at], rmf[at]) for at in best]
    return np.array(found)


def as_array(hits):
    names = ("query_no", "spectrum_no", "matched_peaks", "mf", "rmf")
    return np.column_stack([hits[name].to_numpy() for name in names])


@pytest.mark.filterwarnings("ignore:No hits for")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reverse": True},
        {"mz_min": 45},
        {"mz_max": 60},
        {"mz_min": 20, "mz_max": 130, "reverse": True},
        {"keep_zeros": True},
        {"keep_zeros": True, "reverse": True},
        {"bin_boundary": 0.25, "max_intensity": 100},
        {"max_intensity": 15_000},
        {"max_intensity": 1_000_000},
    ],
    ids=str,
)
def test_kernels_equal_the_plain_loop(store, write, seed, options):
    spectra = random_spectra(seed, 930)
    queries, library = spectra[::31], spectra[1:]
    # Two parts, so that the second is searched with floors that the first has raised.
    store.import_library(write(msp_of(library[:300])), "lib", curate=False)
    store.import_library(write(msp_of(library[300:])), "lib", curate=False, append=True)
    for algorithm in (None, "identity", "similarity"):
        for hits in (1, 7, 1000):
            found = store.search(queries, algorithm=algorithm, hits=hits, **options)
            expected = plain_hits(queries, library, algorithm, hits, **options)
            np.testing.assert_allclose(as_array(found), expected, rtol=0, atol=1e-6)
            assert found["score"] == found["rmf" if options.get("reverse") else "mf"]


def test_min_score_loses_no_hit_that_reaches_it(store, write):
    """With a floor from the start, every stage of the bounds decides."""
    spectra = random_spectra(7, 1500)
    store.import_library(write(msp_of(spectra)), "lib", curate=False)
    for options in ({}, {"reverse": True}, {"algorithm": "similarity"}):
        everything = store.search(spectra[:80], hits=1500, **options)
        for floor in (100, 350, 500, 650, 800, 950, 999.5):
            found = store.search(spectra[:80], hits=1500, min_score=floor, **options)
            assert found == everything.filter(pa.compute.field("score") >= floor)


def test_hits_are_the_same_however_they_are_found(store, write, monkeypatch):
    monkeypatch.setattr("speclib.library.parts._ROW_GROUP_ROWS", 50)
    monkeypatch.setattr("speclib.library.indexes.MAX_BATCH_SPECTRA", 100)
    spectra = random_spectra(5, 700)
    store.import_library(write(msp_of(spectra)), "lib", curate=False)
    queries = speclib.read_spectra(write(msp_of(spectra[:90]))).slice(13, 70)
    expected = store.search(queries, threads=1)
    np.testing.assert_allclose(
        as_array(expected), plain_hits(spectra[13:83], spectra, None, 10), rtol=0, atol=1e-6
    )
    for threads in (2, 3, 16):
        assert store.search(queries, threads=threads) == expected
        assert store.search(queries.slice(0, 1), threads=threads) == expected.slice(0, 10)
    monkeypatch.setattr("speclib.search.run._MOST_HITS_A_ROUND", 250)
    assert store.search(queries) == expected

    for index in (store.path / "index").iterdir():
        index.unlink()
    for threads in (1, 3):
        with pytest.warns(speclib.SpeclibWarning, match="reindex"):
            assert speclib.open(store.path).search(queries, threads=threads) == expected


@kernel
def _encode(intensities, codes):
    for at in range(len(codes)):
        codes[at] = ei_index.sketch_byte(intensities[at])


@kernel
def _shortfalls(changes, found):
    for at in range(0, len(changes), lanes.WIDTH):
        lanes.store(found, at, ei_links.link_shortfall(lanes.load(changes, at)))


def test_the_sketch_and_the_link_bound_err_only_upwards():
    intensities = np.arange(1.0, ei_index.MAX_SKETCHED_INTENSITY + 1)
    codes = np.zeros(len(intensities), np.uint8)
    _encode(intensities, codes)
    decoded = (codes.astype(np.uint32) << 18).view(np.float32).astype(float) * 2.0**126
    assert (decoded >= np.sqrt(intensities)).all()
    errors = codes - 32 * np.log2(np.sqrt(intensities))
    assert 2 * np.ptp(errors) < ei_links.LINK_SLACK

    changes = np.arange(-448, 448)
    found = np.zeros(len(changes), np.uint8)
    _shortfalls(changes.astype(np.uint8), found)
    least_true = 1 - 2.0 ** (-np.maximum(abs(changes) - ei_links.LINK_SLACK, 0) / 32)
    assert (found * ei_links.SHORTFALL_UNIT <= least_true).all()
    assert found.max() * 8 <= 255


def test_preprocess_bins_sums_and_scales():
    chlorine = {"mz": [71.93, 34.97, 35.2, 35.66, 69.94], "intensity": [64, 50, 33, 0.01, 100]}
    [plain] = rows_of(speclib.preprocess(chlorine))
    assert (plain["mz"], plain["intensity"]) == ([35, 70, 72], [829, 999, 639])
    [kept] = rows_of(speclib.preprocess(chlorine, keep_zeros=True, max_intensity=100))
    assert (kept["mz"], kept["intensity"]) == ([35, 36, 70, 72], [83, 0, 100, 64])
    assert rows_of(speclib.preprocess(chlorine, bin_boundary=0.95))[0]["mz"] == [35, 69, 71]


def test_score_pair_by_hand():
    query = {"mz": [10, 20, 30], "intensity": [999, 999, 999]}
    reference = {"mz": [10, 20], "intensity": [999, 999]}
    # C = 30**2 / (60 * 30), with two shared peaks and one perfect link.
    assert speclib.score_pair(query, reference) == {
        "algorithm": "identity",
        "score": pytest.approx(1000 * (0.5 * 2 + 1) / 3 - 0.5),
        "mf": pytest.approx(1000 * (0.5 * 2 + 1) / 3 - 0.5),
        "rmf": 999.5,
        "matched_peaks": 2,
    }
    apart = speclib.score_pair(query, {"mz": [11], "intensity": [1]})
    assert (apart["score"], apart["matched_peaks"]) == (0, 0)
