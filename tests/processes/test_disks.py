"""Full disks, and stores that are read-only, moved or cut short, with the real command."""

import os
import resource
import shutil
import subprocess

import pytest

from tests.contents import EI_UNKNOWNS, MSMS, MZID
from tests.helpers import files_in
from tests.processes.commands import run
from tests.processes.writes import state_of

SEARCH = ("search", EI_UNKNOWNS, "-l", "ei", "--format", "csv")
READS = [SEARCH, ("sql", "SELECT count(*), sum(mz) FROM peaks"), ("psm", "fdr", "ids"), ("check",)]
WRITES = [
    ("import", MSMS, "--name", "ei", "--replace", "--no-curate"),
    (*SEARCH, "--save", "new"),
    ("psm", "import", MZID, "--name", "new"),
    ("remove", "ei"),
]


def mounting(script, *arguments):
    """Return words that run a command, as "$@", in a script with mounts of its own."""
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs a mount namespace")
    names = "".join(f'{name}="$1"; shift; ' for name in "AB"[: len(arguments)])
    return [*private, "sh", "-c", names + script, "sh", *arguments]


@pytest.mark.parametrize("words", WRITES, ids=lambda words: words[0])
def test_a_full_disk_changes_nothing(store, tmp_path, words):
    (small := tmp_path / "small").mkdir()
    script = """mount -t tmpfs -o size=16m tmpfs "$A" && cp -r "$B/." "$A" || exit 9
        cat /dev/zero >"$A/filler" 2>/dev/null
        "$@"; code=$?
        rm -r "$A/filler" "$B" && cp -r "$A" "$B" && exit $code"""
    before = files_in(store.path)
    done = run(small, *words, code=1, under=mounting(script, small, store.path))
    assert done.stderr.endswith(f"Cannot write to the store at {small}: No space left on device.\n")
    assert files_in(store.path) == before


@pytest.mark.parametrize("words", [("import", MSMS), ("import", "-", "--name", "new"), WRITES[2]])
def test_a_full_temporary_folder_is_named(store, tmp_path, words):
    (small := tmp_path / "small").mkdir()
    under = mounting('mount -t tmpfs -o size=4k tmpfs "$A" && TMPDIR="$A" exec "$@"', small)
    before = files_in(store.path)
    done = run(store.path, *words, code=1, under=under, input=MSMS.read_text())
    assert f"temporary folder {small}. Set TMPDIR" in done.stderr
    assert files_in(store.path) == before


@pytest.mark.parametrize(("folder", "share"), [("data", 0), ("data", 0.9), ("index", 0.99)])
def test_running_out_of_room_within_a_file_changes_nothing(store, tmp_path, folder, share):
    before = files_in(store.path)
    run(tmp_path / "alone", *WRITES[0])
    most = int(share * max(path.stat().st_size for path in tmp_path.glob(f"alone/{folder}/*")))

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))

    done = run(store.path, *WRITES[0], "--threads", 1, code=1, preexec_fn=limit)
    assert done.stderr.endswith(": File too large.\n") and done.stderr.count("\n") == 1
    assert files_in(store.path) == before


def test_a_read_only_store_is_read_and_refuses_writes(store):
    expected = [run(store.path, *words).stdout for words in READS]
    under = mounting('mount --bind -o ro "$A" "$A" && exec "$@"', store.path)
    assert [run(store.path, *words, under=under).stdout for words in READS] == expected
    assert "would free" in run(store.path, "gc", "--dry-run", under=under).stderr
    for words in (*WRITES, ("gc",)):
        assert "Read-only file system" in run(store.path, *words, code=1, under=under).stderr


def test_a_copied_and_moved_store_needs_nothing_of_the_first(store, tmp_path):
    before = state_of(store.path)
    copy = shutil.copytree(store.path, tmp_path / "copy", copy_function=shutil.copyfile)
    run(store.path, "remove", "ei")
    shutil.rmtree(store.path)
    moved = copy.rename(tmp_path / "Büro's [1] *store*")
    assert state_of(moved) == before
    for words in (WRITES[0], ("gc", "--grace-hours", 0), ("check",)):
        run(moved, *words)


def test_cut_files_give_the_same_hits_or_one_clear_error(store):
    expected = run(store.path, *SEARCH).stdout
    for folder in ("index", "data"):
        for path in store.path.glob(f"{folder}/*"):
            os.truncate(path, path.stat().st_size - 1)
        done = run(store.path, *SEARCH, code=int(folder == "data"))
        assert done.stdout == (expected if folder == "index" else "")
        assert f"{folder}/" in done.stderr and "is damaged" in done.stderr
    for words in READS[1:]:
        assert "damaged" in run(store.path, *words, code=1).stderr
    os.truncate(store.path / "catalog.json", 1000)
    for words in (SEARCH, WRITES[0], ("check",), ("gc",)):
        assert "catalog.json of the store" in run(store.path, *words, code=1).stderr
