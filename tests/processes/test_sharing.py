"""Several processes at one store."""

import os
import subprocess
import sys
from contextlib import ExitStack

import httpx
from filelock import FileLock

import speclib
from tests.contents import EI, EI_UNKNOWNS, MSMS, MZID, exported, searched
from tests.helpers import ROOT, record
from tests.processes.commands import PIPES, run, start
from tests.servers import serving


def at_once(store, *commands):
    """Hold the lock until all commands wait for it, and return how each ended."""
    with ExitStack() as stack:
        with FileLock(store.path / "write.lock"):
            writers = [stack.enter_context(start(store.path, *words)) for words in commands]
            for writer in writers:
                assert any("Waiting for another write" in line for line in writer.stderr)
        messages = [writer.communicate(timeout=300)[1] for writer in writers]
    return sorted(zip((writer.returncode for writer in writers), messages, strict=True))


def test_writers_at_once_all_count(store, write):
    count = len(store.sql("FROM spectra"))
    ends = at_once(
        store,
        *(("import", write(record(name)), "--name", "ei", "--append") for name in "ab"),
        ("search", EI_UNKNOWNS, "--save", "new"),
        ("psm", "import", MZID, "--name", "new"),
        ("gc",),
    )
    assert [code for code, _ in ends] == [0] * 5, ends
    added = store.sql("SELECT name, spectrum_no FROM spectra WHERE spectrum_no > ?", [count])
    assert list(map(sorted, added.to_pydict().values())) == [["a", "b"], [count + 1, count + 2]]
    assert store.hits("new") and store.psm.open("new") and not store.check()


def test_of_two_writers_that_want_one_name_the_second_is_refused(store):
    words = "import", MSMS, "--name", "new", "--no-curate"
    [(first, _), (second, message)] = at_once(store, words, words)
    assert (first, second) == (0, 1) and "'new' exists already" in message
    assert len(store.versions("new")) == 1


CHURN = """import speclib, sys
store = speclib.open(sys.argv[1])
for round in range(25):
    store.import_library(sys.argv[2 + round % 2], "ei", replace=True, curate=False)
    store.gc(grace_hours=float(sys.argv[4]))"""


def read_during_churn(store, write, grace_hours):
    """Check that each read is of one whole version, and return the messages of those that fail."""
    half = write(EI.read_text()[: EI.read_text().index("Name:", 4000)])
    reads = [
        lambda store: searched(store, "ei", columns="instrument").drop_columns("library_version"),
        lambda store: store.sql("SELECT name FROM spectra WHERE library = 'ei' ORDER BY 1"),
        lambda store: exported(store, "ei", where="num_peaks > 5"),
        lambda store: store.sql(
            "SELECT hitlist, query_no, rank, s.mz FROM hits JOIN spectrum_versions s "
            "USING (library, library_version, spectrum_no) ORDER BY ALL"
        ),
        lambda store: store.check(),
    ]
    right = []
    for path in (EI, half):
        store.import_library(path, "ei", replace=True, curate=False)
        right.append([read(store) for read in reads])
    words = [sys.executable, "-c", CHURN, store.path, EI, half, str(grace_hours)]
    seen, failures = set(), []
    with subprocess.Popen(words, cwd=ROOT, **PIPES) as writer:
        while writer.poll() is None:
            for read, *answers in zip(reads, *right, strict=True):
                try:
                    seen.add(answers.index(read(speclib.open(store.path))))
                except speclib.SpeclibError as error:
                    failures.append(str(error))
        assert writer.returncode == 0, writer.stderr.read()
    assert seen == {0, 1}
    return failures


def test_readers_never_fail_during_replace_and_gc(store, write):
    assert read_during_churn(store, write, grace_hours=24) == []


def test_with_no_grace_readers_are_right_or_told_to_start_again(store, write):
    failures = read_during_churn(store, write, grace_hours=0)
    assert [each for each in failures if "Start again" not in each] == []
    # Two were searched, one has only files that the edit shares, and one is current.
    assert store.versions("ei")["action"].to_pylist() == ["import", "replace", "edit", "replace"]


def test_a_slow_reader_finishes_its_version_after_replace_and_gc(store, write):
    store.import_library(write(EI.read_text() * 300), "big", curate=False)
    store.import_library(MSMS, "big", append=True, curate=False)
    expected = exported(store, "big")
    with start(store.path, "export", "big", "-o", "-", "--format", "msp", text=False) as reader:
        # It now waits at the full pipe, and has not opened the second part.
        first = os.read(reader.stdout.fileno(), 1)
        run(store.path, "import", EI, "--name", "big", "--replace", "--no-curate")
        run(store.path, "gc")
        assert first + reader.communicate(timeout=300)[0] == expected
    assert reader.returncode == 0


def test_a_server_outlives_damage_to_the_files_that_it_has_mapped(store):
    body = {"text": EI_UNKNOWNS.read_text()}
    with serving(store) as address, httpx.Client(base_url=f"{address}/api/v1") as client:
        expected = client.post("/search", json=body).json()["rows"]
        for path in store.path.glob("index/*"):
            os.truncate(path, 0)
        reply = client.post("/search", json=body).json()
        assert reply["rows"] == expected and "is damaged" in reply["warnings"][0]
        run(store.path, "reindex")
        run(store.path, "gc", "--grace-hours", 0)
        reply = client.post("/search", json=body).json()
        assert (reply["rows"], reply["warnings"]) == (expected, [])
        assert client.post("/sql", json={"sql": "FROM hits"}).is_success
        for path in store.path.glob("data/*"):
            path.write_bytes(path.read_bytes().replace(b"run", b"ran"))
        reply = client.post("/sql", json={"sql": "FROM hits"})
        assert reply.status_code == 503 and "is damaged" in reply.json()["detail"]
