"""`identify` on the simulated samples and on small libraries made for one point."""

import json
import logging

import numpy as np
import pyarrow as pa
import pytest

import speclib
from speclib import SpeclibError, SpeclibWarning
from speclib.identify.evidence import evidence_of
from tests.helpers import SAMPLES, msp_of, record

CONFIDENCE = ["probability", "in_library", "q_value"]
XYLENE = {"mz": [39, 51, 65, 77, 79, 91, 92, 103, 105, 106, 107]}
XYLENE["intensity"] = [90, 110, 70, 130, 75, 999, 80, 60, 260, 580, 50]
CAFFEINE = {
    "precursor_mz": 195.0877,
    "mz": [42.0338, 69.0447, 83.0604, 110.0713, 123.0427, 138.0662],
}
CAFFEINE["intensity"] = [80, 60, 50, 240, 70, 999]


@pytest.fixture
def unknowns(ei_unknowns, msms_unknowns):
    return pa.concat_tables([ei_unknowns, msms_unknowns])


def numbers(hits):
    return hits.select(["query_no", "name", "score", *CONFIDENCE]).to_pylist()


def test_a_mixed_file_gives_compounds_with_coherent_probabilities(sample_store, unknowns, caplog):
    with caplog.at_level(logging.INFO, "speclib"):
        hits = sample_store.identify(unknowns)
    assert hits.column_names == [*sample_store.search(unknowns).column_names, *CONFIDENCE]
    assert set(hits["algorithm"].to_pylist()) == {"identity", "entropy"}
    for query_no in hits["query_no"].unique().to_pylist():
        own = [hit for hit in hits.to_pylist() if hit["query_no"] == query_no]
        chances = [hit["probability"] for hit in own]
        assert [hit["rank"] for hit in own] == list(range(1, min(len(own), 5) + 1))
        assert chances == sorted(chances, reverse=True)
        assert 0 < sum(chances) <= own[0]["in_library"] < 1
        assert len({hit["inchikey"][:14] for hit in own}) == len(own)
        assert [hit["q_value"] is None for hit in own] == [hit["rank"] > 1 for hit in own]
    assert "of the EI queries and" in caplog.messages[-1]


def test_a_hit_is_its_compounds_best_spectrum_with_the_usual_score(sample_store, unknowns):
    searched = sample_store.search(unknowns, best_per_compound=True, hits=100).to_pylist()
    identified = sample_store.identify(unknowns, hits=1).drop_columns(["rank", *CONFIDENCE])
    usual = [{name: hit[name] for name in identified.column_names} for hit in searched]
    assert len(identified) == len(unknowns)
    assert [hit for hit in identified.to_pylist() if hit not in usual] == []


def test_fdr_keeps_the_accepted_first_hits(sample_store, unknowns, caplog):
    every = sample_store.identify(unknowns).to_pylist()
    fdr = float(np.median([hit["q_value"] for hit in every if hit["rank"] == 1]))
    accepted = [hit for hit in every if hit["rank"] == 1 and hit["q_value"] <= fdr]
    with caplog.at_level(logging.INFO, "speclib"):
        assert sample_store.identify(unknowns, fdr=fdr).to_pylist() == accepted
    assert caplog.messages[-1].startswith(f"{len(accepted)} of {len(unknowns)} identified at")


def test_only_what_was_measured_counts(sample_store, unknowns):
    measured = ["mz", "intensity", "precursor_mz", "ion_mode", "retention_index"]
    bare = unknowns.select(measured).append_column("name", pa.repeat("Toluene", len(unknowns)))
    assert numbers(sample_store.identify(bare)) == numbers(sample_store.identify(unknowns))


def test_a_library_imported_twice_changes_nothing(sample_store, unknowns):
    once = numbers(sample_store.identify(unknowns))
    sample_store.import_library(SAMPLES / "simulated_ei.msp", "a copy")
    sample_store.import_library(SAMPLES / "simulated_msms.msp", "zcopy")
    assert numbers(sample_store.identify(unknowns)) == once


@pytest.mark.parametrize("name", ["Unknown", None])
def test_records_without_structures(store, write, ei_unknowns, name):
    spectra = speclib.read_spectra(SAMPLES / "simulated_ei.msp").select(["name", "mz", "intensity"])
    path = write(msp_of([row | {"name": name or row["name"]} for row in spectra.to_pylist()]))
    store.import_library(path, "bare")
    once = store.identify(ei_unknowns)
    assert max(once["probability"].to_pylist()) > 0.5
    store.import_library(path, "again")
    assert numbers(store.identify(ei_unknowns)) == numbers(once)


