"""The shortcut for one query, against the general way."""

import random

import pyarrow as pa
import pytest

import speclib
from speclib.formats.fields.kinds import kind_of, kinds_of
from speclib.library import searching
from speclib.search.charges import charge_of, charges_of
from speclib.search.lone import lone_query
from speclib.search.queries import as_spectra
from speclib.support import feedback
from tests.helpers import rows_of

FIELDS = {
    "name": [None, "", "A", "B; GC-EI-TOF", "C; LC-ESI", "PEPTIDEK/2", "\ud800"],
    "precursor_mz": [None, 0, 90, 500.5, float("nan"), "x"],
    "ion_mode": [None, "positive", "negative", "N", "up"],
    "ms_level": [None, 1, 2],
    "adduct": [None, "[M+H]+", "[M+2H]2+"],
    "instrument_type": [None, "EI-B", "CI-B", "GC"],
    "collision_energy": [None, "70 eV EI"],
    "retention_index": [None, 1000, -1.0],
    "retention_time": [None, 2.5],
    "kind": [None, "ei", "msms"],
    "extra": [{}, {"charge": "2+"}, {"ionization": "APCI"}, {"spectrum_kind": "MS1"}, {"a": "ESI"}],
    "mz": [[41, 43.1234], [43, 41], [41, None], [], ["41", "43"]],
    "precursor": [1],
}
OPTIONS = [
    *({}, {}, {}, {"algorithm": "identity"}, {"algorithm": "cosine"}, {"match": "hybrid"}),
    *({"min_matched": 50}, {"min_score": 0.5}, {"ri_tolerance": 5}, {"columns": "splash"}),
    *({"where": "mw < 100"}, {"where": "false"}, {"libraries": "ei"}, {"reverse": True}),
]


def outcome(store, query, options):
    with feedback.listening(said := feedback.Collector()):
        try:
            hits = store.search(query, **options)
        except speclib.SpeclibError as error:
            return str(error)
    return hits.schema, rows_of(hits), said.warnings, said.remarks


def test_one_query_gets_the_same_hits_and_messages_either_way(
    sample_store, ei_unknowns, msms_unknowns, monkeypatch
):
    draw, cases = random.Random(1), []
    for _ in range(700):
        table = draw.choice([ei_unknowns, msms_unknowns])
        row = table.slice(draw.randrange(len(table)), 1)
        changes = {name: draw.choice(FIELDS[name]) for name in draw.sample(list(FIELDS), 2)}
        query = rows_of(row.select(["mz", "intensity", "precursor_mz"]))[0] | changes
        if draw.random() < 0.3:
            query = row
        elif draw.random() < 0.3 and lone_query(query):
            query = as_spectra(query)
        cases.append((query, draw.choice(OPTIONS)))
    assert 300 < sum(lone_query(query) is not None for query, _ in cases) < 650
    quick = [outcome(sample_store, *case) for case in cases]
    monkeypatch.setattr(searching, "lone_query", lambda given: None)
    for case, found in zip(cases, quick, strict=True):
        assert found == outcome(sample_store, *case), case


def test_kinds_and_charges_are_the_same_for_one_spectrum_as_for_many():
    draw = random.Random(2)
    names = ("name", "ms_level", "adduct", "instrument_type", "collision_energy", "extra")
    rows = [
        {name: draw.choice(FIELDS[name][:6]) for name in names}
        | {"precursor_mz": draw.choice([None, 90.0]), "mz": [41], "intensity": [1]}
        for _ in range(500)
    ]
    spectra = as_spectra(rows)
    assert list(map(kind_of, rows)) == kinds_of(spectra).to_pylist()
    assert list(map(charge_of, rows)) == charges_of(spectra).tolist()


def test_remembered_settings_do_not_take_one_for_true(sample_store, ei_unknowns):
    assert isinstance(sample_store.search(ei_unknowns, hits=1), pa.Table)
    with pytest.raises(speclib.SpeclibError, match="whole number"):
        sample_store.search(ei_unknowns, hits=True)
