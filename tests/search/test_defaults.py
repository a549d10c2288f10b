"""What a search with no algorithm compares, leaves out and says."""

import pyarrow as pa
import pytest

import speclib
from speclib import SpeclibError, SpeclibWarning
from speclib.support import feedback
from tests.helpers import record, reference, rows_of

PEAKS = {"mz": [41, 43], "intensity": [100, 999]}
KETONE = [(41, 180), (55, 320), (69, 999), (83, 410), (112, 150), (140, 60)]
FRAGMENTS = [(93.0346, 400), (119.0502, 999), (145.0295, 120)]


def as_query(peaks, **fields):
    return dict(zip(("mz", "intensity"), zip(*peaks, strict=True), strict=True)) | fields


def names(hits):
    return hits["name"].to_pylist()


def said_by(search):
    with feedback.listening(collector := feedback.Collector()):
        return search(), collector.warnings, collector.remarks


@pytest.mark.parametrize("reverse", [False, True])
def test_a_sliver_is_no_hit_unless_the_algorithm_is_named(store, write, reverse):
    similar = [(mz, height + 40) for mz, height in KETONE]
    store.import_library(write(record("sliver", [(140, 9)]) + record("ketone", similar)), "lib")
    query = as_query(KETONE)
    named = store.search(query, algorithm="identity", reverse=reverse)
    assert names(named) == ["sliver", "ketone"]
    assert store.search(query, reverse=reverse)["score"] == named["score"][1:]
    assert speclib.score_pair(query, as_query([(140, 9)]))["score"] == 999.5
    with pytest.warns(SpeclibWarning, match="only a sliver.*--algorithm identity"):
        assert not store.search(query, reverse=reverse, where="name = 'sliver'")


@pytest.mark.parametrize("reverse", [False, True])
def test_spectra_of_very_few_peaks_find_themselves(store, write, reverse):
    small = {
        "water": [(16, 9), (17, 212), (18, 999)],
        "methane": [(12, 38), (13, 107), (14, 204), (15, 888), (16, 999)],
        "helium": [(4, 999)],
        "nitrogen": [(14, 138), (28, 999)],
    }
    store.import_library(write("".join(record(*each) for each in small.items())), "lib")
    assert names(store.search(list(map(as_query, small.values())), hits=1, reverse=reverse)) == [
        *small
    ]


def test_a_query_meets_its_own_kind(store, write):
    esi, ei = PEAKS | {"instrument_type": "LC-ESI-Q"}, PEAKS | {"instrument_type": "EI-B"}
    store.import_library(write(record("soft", Ionization="APCI")), "soft")
    assert names(store.search(PEAKS)) == names(store.search(esi)) == ["soft"]
    for query, options in ((ei, {}), (PEAKS, {"kind": "ei"})):
        with pytest.raises(SpeclibError, match=r"no EI spectra.*--kind ms1"):
            store.search(query, **options)
    with pytest.warns(SpeclibWarning, match="1 query with no EI spectra in the libraries: 2"):
        assert names(store.search([esi, ei])) == ["soft"]

    store.import_library(write(record("hard")), "hard")
    assert names(store.search([PEAKS, esi, ei])) == ["hard", "soft", "hard"]
    assert names(store.search(PEAKS, kind="ms1")) == ["soft"]
    assert names(store.search(PEAKS | {"precursor_mz": 99}, algorithm="identity")) == ["hard"]
    with pytest.warns(SpeclibWarning, match="MS/MS but no precursor m/z"):
        assert not store.search(PEAKS | {"ms_level": 2})


@pytest.fixture
def acid(store, write):
    fields = {"PrecursorMZ": 163.0401, "Precursor_type": "[M-H]-", "CE": "20 eV"}
    text = record("acid", FRAGMENTS, Instrument_type="QTOF", **fields)
    store.import_library(write(text + record("ei", [(93, 9), (119, 99)], RI=1000)), "lib")
    return as_query(FRAGMENTS)


def test_a_bare_list_takes_what_the_user_knows(store, acid):
    with pytest.warns(SpeclibWarning, match="may be MS/MS.*--precursor-mz"):
        assert names(store.search(acid)) == ["ei"]
    [hit] = rows_of(store.search(acid, precursor_mz=163.04, ion_mode="negative", save="run"))
    expected = {"adduct": "[M-H]-", "collision_energy": "20 eV", "instrument_type": "QTOF"}
    assert hit.items() >= (expected | {"query_precursor_mz": 163.04}).items()
    assert rows_of(store.hits("run")) == [hit]
    assert store.plot_hit("run", 1)
    assert store.search(acid, retention_index=1010)["delta_ri"].to_pylist() == [10]
    with pytest.raises(SpeclibError, match="is for a single query"):
        store.search([acid, acid | {"precursor_mz": 99}], precursor_mz=163.04)


