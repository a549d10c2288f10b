"""Atomic writes, the lock, snapshots, and damage."""

import errno
import json
import os
import shutil
import subprocess
import sys
import threading

import pytest

import speclib
from speclib import SpeclibError
from tests.helpers import files_in, record

PEAKS = {"mz": [41, 43], "intensity": [100, 999]}


def names(store):
    return store.search(PEAKS, "lib")["name"].to_pylist()


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "full")], ids=repr)
def test_a_fault_at_any_sync_leaves_the_old_state_or_the_new(store, write, monkeypatch, fault):
    store.import_library(write(record("old")), "lib")
    before, new, real_sync = files_in(store.path), write(record("new")), os.fsync
    for failing_step in range(99):
        steps = iter(range(99))

        def sync(descriptor, steps=steps, failing_step=failing_step):
            if next(steps) >= failing_step:
                raise fault
            real_sync(descriptor)

        monkeypatch.setattr(os, "fsync", sync)
        try:
            store.import_library(new, "lib", replace=True)
        except (KeyboardInterrupt, SpeclibError) as error:
            assert isinstance(error, KeyboardInterrupt) or "No space left" in str(error)
        if names(store) == ["new"]:
            break
        assert files_in(store.path) == before
    assert 5 < failing_step < 20


def test_a_killed_writer_leaves_the_old_state_and_no_lock(store, write):
    store.import_library(write(record("old")), "lib")
    new = write(record("new"))
    script = f"""import os, pathlib, speclib
pathlib.Path.replace = lambda *paths: os._exit(9)
speclib.open({str(store.path)!r}).import_library({str(new)!r}, "lib", replace=True)"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert names(store) == ["old"]
    store.import_library(new, "lib", replace=True)
    assert names(store) == ["new"]


def test_writers_take_turns_while_readers_see_whole_versions(store, write):
    store.import_library(write(record("0") * 2), "lib", curate=False)
    writers = [
        threading.Thread(
            target=speclib.open(store.path).import_library,
            args=(write(record(str(number)) * 2), "lib"),
            kwargs={"append": True, "curate": False},
        )
        for number in range(1, 5)
    ]
    for writer in writers:
        writer.start()
    counts = "SELECT count(*) = 2 * any_value(version) AS whole FROM spectra, libraries"
    while any(writer.is_alive() for writer in writers):
        assert store.sql(counts)["whole"][0].as_py()
    assert sorted(names(store)) == sorted("01234" * 2)


def test_a_stream_keeps_its_snapshot(store, write):
    store.import_library(write(record("old")), "lib")
    stream = store.sql_batches("SELECT name FROM spectra")
    store.import_library(write(record("new")), "lib", replace=True)
    assert store.sql("SELECT name FROM spectra")["name"].to_pylist() == ["new"]
    assert stream.read_all()["name"].to_pylist() == ["old"]


def test_a_copy_is_a_store_and_reading_writes_nothing(store, write, tmp_path):
    store.import_library(write(record("a")), "lib")
    copy = speclib.open(tmp_path / "it's [1]" / "library=x {y}")
    shutil.move(store.path, copy.path)
    (copy.path / "write.lock").unlink(missing_ok=True)
    before = {path: path.stat().st_mtime_ns for path in [copy.path, *copy.path.rglob("*")]}
    assert copy.search(PEAKS, where="library = 'lib'")["name"].to_pylist() == ["a"]
    assert len(copy.sql("FROM peaks")) == 2
    assert {path: path.stat().st_mtime_ns for path in [copy.path, *copy.path.rglob("*")]} == before


def test_only_an_import_creates_a_store(store):
    for action in (
        store.libraries,
        lambda: store.sql("SELECT 1"),
        lambda: store.remove_library("a"),
    ):
        with pytest.raises(SpeclibError, match="There is no store"):
            action()
    assert not store.path.exists()


def test_a_newer_damaged_or_lost_catalog_is_refused(store, write):
    store.import_library(write(record()), "lib")
    path = store.path / "catalog.json"
    text = path.read_text()
    for changed, message in (
        (json.dumps(json.loads(text) | {"format_version": 99}), "format version 99.*Upgrade"),
        (text.replace('"count": 1', '"count": 2'), "checksum"),
        (text[:50], "damaged"),
    ):
        path.write_text(changed)
        with pytest.raises(SpeclibError, match=message):
            store.libraries()
    path.unlink()
    with pytest.raises(SpeclibError, match=r"no catalog\.json"):
        store.import_library(write(record()), "other")


def test_cut_files_give_a_clear_error_and_indexes_can_be_rebuilt(store, write):
    store.import_library(write(record("a")), "lib")
    for path in (store.path / "index").iterdir():
        os.truncate(path, 100)
    with pytest.warns(speclib.SpeclibWarning, match="index/.* is damaged"):
        assert names(store) == ["a"]
    store.reindex()
    assert names(store) == ["a"]

    for path in (store.path / "data").iterdir():
        os.truncate(path, 100)
    for action in (lambda: store.sql("FROM spectra"), lambda: store.spectrum("lib", 1)):
        with pytest.raises(SpeclibError, match=r"data/.* is damaged"):
            action()
