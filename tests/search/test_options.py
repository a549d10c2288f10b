"""Candidates, filters, columns and messages, which all scores share."""

import random

import numpy as np
import pyarrow as pa
import pytest

import speclib
from speclib import SpeclibError, SpeclibWarning
from tests.helpers import msp_of, record, rows_of

PEAKS = {"mz": [41, 43], "intensity": [100, 999]}


def column(hits, name="name"):
    return hits[name].to_pylist()


def test_the_algorithm_follows_each_query(store, write, ei_unknowns, msms_unknowns):
    mixed = record("ei") + record("ms1", MSLevel=1, PrecursorMZ=99) + record("msms", PrecursorMZ=99)
    store.import_library(write(mixed + record("neither", MSLevel=2)), "mixed")
    with_precursor = PEAKS | {"precursor_mz": 99}
    hits = store.search([with_precursor, PEAKS, with_precursor | {"ms_level": 1}])
    assert column(hits, "query_no") == [1, 2, 2, 3, 3]
    assert column(hits) == ["msms", "ei", "ms1", "ei", "ms1"]
    assert column(hits, "algorithm") == ["entropy"] + ["identity"] * 4
    assert column(hits, "mf") == [None] + [999.5] * 4


def test_a_library_without_candidates_is_named(sample_store, ei_unknowns, msms_unknowns):
    with pytest.raises(SpeclibError, match=r"No candidates for identity in 'msms'.*entropy fits"):
        sample_store.search(ei_unknowns, "msms")
    hits = sample_store.search(msms_unknowns, hits=1)
    assert column(hits) == ["Vanillin", "Caffeine", "Atrazine"]


def test_ties_follow_the_order_of_libraries_then_of_spectra(store, write):
    for name in "ab":
        store.import_library(write(record("x") + record("y")), name)
    hits = store.search(PEAKS, ["b", "a"], hits=3)
    assert column(hits, "library") == ["b", "b", "a"]
    assert column(hits, "spectrum_no") == [1, 2, 1]


def test_filters_apply_before_the_top_is_taken(store, write):
    weaker = [(41, 500), (43, 999), (50, 300)]
    text = record("best", RI=1000, RT=1.1, MW=10) + record("weak", weaker, RI=1100, RT=5, MW=20)
    store.import_library(write(text + record("unknown", [(43, 999), (60, 900)])), "lib")
    query = PEAKS | {"retention_index": 1090.0, "retention_time": 1.0}

    def found(**options):
        return column(store.search(query, **options))

    assert found() == ["best", "weak", "unknown"]
    assert column(store.search(query), "delta_ri") == [90, -10, None]
    assert found(hits=1, where="mw > 10 -- heavy ones") == ["weak"]
    assert found(ri_tolerance=10) == ["weak", "unknown"]
    assert found(rt_tolerance=0.1) == ["best", "unknown"]
    assert found(min_matched=2) == ["best", "weak"]
    assert found(min_score=999.5) == ["best"]
    with pytest.warns(SpeclibWarning, match="No library spectrum meets"):
        assert found(where="mw > 99") == []
    with pytest.warns(SpeclibWarning, match="does not restrict the 1 query"):
        assert len(store.search(PEAKS, ri_tolerance=1)) == 3


def test_polarity_and_delta_precursor(store, write):
    modes = {"plus": "P", "minus": "N", "unknown": "NA"}
    text = "".join(record(name, PrecursorMZ=99, Ion_mode=mode) for name, mode in modes.items())
    store.import_library(write(text), "lib")
    query = PEAKS | {"precursor_mz": 99.004}
    hits = store.search(query | {"ion_mode": "Positive"})
    assert column(hits) == ["plus", "unknown"]
    assert column(hits, "delta_precursor") == pytest.approx([0.004] * 2)
    assert column(store.search(query)) == list(modes)
    assert column(store.search(query | {"ion_mode": "positive"}, any_polarity=True)) == list(modes)


@pytest.mark.parametrize("threads", [1, 4])
def test_best_per_compound_equals_thinning_all_hits(store, write, threads):
    draw = random.Random(3)
    for part in range(4):
        spectra = [
            {
                "name": draw.choice(["Unknown", "By name", "BY NAME"]),
                "inchikey": draw.choice(
                    [None, *(f"{c * 14}-{c * 9}{'AB'[part % 2]}-N" for c in "ABCDEFG")]
                ),
                "mz": [41, 43, 57],
                "intensity": [draw.randint(1, 9) for _ in range(3)],
            }
            for _ in range(60)
        ]
        store.import_library(write(msp_of(spectra)), "lib", curate=False, append=part > 0)
    best = {}
    for hit in store.search(PEAKS, hits=999).to_pylist():
        by_name = hit["spectrum_no"] if hit["name"] == "Unknown" else "name"
        best.setdefault(hit["inchikey"][:14] if hit["inchikey"] else by_name, hit["spectrum_no"])
    for hits in (1, 5, 99):
        found = store.search(PEAKS, hits=hits, best_per_compound=True, threads=threads)
        assert column(found, "spectrum_no") == list(best.values())[:hits]