def test_a_record_with_no_key_joins_the_compound_of_its_name(store, write):
    twin = XYLENE | {"intensity": [each + 9 for each in XYLENE["intensity"]]}
    library = [XYLENE | {"name": "p-Xylene", "smiles": "Cc1ccc(C)cc1"}, twin | {"name": "P-XYLENE"}]
    store.import_library(write(msp_of(library)), "lib")
    assert store.identify(XYLENE)["name"].to_pylist() == ["p-Xylene"]


def test_isomers_share_the_probability_until_a_retention_index_decides(store, write):
    isomers = [
        XYLENE | {"name": "para", "smiles": "Cc1ccc(C)cc1", "retention_index": 865},
        XYLENE | {"name": "ortho", "smiles": "Cc1ccccc1C", "retention_index": 965},
    ]
    store.import_library(write(msp_of(isomers)), "lib")
    first, second = store.identify(XYLENE)["probability"].to_pylist()
    assert first == pytest.approx(second) and 0.2 < first < 0.5
    for name, index in (("para", 862), ("ortho", 968)):
        best, other = store.identify(XYLENE, retention_index=index).to_pylist()
        assert best["name"] == name and best["probability"] > 2 * other["probability"]
    assert store.identify(XYLENE, retention_index=2000)["probability"][0].as_py() < first


def test_all_collision_energies_count_together(store, write):
    def half(name, rows):
        peaks = {key: [CAFFEINE[key][row] for row in rows] for key in ("mz", "intensity")}
        return CAFFEINE | peaks | {"name": name}

    # Both have the best single spectrum. Only one explains the rest of the query as well.
    library = [half("rival", [3, 4, 5]), half("whole", [3, 4, 5]), half("whole", [0, 1, 2, 3])]
    store.import_library(write(msp_of(library)), "lib")
    assert store.identify(CAFFEINE)["name"].to_pylist() == ["whole", "rival"]


def test_nominal_masses_widen_the_tolerances_unless_those_are_stated(store, write):
    store.import_library(write(msp_of([CAFFEINE | {"name": "caffeine"}])), "lib")
    rough = CAFFEINE | {"precursor_mz": 195, "mz": [round(mz) for mz in CAFFEINE["mz"]]}
    [hit], [exact] = (
        store.identify(rough, save="run").to_pylist(),
        store.identify(CAFFEINE).to_pylist(),
    )
    assert (hit["score"], hit["matched_peaks"]) == (1, 6)
    assert hit["probability"] > 0.5 and hit["probability"] != exact["probability"]
    assert not store.identify(rough, precursor_tolerance="0.01Da")
    assert not store.identify(rough, tolerance="0.02Da")
    assert not store.identify(CAFFEINE | {"precursor_mz": 195.2877})
    from speclib.library.saved_hit import compared_hit
    from speclib.store import HostedStore

    _, query, _ = compared_hit(HostedStore(store.path).snapshot(), "run", 1, 1)
    assert query.is_matched.all()
    with pytest.warns(SpeclibWarning, match="narrowed to 1Da"):
        assert not store.identify(CAFFEINE | {"precursor_mz": 196.5}, precursor_tolerance="2Da")


def share_of(store, queries, **options):
    store.identify(queries, save="run", replace=True, **options)
    return json.loads(store.hitlists()["settings"][0].as_py())["share_in_libraries"]


def test_the_share_is_estimated_and_can_be_stated(sample_store, ei_unknowns):
    names = sample_store.identify(ei_unknowns, hits=1)["name"].to_pylist()
    absent = "name NOT IN ('" + "', '".join(name.replace("'", "''") for name in names) + "')"
    [share] = share_of(sample_store, ei_unknowns).values()
    assert share_of(sample_store, ei_unknowns, where=absent)["ei"] < 0.5 < share
    estimated = sample_store.identify(ei_unknowns)
    assert sample_store.identify(ei_unknowns, expect=share) == estimated
    rare = sample_store.identify(ei_unknowns, expect=0.01)
    assert rare["probability"][0].as_py() < estimated["probability"][0].as_py()
    assert sample_store.identify(ei_unknowns, expect=1)["in_library"].to_pylist()[0] == 1


@pytest.mark.parametrize("kind", ["ei", "msms"])
def test_scans_of_one_unknown_leave_the_share_at_one_half(sample_store, kind):
    [spectrum] = (
        sample_store.spectrum(kind, 1).select(["mz", "intensity", "precursor_mz"]).to_pylist()
    )
    noise = np.random.default_rng(0).lognormal(0, 0.1, (300, len(spectrum["mz"])))
    scans = [spectrum | {"intensity": spectrum["intensity"] * each} for each in noise]
    assert share_of(sample_store, spectrum) == share_of(sample_store, scans) == {kind: 0.5}


