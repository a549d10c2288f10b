"""A query on some hitlists opens only their files, and gives the same rows."""

import pytest

import speclib
from speclib.library import database
from tests.helpers import rows_of

NARROW = [
    ("FROM hits WHERE hitlist = 'a'", None),
    ("FROM HITS h WHERE rank = 1 AND 'a' = H.Hitlist", None),
    ("FROM hits WHERE hitlist IN (?, ?) AND rank > ?", ["a", "b", 1]),
    ("FROM queries WHERE hitlist = $which", {"which": "b"}),
    ("FROM hits WHERE hitlist = 'none such'", None),
    ("FROM queries LEFT JOIN hits USING (hitlist, query_no) WHERE hitlist = 'a'", None),
    ("FROM hits WHERE hitlist = 'a' UNION ALL FROM hits WHERE hitlist = 'b'", None),
    ("FROM spectra WHERE name IN (SELECT name FROM hits WHERE hitlist = 'b')", None),
]
WIDE = [
    "FROM hits WHERE hitlist = 'a' OR rank = 1",
    "FROM hits WHERE hitlist NOT IN ('a')",
    "FROM hits WHERE hitlist = 'C' COLLATE NOCASE",
    "FROM main.hits WHERE hitlist = 'a'",
    "FROM hits WHERE hitlist = 'a' AND score < (SELECT max(score) FROM hits)",
    "FROM hits x JOIN hits y USING (query_no, rank) WHERE x.hitlist = 'a'",
    "FROM (SELECT 'a' AS hitlist, 3 AS rank) ANTI JOIN hits USING (rank) WHERE hitlist = 'a'",
    "FROM hits h(own, query, hitlist) WHERE hitlist = 'Simulated unknown 1'",
    "WITH queries AS (SELECT 'a' AS hitlist FROM hits) FROM queries WHERE hitlist = 'a'",
]


@pytest.fixture
def saved(sample_store, ei_unknowns):
    for hits, name in enumerate("abc", 1):
        sample_store.search(ei_unknowns, "ei", hits=hits, save=name)
    return sample_store


def answer(store, sql, parameters=None):
    return sorted(map(repr, rows_of(speclib.open(store.path).sql(sql, parameters))))


def test_only_the_files_that_matter_are_opened(saved, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(database, "hitlists_needed", lambda *given: {})
        expected = [answer(saved, *query) for query in NARROW]
        of_wide = [answer(saved, sql) for sql in WIDE]
    assert [answer(saved, sql) for sql in WIDE] == of_wide

    for file in saved._folder.snapshot().catalog.hitlists["c"].files.values():
        (saved.path / file.path).unlink()
    assert [answer(saved, *query) for query in NARROW] == expected
    for sql in WIDE:
        with pytest.raises(speclib.SpeclibError, match="missing"):
            answer(saved, sql)