def test_further_columns(store, write):
    text = record("a", Instrument="DSQ", Library="old", RI=900, Synon="b", **{"NIST#": 7})
    store.import_library(write(text + record("c")), "lib")
    names = ["Instrument", "nist", "library", "RI", "synonyms", "formula", "mz"]
    hits = store.search(PEAKS, columns=names, save="run")
    assert rows_of(hits.select(hits.column_names[20:26]))[0] == {
        "Instrument": "DSQ",
        "nist": "7",
        "extra.library": "old",
        "retention_index": 900,
        "synonyms": ["b"],
        "mz": [41, 43],
    }
    assert rows_of(store.hits("run")) == rows_of(hits)
    assert column(store.sql("SELECT extra['instrument'] AS name FROM hits")) == ["DSQ", None]
    with pytest.raises(SpeclibError, match="Did you mean 'instrument'"):
        store.search(PEAKS, columns="instrumnt")


def test_queries_without_usable_peaks_are_reported(sample_store):
    queries = [{"name": "flat", "mz": [41], "intensity": [0]}, {"mz": [], "intensity": []}, PEAKS]
    with pytest.warns(SpeclibWarning, match=r"2 queries with no usable peak: 1 \(flat\), 2"):
        assert column(sample_store.search(queries, "ei", hits=1), "query_no") == [3]
    assert len(sample_store.search([], "ei")) == 0


def test_queries_come_in_any_numeric_form(sample_store):
    expected = sample_store.search(PEAKS, "ei")
    arrays = {"mz": np.array([43, 41]), "intensity": np.array([999, 100], np.float32)}
    assert sample_store.search(arrays, "ei") == expected
    assert sample_store.search(pa.table({k: [v] for k, v in arrays.items()}), "ei") == expected


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"mz": [1, 2], "intensity": [1]}, "2 m/z values and 1 intensities"),
        ({"mz": [1], "intensity": [float("nan")]}, "not finite"),
        ({"mz": [1], "intensity": [None]}, "not finite"),
        ({"mz": [-1], "intensity": [1]}, "negative"),
        ({"mz": [1e30], "intensity": [1]}, "above m/z"),
        ({"mz": ["a"], "intensity": [1]}, "'mz' is not"),
        ({"mz": [1]}, "no 'intensity'"),
        ("unknowns.msp", "read_spectra"),
    ],
)
def test_bad_queries_are_explained(sample_store, query, message):
    with pytest.raises(SpeclibError, match=message):
        sample_store.search(query, "ei")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": "-1Da"}, "cannot be negative"),
        ({"tolerance": "10"}, "needs a number and a unit"),
        ({"hits": 0}, "--hits must be"),
        ({"threads": 0}, "--threads must be"),
        ({"min_score": float("nan")}, "--min-score must be"),
        ({"bin_boundary": 1}, "from 0.01 to 0.99"),
        ({"mz_min": 9, "mz_max": 8}, "is above --mz-max"),
        ({"algorithm": "entropy"}, "no precursor m/z.*--match open"),
        ({"algorithm": "entropy", "reverse": True}, "no --reverse for entropy"),
        ({"algorithm": "cosine", "mz_min": 50}, "--mz-min applies to identity and similarity"),
        ({"algorithm": "cosine", "min_score": 700}, "run from 0 to 1"),
        ({"match": "open"}, "--match applies to entropy and cosine"),
        ({"reverse": "false"}, "True or False"),
        ({"hit": 3}, "Did you mean 'hits'"),
        ({"libraries": "eii"}, "Did you mean 'ei'"),
        ({"comment": "why"}, "go with --save"),
    ],
)
def test_impossible_settings_say_what_to_change(sample_store, options, message):
    with pytest.raises(SpeclibError, match=message):
        sample_store.search(PEAKS, **{"libraries": "ei"} | options)


def test_open_matching_needs_no_precursor(sample_store, msms_unknowns):
    bare = msms_unknowns.select(["mz", "intensity"])
    hits = sample_store.search(bare, "msms", algorithm="cosine", match="open", hits=1)
    assert column(hits) == ["Vanillin", "Caffeine", "Atrazine"]
    with pytest.raises(SpeclibError, match="needs a precursor_mz"):
        speclib.score_pair(PEAKS, PEAKS, algorithm="entropy")