def test_filters_on_hits_hide_rivals_but_do_not_remove_them(sample_store, ei_unknowns):
    every = sample_store.identify(ei_unknowns, hits=100).drop_columns(["rank", "q_value"])
    strict = sample_store.identify(ei_unknowns, hits=100, min_score=700)
    assert 0 < len(strict) < len(every)
    expected = [hit for hit in every.to_pylist() if hit["score"] >= 700]
    assert strict.drop_columns(["rank", "q_value"]).to_pylist() == expected


def test_rounds_threads_and_indexes_change_nothing(sample_store, unknowns, monkeypatch):
    whole = sample_store.identify(unknowns, threads=1)
    monkeypatch.setattr("speclib.identify.run._QUERIES_A_ROUND", 3)
    monkeypatch.setattr("speclib.library.indexes.mapped_index", lambda *arguments: None)
    parts = sample_store.identify(unknowns, threads=3)
    assert parts.drop_columns(CONFIDENCE) == whole.drop_columns(CONFIDENCE)
    assert np.allclose(parts["probability"], whole["probability"], rtol=1e-9)


def test_a_saved_identification_is_an_ordinary_hitlist(sample_store, unknowns):
    hits = sample_store.identify(unknowns, save="named", columns=["exact_mass"])
    searched = sample_store.search(unknowns, save="scored")
    assert (sample_store.hits("named"), sample_store.hits("scored")) == (hits, searched)
    counts = "SELECT hitlist, count(probability), count(q_value) FROM hits GROUP BY 1 ORDER BY 1"
    firsts = hits["rank"].to_pylist().count(1)
    rows = [tuple(row.values()) for row in sample_store.sql(counts).to_pylist()]
    assert rows == [("named", len(hits), firsts), ("scored", 0, 0)]
    assert sample_store.plot_hit("named", 1) and sample_store.plot_hit("named", len(unknowns) - 2)


def test_a_librarys_own_field_called_probability_stays_its_own(store, write):
    store.import_library(write(record(Probability="high")), "lib")
    query = {"mz": [41, 43], "intensity": [100, 999]}
    searched = store.search(query, columns="probability", save="scored")
    assert searched["probability"].to_pylist() == ["high"] and store.hits("scored") == searched
    named = store.identify(query, columns="probability", save="named")
    assert named["extra.probability"].to_pylist() == ["high"] and store.hits("named") == named


def test_what_cannot_be_identified_is_explained(sample_store):
    with pytest.raises(SpeclibError, match="not for the kind ms1"):
        sample_store.identify(XYLENE, kind="ms1")
    with pytest.warns(SpeclibWarning, match="not for the kind ms1.*1 query, 1"):
        hits = sample_store.identify([XYLENE | {"kind": "ms1"}, XYLENE | {"kind": "ei"}])
    assert set(hits["query_no"].to_pylist()) == {2}
    with pytest.warns(SpeclibWarning, match="no precursor m/z"):
        assert not sample_store.identify(XYLENE, kind="msms")
    with pytest.warns(SpeclibWarning, match="no usable peak"):
        assert not sample_store.identify({"mz": [50], "intensity": [0]})
    with pytest.raises(SpeclibError, match="no MS/MS spectra in the libraries"):
        sample_store.identify(CAFFEINE, "ei")
    assert sample_store.identify([]).column_names[-3:] == CONFIDENCE


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 5}, "--fdr is a share"),
        ({"expect": 0}, "--expect is a share"),
        ({"expect": "most"}, "--expect must be a number"),
        ({"algorithm": "cosine"}, "--algorithm is for search"),
        ({"tolerance": "5ppm"}, r"applies to entropy.*Leave it out\.$"),
        ({"fdrr": 0.1}, "no option 'fdrr'"),
    ],
)
def test_wrong_options(sample_store, options, message):
    with pytest.raises(SpeclibError, match=message):
        sample_store.identify(XYLENE, **options)


def test_few_pairs_at_a_time_give_the_same(sample_store, ei_unknowns, msms_unknowns, monkeypatch):
    queries = pa.concat_tables([ei_unknowns, msms_unknowns])
    whole, weighed = sample_store.identify(queries), []
    monkeypatch.setattr("speclib.identify.run._MOST_PAIRS", 1)
    monkeypatch.setattr(
        "speclib.identify.run.evidence_of", lambda *given: weighed.append(1) or evidence_of(*given)
    )
    apart = sample_store.identify(queries)
    assert len(weighed) == len(queries) and apart["name"] == whole["name"]
    assert apart["probability"].to_pylist() == pytest.approx(whole["probability"].to_pylist())