def test_each_query_without_a_hit_has_its_reason(store, acid):
    right = acid | {"precursor_mz": 163.04}
    queries = [
        right,
        right | {"precursor_mz": 200},
        right | {"ion_mode": "positive"},
        right | PEAKS,
        right | {"mz": [163.04], "intensity": [1]},
    ]
    hits, [warning], remarks = said_by(lambda: store.search(queries))
    assert hits["query_no"].to_pylist() == [1]
    assert "no usable peak: 5" in warning
    causes = "precursor window of 0.01Da: 2.", "other polarity: 3.", "shares a peak: 4."
    assert all(cause in remark for cause, remark in zip(causes, remarks, strict=True))
    with pytest.warns(SpeclibWarning, match="--any-polarity"):
        store.search(queries[2])


@pytest.mark.parametrize(
    "charged",
    [{"adduct": "[M+2H]2+"}, {"charge": 2}, {"extra": {"charge": "2+"}}, {"name": "PEPTIDEK/2"}],
)
def test_a_doubly_charged_precursor_keeps_its_heavy_fragments(charged):
    mz = [120.1, 398.6, 400.2, 401.2, 471.2, 799.4, 801.4]
    spectrum = {"mz": mz, "intensity": [1] * 7, "precursor_mz": 400.2}
    assert speclib.preprocess(spectrum)["mz"].to_pylist() == [mz[:2]]
    assert speclib.preprocess(spectrum | charged)["mz"].to_pylist() == [[*mz[:2], *mz[4:6]]]


def test_a_ladder_gives_retention_indexes(store, write):
    store.import_library(write(record(RI=1000)), "lib")
    queries = [PEAKS | {"retention_time": time} for time in (4, 5, 7, 10, 3, None)]
    ladder = write("carbon,rt\n10,4\n11,6\n13,10\n")
    hits, warnings, _ = said_by(lambda: store.search(queries, ri_ladder=ladder, save="run"))
    assert hits["delta_ri"].to_pylist() == [0, 50, 150, 300, None, None]
    assert "no retention time: 6" in warnings[0]
    assert "outside it (C10 to C13, 4 to 10 minutes): 5" in warnings[1]
    assert store.queries("run")["retention_index"].to_pylist()[:2] == [1000, 1050]


def test_a_hit_names_its_querys_file(store, write):
    store.import_library(write(record()), "lib")
    twin = record("scan=1", RT=2)
    paths = write(twin + record(RT=3), "a.msp"), write(twin + record(RT=4), "b.msp")
    queries = speclib.read_spectra(paths)

    def files(spectra):
        return store.search(spectra)["query_file"].to_pylist()

    store.search(queries, save="run")
    saved = store.sql("SELECT query_file, query_retention_time FROM hits ORDER BY query_no")
    assert list(saved.to_pydict().values()) == [["a.msp"] * 2 + ["b.msp"] * 2, [2, 3, 2, 4]]
    assert files(store.queries("run").slice(2)) == ["b.msp", "b.msp"]
    # Once rows are moved, a spectrum that two files hold alike may be from either.
    assert files(queries.take([3, 1, 0])) == ["b.msp", "a.msp", None]
    joined = pa.concat_tables(map(speclib.read_spectra, paths))
    assert files(joined) == [None, "a.msp", None, None]


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [("ei", {}, 720), ("ei", {"reverse": True}, 500), ("ms2", {}, 858)],
)
def test_the_first_hit_is_right_in_all_of_massbank(massbank, name, options, least):
    queries = speclib.read_spectra(reference("massbank", f"{name}_queries.msp.gz"))
    hits, warnings, _ = said_by(lambda: massbank[0].search(queries, hits=1, **options))
    assert [each for each in warnings if "no usable peak" not in each] == []
    keys = queries["inchikey"].to_pylist()
    right = [h for h in rows_of(hits) if keys[h["query_no"] - 1][:14] == (h["inchikey"] or "")[:14]]
    assert len(right) >= least
    assert massbank[1]["other"].kinds == {"ei": 0, "msms": 4966, "ms1": 7567}
