"""Scores against those of mssearchr, NIST MS Search, ms-entropy and matchms."""

import csv
import gzip
import math
import re

import pytest

import speclib
from tests.helpers import reference


def by_setting(path, names):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        rows = list(csv.DictReader(file))
    groups = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in names), []).append(row)
    return list(groups.items())


def check_ei(store, library, queries, expected_path, settings_count):
    groups = by_setting(expected_path, ("algorithm", "reverse", "mz_min", "mz_max"))
    assert len(groups) == settings_count
    for (algorithm, reverse, mz_min, mz_max), rows in groups:
        most = max(int(row["rank"]) for row in rows)
        hits = store.search(
            queries.slice(0, int(rows[-1]["query_no"])),
            library,
            algorithm=algorithm,
            reverse=reverse == "true",
            mz_min=int(mz_min) if mz_min else None,
            mz_max=int(mz_max) if mz_max else None,
            hits=most + 400,
        ).to_pylist()
        by_rank = {(hit["query_no"], hit["rank"]): hit["score"] for hit in hits}
        by_spectrum = {(hit["query_no"], hit["spectrum_no"]): hit["score"] for hit in hits}
        for row in rows:
            query, score = int(row["query_no"]), pytest.approx(float(row["score"]), abs=0.001)
            # mssearchr lists spectra that share no peak, with a score of 0.
            assert by_rank.get((query, int(row["rank"])), 0) == score, row
            assert by_spectrum.get((query, int(row["spectrum_no"])), 0) == score, row


@pytest.fixture
def alkanes(store):
    store.import_library(reference("nist", "alkanes_library.msp"), "alkanes")
    return speclib.read_spectra(reference("nist", "alkanes_queries.msp"))


def test_alkanes_score_as_in_mssearchr(store, alkanes):
    check_ei(store, "alkanes", alkanes, reference("nist", "alkanes_expected_hits.csv"), 6)
    top_five = store.search(alkanes, hits=5)["score"].to_pylist()[:5]
    assert top_five == pytest.approx([950.5551, 928.4884, 905.7546, 891.7862, 885.6247], abs=5e-5)


def test_alkanes_score_as_nist_printed(store, alkanes):
    hits = store.search(alkanes, hits=90).to_pylist()
    rounded = {
        (hit["query_no"], hit["spectrum_no"]): [math.floor(hit[key] + 0.5) for key in ("mf", "rmf")]
        for hit in hits
    }
    blocks = reference("nist", "SRCRESLT.TXT").read_text("cp1252").split("Unknown:")[1:]
    printed = {
        (query, int(number)): [int(mf), int(rmf)]
        for query, block in enumerate(blocks, 1)
        for mf, rmf, number in re.findall(r"MF: (\d+); RMF: (\d+);.*Id: (\d+)", block)
    }
    assert len(printed) == 30
    assert {key: rounded[key] for key in printed} == printed


def test_massbank_ei_scores_as_in_mssearchr(massbank):
    queries = speclib.read_spectra(reference("massbank", "ei_queries.msp.gz"))
    check_ei(massbank[0], "ei", queries, reference("massbank", "ei_expected_hits.csv.gz"), 6)


@pytest.mark.filterwarnings("ignore:No hits for .* no usable peak")
def test_massbank_msms_scores_as_in_ms_entropy_and_matchms(massbank):
    queries = speclib.read_spectra(reference("massbank", "ms2_queries.msp.gz"))
    groups = by_setting(reference("massbank", "ms2_expected_hits.csv.gz"), ("algorithm", "match"))
    assert len(groups) == 7
    for (algorithm, match), rows in groups:
        hits = massbank[0].search(
            queries.slice(0, int(rows[-1]["query_no"])),
            "ms2",
            algorithm=algorithm,
            match=match,
            tolerance="0.0195Da",
            precursor_tolerance="0.0095Da",
            any_polarity=True,
        )
        scores = {(hit["query_no"], hit["rank"]): hit["score"] for hit in hits.to_pylist()}
        agreeing = sum(
            abs(scores.get((int(row["query_no"]), int(row["rank"])), 0) - float(row["score"]))
            <= 0.001
            for row in rows
        )
        print(algorithm, match, agreeing, "of", len(rows))
        assert agreeing >= 0.99 * len(rows), (algorithm, match)
