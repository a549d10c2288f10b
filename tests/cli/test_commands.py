import csv
import gzip
import io
import json
import os
import subprocess
import sys

import click
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from speclib_cli.grid import table_lines
from speclib_cli.hit_layout import hit_lines
from speclib_cli.main import main
from tests.helpers import SAMPLES, record, rows_of

UNKNOWNS = SAMPLES / "simulated_ei_unknowns.msp"
BAD = "Name: bad\nNum Peaks: 0\n\n"


def commands(group=main, words=()):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))
        else:
            yield " ".join((*words, name))


@pytest.mark.parametrize("command", list(commands()))
def test_each_help_has_an_example(run, command):
    assert f"  speclib {command}" in run(*command.split(), "--help").stdout.partition("Example")[2]


@pytest.mark.parametrize("width", [50, 80])
@pytest.mark.parametrize("words", sorted({command.rpartition(" ")[0] for command in commands()}))
def test_help_lists_every_command_with_its_whole_summary(words, width):
    group = main.commands[words] if words else main
    page = group.get_help(click.Context(group, terminal_width=width))
    listing = "".join(page.partition("Options:")[2].split())
    assert "..." not in listing
    for name, command in group.commands.items():
        first_sentence = command.help.partition("\n")[0].partition(". ")[0]
        assert name + "".join(first_sentence.split()) in listing


def test_every_command_has_a_subject(run):
    page = run("--help").stdout
    assert "\nSearching:\n  identify " in page
    assert "Commands:" not in page


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "speclib_cli", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "click" in imported
    assert not {"numba", "duckdb", "pyarrow", "numpy", "rdkit"} & set(imported)


def test_import_reports_refusals_and_still_succeeds(run):
    text = gzip.compress((record(Formula="OH2") + BAD).encode())
    assert "--strict" in run("import", "-", "--name", "x", "--strict", stdin=text, code=1).stderr
    assert (
        "Dry run: 1 spectrum" in run("import", "-", "--name", "x", "--dry-run", stdin=text).stdout
    )
    done = run("import", "-", "--name", "x", stdin=text)
    assert "stdin:7: refused 'bad': it has no peaks" in done.stderr
    assert "1 refused" in done.stdout
    assert "1 repaired: formula replaced" in done.stdout


def test_search_gives_the_librarys_hits_in_every_format(run, sample_store, ei_unknowns, tmp_path):
    expected = rows_of(sample_store.search(ei_unknowns, "ei", hits=2, reverse=True, columns=["ri"]))
    words = ["search", UNKNOWNS, "-l", "ei", "--hits", 2, "--reverse", "--columns", "ri"]
    assert json.loads(run(*words, "--format", "json", "--save", "run").stdout) == expected
    assert json.loads(run("hitlists", "run", "--format", "json").stdout) == expected
    run(*words, "-o", tmp_path / "hits.parquet")
    assert rows_of(pq.read_table(tmp_path / "hits.parquet")) == expected
    for name, delimiter in (("csv", ","), ("tsv", "\t")):
        rows = csv.DictReader(
            io.StringIO(run(*words, "--format", name).stdout), delimiter=delimiter
        )
        assert [float(row["score"]) for row in rows] == [hit["score"] for hit in expected]
    lines = run(*words).stdout.splitlines()
    assert lines[0] == "Query 1: Simulated unknown 1 (identity)"
    assert lines[3].split()[:2] == ["1", str(int(expected[0]["score"] + 0.5))]
    assert "--reverse --hits 2" in run("hitlists").stdout


def test_a_terminal_rounds_half_up_and_shows_control_characters(run, write):
    path = write(record("\x1b[2Jgone"))
    run("import", path)
    shown = run("search", path).stdout
    assert shown.splitlines()[3].split()[1:4] == ["1000"] * 3
    assert "\\x1b[2Jgone" in shown


def test_a_narrow_terminal_cuts_text_but_no_number():
    table = pa.table({"name": ["x" * 90], "mass": [12345.67891]})
    assert list(table_lines(table.to_reader(), 30))[2] == "x" * 16 + "…  12345.67891"


def test_text_stays_text_in_a_spreadsheet(run, sample_store):
    sql = """SELECT '=1+1' AS "@a", '-35' AS b, -1.5 AS c, '+cmd' AS d, 'x' || chr(13) || '=y' AS e,
        ['=z'] AS f, NULL AS g"""
    rows = list(csv.reader(io.StringIO(run("sql", sql, "--format", "csv").stdout, newline="")))
    assert rows == [["'@a", *"bcdefg"], ["'=1+1", "-35", "-1.5", "'+cmd", "x\r=y", '["=z"]', ""]]


def test_json_holds_any_result(run, sample_store):
    sql = "SELECT sum(1) AS a, 'nan'::DOUBLE AS a, DATE '2020-01-02' AS b, MAP {'k': 0.1} AS c"
    assert json.loads(run("sql", "-", "--format", "json", stdin=sql).stdout) == [
        {"a": 1, "a_1": None, "b": "2020-01-02", "c": {"k": 0.1}}
    ]
    assert run("sql", "FROM hits", "--format", "json").stdout == "[]\n"


