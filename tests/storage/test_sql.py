import pytest

from speclib import SpeclibError
from speclib_schema.views import VIEWS
from tests.helpers import files_in

ESCAPES = [
    "COPY (SELECT 1) TO '{own}' (USE_TMP_FILE false)",
    "WITH x AS (COPY (SELECT 1) TO '{own}' (USE_TMP_FILE false)) FROM x",
    "SELECT (WITH x AS (COPY (SELECT 1) TO '{own}' (USE_TMP_FILE false)) FROM x)",
    "DESCRIBE WITH x AS (COPY (SELECT 1) TO '{own}' (USE_TMP_FILE false)) FROM x",
    "EXPLAIN ANALYZE COPY (SELECT 1) TO '{own}' (USE_TMP_FILE false)",
    "WITH x AS (DELETE FROM stored.versions_table RETURNING *) FROM x",
    "FROM query('SELECT 1')",
    "FROM json_execute_serialized_sql(json_serialize_sql('SELECT 1'))",
    "SELECT 1; DROP VIEW spectra",
    "DROP VIEW spectra",
    "ATTACH ':memory:' AS other",
    "EXPORT DATABASE '{folder}'",
    "SET enable_external_access = true",
    "LOAD json",
    "FROM checkpoint()",
    "FROM sqlite_master",
    "FROM information_schema.views",
    "SELECT current_setting('allowed_paths')",
    "SELECT ('allowed_paths').current_setting()",
    "SELECT pg_get_viewdef(1)",
    "SELECT sleep_ms(1)",
    "FROM read_text('{outside}')",
    "FROM '{outside}'",
    "",
]


@pytest.mark.parametrize("sql", ESCAPES)
def test_sql_only_reads_the_store(sample_store, write, tmp_path, sql):
    spectra_file = max((sample_store.path / "data").iterdir(), key=lambda path: path.stat().st_size)
    places = {"own": spectra_file, "outside": write("a\n1\n", "private.csv"), "folder": tmp_path}
    before = files_in(tmp_path)
    sample_store.sql("FROM libraries")
    with pytest.raises(SpeclibError):
        sample_store.sql(sql.format(**places))
    with pytest.raises(SpeclibError):
        sample_store.export("ei", tmp_path / "out.msp", where=f"EXISTS ({sql.format(**places)})")
    assert files_in(tmp_path) == before
    assert len(sample_store.sql("FROM spectra JOIN libraries ON library = libraries.name")) == 64


@pytest.mark.parametrize("where", ["true) UNION SELECT (1", "true LIMIT 1", "true; SELECT 1", " "])
def test_a_condition_is_one_expression(sample_store, ei_unknowns, where):
    with pytest.raises(SpeclibError):
        sample_store.search(ei_unknowns, "ei", where=where)


def test_a_condition_may_use_other_views(sample_store, ei_unknowns):
    where = "spectrum_no IN (SELECT spectrum_no FROM peaks WHERE library = 'ei' AND mz = 216)"
    hits = sample_store.search(ei_unknowns, "ei", where=where)
    assert set(hits["name"].to_pylist()) == {"Atrazine"}


def test_parameters(sample_store):
    for marker, params in (("?", ["C7H8"]), ("$f", {"f": "C7H8"})):
        found = sample_store.sql(
            f"SELECT DISTINCT name FROM spectra WHERE formula = {marker}", params
        )
        assert found["name"].to_pylist() == ["Toluene"]


def test_every_view_exists_and_describes_its_columns(sample_store):
    columns = sample_store.sql("FROM information_schema.columns WHERE table_schema = 'main'")
    assert set(columns["table_name"].to_pylist()) == {view.name for view in VIEWS}
    assert all(columns["COLUMN_COMMENT"].to_pylist())
    assert len(sample_store.sql("SHOW TABLES")) == len(VIEWS)


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELECT formla FROM spectra", '"formula"'),
        ("FROM spectr", '"spectra"'),
        ("SELEC 1", "syntax error"),
        ("SELECT name::INT FROM spectra", "Could not convert"),
    ],
)
def test_mistakes_are_explained(sample_store, sql, message):
    with pytest.raises(SpeclibError, match=message):
        sample_store.sql(sql)
