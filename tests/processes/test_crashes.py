"""A write that is killed, stopped or out of room at any step leaves the old state or the new."""

import json
import signal
import subprocess
import sys

import pytest

import speclib
from tests.helpers import ROOT, files_in
from tests.processes.writes import WRITES, state_of

CODES = {"SIGKILL": {-signal.SIGKILL}, "SIGINT": {130}, "full": {0, 1}}
SOME = ("import", "gc", "save-again", "psm-append", "maldi-import")
CASES = [(write, "SIGKILL") for write in WRITES]
CASES += [(write, fault) for write in SOME for fault in ("SIGINT", "full")]


def fail_at_each_step(write, fault, store, folder):
    command = [sys.executable, "-m", "tests.processes.victim", write, fault, store, folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    codes = list(map(int, done.stdout.split()))
    assert len(codes) > 5 and set(codes) <= CODES[fault], done.stderr
    return {folder / str(step): code for step, code in enumerate(codes, 1)}


def unnamed_files(path):
    catalog = (path / "catalog.json").read_text()
    return [each for each in path.glob("*/*") if each.name not in catalog]


@pytest.mark.parametrize(("write", "fault"), CASES)
def test_a_failed_write_leaves_the_old_state_or_the_new(original, tmp_path, write, fault):
    codes = fail_at_each_step(write, fault, original, tmp_path)
    old, new, is_new = state_of(original), state_of(tmp_path / "done"), []
    assert old != new or write == "reindex"
    old_catalog = (original / "catalog.json").read_bytes()
    for path, code in codes.items():
        is_new.append((path / "catalog.json").read_bytes() != old_catalog)
        if is_new[-1]:
            assert state_of(path) == new
        else:
            # The same catalog with whole files is the same state.
            assert code != 0 and not speclib.open(path).check()
        if fault != "SIGKILL":
            assert not unnamed_files(path)
        # The lock is free, and gc takes away what was left.
        speclib.open(path).gc()
        assert not unnamed_files(path) and not (path / "catalog.draft").exists()
    assert is_new == sorted(is_new) and not is_new[0] and is_new[-1]

    last_old = speclib.open(list(codes)[is_new.index(True) - 1])
    assert state_of(last_old.path) == old
    WRITES[write](last_old)
    assert state_of(last_old.path) == new


def test_a_killed_first_import_leaves_no_store_an_empty_one_or_the_new(tmp_path):
    seen = []
    for path in fail_at_each_step("import", "SIGKILL", tmp_path / "none", tmp_path):
        store = speclib.open(path)
        try:
            seen.append(json.dumps(store.libraries()["name"].to_pylist()))
        except speclib.SpeclibError as error:
            seen.append(str(error)[:17])
        if seen[-1] != '["new"]':
            WRITES["import"](store)
        assert not store.check()
    assert list(dict.fromkeys(seen)) == ["There is no store", "[]", '["new"]']
    assert state_of(path) == state_of(tmp_path / "done")


@pytest.mark.parametrize("write", ["import", "reindex"])
def test_a_killed_migration_leaves_format_1_untouched_or_format_2_whole(tmp_path, write):
    released = ROOT / "tests" / "release" / "format-1" / "store"
    old_files, formats = files_in(released), []
    for path in fail_at_each_step(write, "SIGKILL", released, tmp_path):
        formats.append(json.loads((path / "catalog.json").read_text())["format_version"])
        if formats[-1] == 1:
            assert old_files.items() <= files_in(path).items()
        else:
            assert state_of(path) == state_of(tmp_path / "done")
    assert formats == sorted(formats) and set(formats) == {1, 2}