def test_managing_and_looking_at_libraries(run, sample_store, tmp_path):
    assert "Retention time in minutes" in run("sql", "--describe").stdout
    assert "SIM-EI-23" in run("find", "caffeine", "-l", "ei").stdout
    assert "simulated GC-MS" in run("show", "ei", 23, "--plot", tmp_path / "a.png").stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    run("search", UNKNOWNS, "-l", "ei", "--save", "run")
    run("remove", "ei")
    assert [row["name"] for row in json.loads(run("libraries", "--format", "json").stdout)] == [
        "msms"
    ]
    run("hitlists", "run", "--query", 2, "--plot", tmp_path / "b.svg")
    assert "Caffeine" in (tmp_path / "b.svg").read_text()
    run("restore", "ei", 1)
    assert "restore" in run("versions", "ei").stdout
    run("reindex", "-l", "msms", "--tolerance", "0.5Da")
    assert run("export", "ei", "--format", "mgf").stdout.count("BEGIN IONS") == 32
    run("remove", "--hitlist", "run")
    assert "(0 rows)" in run("hitlists").stdout


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["search", UNKNOWNS, "-l", "EI"], 1, "Did you mean 'ei'?"),
        (["search", UNKNOWNS, "--hits", "0"], 2, "--hits must be"),
        (["search", "absent.msp"], 1, "absent.msp: cannot be read"),
        (["search", UNKNOWNS, "--save", "run", "-o", "no/such/folder.csv"], 1, "Cannot write"),
        (["show", "ei", 33], 1, "from 1 to 32"),
        (["sql", "DROP VIEW hits"], 1, "Only one query that reads"),
        (["sql"], 2, "either a QUERY or --describe"),
    ],
)
def test_failures_give_one_message(run, sample_store, words, code, message):
    failed = run(*words, code=code)
    assert failed.stdout == ""
    assert message in failed.stderr
    assert len(sample_store.hitlists()) == 0


