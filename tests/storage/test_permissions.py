"""Modes, and flushing to disk. tests/processes/test_users.py has two real users."""

import errno
import os
import sys

import pytest

from speclib.storage import catalog_file
from tests.contents import EI, MZID

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize(("mode", "umask"), [(0o775, 0o077), (0o700, 0o000)])
def test_new_files_and_folders_take_their_modes_from_the_store(store, ei_unknowns, mode, umask):
    store.path.mkdir()
    store.path.chmod(mode)
    former = os.umask(umask)
    try:
        store.import_library(EI, "ei", curate=False)
        store.search(ei_unknowns, save="run")
        store.psm.import_files(MZID, "ids")
    finally:
        os.umask(former)
    found = {(path.is_dir(), path.stat().st_mode & 0o777) for path in store.path.rglob("*")}
    assert found == {(True, mode), (False, mode & 0o666)}


@pytest.mark.parametrize(
    ("failure", "expected"), [(0, ["full"]), (errno.ENOTSUP, ["full", "plain"]), (errno.EIO, None)]
)
def test_macos_is_asked_to_empty_the_drives_cache(monkeypatch, failure, expected):
    calls = []

    def full(descriptor, command):
        assert (descriptor, command) == (7, 51)
        calls.append("full")
        if failure:
            raise OSError(failure, "")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", full)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("plain"))
    if expected is None:
        with pytest.raises(OSError):
            catalog_file.sync(7)
    else:
        catalog_file.sync(7)
        assert calls == expected
