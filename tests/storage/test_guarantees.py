"""Atomic writes, the lock and snapshots. tests/processes does the like with real processes."""

import errno
import os
import shutil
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