def test_a_closed_pipe_ends_quietly(sample_store):
    command = [sys.executable, "-m", "speclib_cli", "sql", "FROM range(1000000)"]
    environment = os.environ | {"SPECLIB_STORE": str(sample_store.path)}
    with subprocess.Popen(command, env=environment, stdout=-1, stderr=-1) as process:
        assert process.stdout.readline().strip() == b"range"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_only_the_first_run_compiles(tmp_path):
    command = [sys.executable, "-m", "speclib_cli", "import", UNKNOWNS, "--dry-run", "--no-curate"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.run(command, env=environment, capture_output=True) for _ in range(2)]
    assert [done.stderr.count(b"Compiling") for done in runs] == [1, 0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_stops_a_long_query(sample_store):
    code = (
        "import signal, speclib.library.database; from speclib_cli.__main__ import run;"
        "signal.signal(signal.SIGALRM, signal.default_int_handler); signal.alarm(2); run()"
    )
    endless = "SELECT sum(hash(range)) FROM range(10000000000000)"
    command = [sys.executable, "-c", code, "--store", sample_store.path, "sql", endless]
    done = subprocess.run(command, capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (130, b"")


def test_output_cannot_replace_the_queries_or_pose_as_a_workbook(run, sample_store, write):
    queries = write(UNKNOWNS.read_text())
    assert "overwrite" in run("search", queries, "-o", queries, code=2).stderr
    assert queries.read_text() == UNKNOWNS.read_text()
    assert ".csv" in run("search", queries, "-o", queries.with_suffix(".xls"), code=2).stderr


def test_a_query_beyond_a_hitlist_is_an_error(run, sample_store, ei_unknowns):
    sample_store.search(ei_unknowns, "ei", save="run")
    run("hitlists", "run", "--query", len(ei_unknowns))
    assert "no query 99" in run("hitlists", "run", "--query", 99, code=1).stderr
    sample_store.identify(ei_unknowns, fdr=0.001, save="strict")
    assert "not identified at 0.1% FDR" in run("hitlists", "strict", "--query", 2).stderr


def test_a_narrow_terminal_drops_columns_before_it_cuts_names(sample_store, ei_unknowns):
    hits = sample_store.search(ei_unknowns, "ei", hits=1)
    lines = list(hit_lines(hits.to_reader(), 70))
    assert "library" not in lines[1]
    assert all(name in "".join(lines) for name in hits["name"].to_pylist())


def test_an_interval_is_written_as_a_duration(run, sample_store, tmp_path):
    query = "SELECT INTERVAL 90 SECOND AS span"
    assert run("sql", query, "--format", "csv").stdout == "span\nP0M0DT90S\n"
    assert "VARCHAR" in run("sql", query, "-o", tmp_path / "x.parquet", code=1).stderr


def test_check_names_damage_and_fails_until_it_is_mended(run, sample_store):
    assert run("check").stdout == "Nothing is damaged.\n"
    index = next(sample_store.path.glob("index/*"))
    index.write_bytes(index.read_bytes()[::-1])
    result = run("check", code=1)
    assert f"index/{index.name}: its checksum does not match" in result.stdout
    assert "speclib reindex" in result.stdout and "1 file is damaged" in result.stderr
    assert json.loads(run("check", "--format", "json", code=1).stdout)[0]["kind"] == "index"
    run("reindex")
    assert json.loads(run("check", "--format", "json").stdout) == []


def test_gc_says_what_waits_and_what_is_freed(run, sample_store):
    run("remove", "msms")
    result = run("gc")
    assert "msms" in result.stdout and "Freed 0 bytes" in result.stderr
    assert "--grace-hours 0 frees them now" in result.stderr
    planned = run("gc", "--grace-hours", 0, "--dry-run").stderr.removeprefix("Dry run: would free")
    assert "kB" in planned and run("gc", "--grace-hours", 0).stderr == f"Freed{planned}"
    assert "There is no library" in run("restore", "msms", 1, code=1).stderr
    run("gc", "--grace-hours", "nan", code=2)


@pytest.mark.parametrize("words", [("export", "ei"), ("search", "-"), ("psm", "fdr", "ids")])
def test_a_second_condition_does_not_silently_replace_the_first(run, words):
    assert "join the conditions" in run(*words, "--where", "true", "--where", "1", code=2).stderr


def test_likely_slips_are_explained(run, sample_store):
    assert "before the command" in run("psm", "datasets", "--store", "x", code=2).stderr
    assert "up to 999" in run("search", UNKNOWNS, "-l", "ei", "--min-score", 0.8).stderr
    run("remove", "ei")
    assert "was removed" in run("versions", "ei").stderr


def test_identify_shows_probabilities_isomers_and_a_summary(run, write):
    peaks = [(51, 110), (65, 70), (77, 130), (91, 999), (105, 260), (106, 580)]
    isomers = [record(name, peaks, SMILES=name) for name in ("Cc1ccc(C)cc1", "Cc1ccccc1C")]
    run("import", write("".join(isomers)), "--name", "lib")
    unknown = write(record("peak 7", peaks))
    result = run("identify", unknown, "--expect", 0.9, "--save", "run")
    heading, columns, *_, note = result.stdout.splitlines()
    assert heading.startswith("Query 1: peak 7 (identity), in the libraries: 0.9")
    assert columns.split()[:4] == ["rank", "probability", "q_value", "score"]
    assert note.startswith("Isomers of C8H10 share 0.") and note.endswith(": ranks 1, 2.")
    summary = "0 of 1 identified at 5% FDR; 90% taken to be in the libraries."
    assert result.stderr.splitlines()[-2:] == [summary, "Saved as 'run'."]
    assert run("hitlists", "run").stdout == result.stdout
    assert "--expect 0.9 (identify, with 0.9 of ei" in run("hitlists").stdout
    two = write(record("peak 7", peaks) + record("peak 8", peaks, RT=2.5))
    columns, _, first, second = run("identify", two, "--hits", 1).stdout.splitlines()
    assert columns.split()[:4] == ["query", "query_name", "min", "probability"]
    assert first.split()[:3] == ["1", "peak", "7"] and second.split()[3] == "2.50"
    assert "--fdr is a share" in run("identify", unknown, "--fdr", 5, code=2).stderr


def test_a_library_is_built_corrected_and_put_back(run, write):
    peaks = write("91 999\n92 600\n", "peak.txt")
    added = run("spectra", "add", "lab", peaks, "--set", "name=Tolune", "--set", "smiles=Cc1ccccc1")
    assert (
        added.stderr.splitlines()[-1] == "Added 1 spectrum to the new library 'lab', now version 1."
    )
    edited = run("spectra", "edit", "lab", 1, "--set", "name=Toluene", "--comment", "Typo")
    assert edited.stdout.splitlines()[-1].split() == ["1", "edited", "name", "Tolune", "Toluene"]
    assert edited.stdout == run("diff", "lab").stdout and "Typo" in run("versions", "lab").stdout
    assert (
        "would be deleted" in run("spectra", "delete", "lab", "--where", "true", "--dry-run").stderr
    )
    assert "Stored 1 spectrum in 'copy'" in run("derive", "copy", "-l", "lab").stdout
    assert "write FIELD=VALUE" in run("spectra", "edit", "lab", 1, "--set", "name", code=2).stderr
    run("spectra", "delete", "lab", 1)
    run("restore", "lab", 1)
    assert run("diff", "lab", 1, "--format", "csv").stdout.count("\n") == 1
    assert "Tolune" in run("find", "--substructure", "cC", "--peaks", "91,92", "-l", "lab").stdout


@pytest.mark.parametrize("flag", ["--peaks", "--losses"])
def test_find_wants_all_the_masses_of_a_repeated_option(run, write, flag):
    both = record("Both", peaks=[(40, 10), (60, 10)], PrecursorMZ=100)
    one = record("One", peaks=[(60, 10)], PrecursorMZ=100)
    other = record("Other", peaks=[(40, 10)], PrecursorMZ=100)
    run("import", write(both + one + other), "--name", "lab")
    found = run("find", flag, 40, flag, 60, "--format", "json").stdout
    assert [row["name"] for row in json.loads(found)] == ["Both"]
