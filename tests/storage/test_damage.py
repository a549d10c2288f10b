"""Damage gives a clear error or the right answer, `check` names it, and `reindex` mends indexes."""

import json
import os
import random
import shutil
import warnings

import pytest

import speclib
from speclib import SpeclibError, SpeclibWarning
from speclib.support.errors import StoreError
from tests.contents import EI, MSMS, MSMS_UNKNOWNS, MZID, exported, read_views, searched
from tests.helpers import record, rows_of

VIEWS = [
    "libraries",
    "library_versions",
    "spectra",
    "spectrum_versions",
    "import_notes",
    "hits",
    "queries",
]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    store = speclib.open(tmp_path_factory.mktemp("original"))
    store.import_library(MSMS, "ei", curate=False)
    store.import_library(EI, "ei", replace=True, curate=False)
    store.import_library(MSMS, "msms", curate=False)
    searched(store, "ei", save="run")
    store.psm.import_files(MZID, "ids")
    return store.path


@pytest.fixture
def store(original, tmp_path):
    return speclib.open(shutil.copytree(original, tmp_path / "store"))


def readings(store):
    ids = store.psm.open("ids")
    return [
        *(lambda view=view: read_views(store, [view]) for view in VIEWS),
        lambda: searched(store, "ei", columns="instrument"),
        lambda: searched(store, "ei", bin_boundary=0.5, where="num_peaks > 9"),
        lambda: searched(store, "msms", MSMS_UNKNOWNS),
        lambda: searched(store, "msms", MSMS_UNKNOWNS, algorithm="cosine"),
        lambda: exported(store, "ei", version=1),
        lambda: store.hits("run"),
        lambda: store.psm.datasets(),
        lambda: ids.filter("charge = 2").to_arrow(["peptide"]),
    ]


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def flip_a_bit(path):
    before = path.stat()
    with path.open("r+b") as file:
        at = random.Random(before.st_size).randrange(before.st_size)
        byte = path.read_bytes()[at]
        file.seek(at)
        file.write(bytes([byte ^ 4]))


@pytest.mark.parametrize(
    ("damage", "problem"),
    [(cut, "bytes, not"), (flip_a_bit, "checksum"), (os.remove, "missing")],
    ids=["cut", "flipped", "removed"],
)
def test_damage_to_any_file_is_named_and_never_changes_a_result(store, original, damage, problem):
    # The same objects are used throughout, as in a server that has the files open.
    reads = readings(store)
    expected = [read() for read in reads]
    for name in sorted(path.relative_to(original).as_posix() for path in original.glob("*/*")):
        damage(store.path / name)
        [found] = rows_of(store.check())
        assert found["file"] == name and problem in found["problem"]
        complaints = []
        for read, right in zip(reads, expected, strict=True):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    assert read() == right
                except StoreError as error:
                    assert name.startswith("data/")
                    complaints.append(error)
            complaints += [each.message for each in caught]
        assert all(f"{name} is damaged" in str(each) for each in complaints)
        # Of version 1, only the spectra and the sources are ever read.
        assert complaints or "version 1" in found["detail"]
        assert len(complaints) < len(reads) / 2
        (store.path / name).unlink(missing_ok=True)
        shutil.copy(original / name, store.path / name)
    assert not store.check()


def test_check_says_what_each_file_belongs_to(store):
    for path in store.path.glob("*/*"):
        cut(path)
    rows = rows_of(store.check())
    assert len(rows) == len(list(store.path.glob("*/*")))
    assert {(row["kind"], row["name"]) for row in rows} == {
        *((kind, name) for kind in ("library", "index") for name in ("ei", "msms")),
        ("hitlist", "run"),
        ("psm_dataset", "ids"),
    }
    remedies = {row["detail"]: row["remedy"] for row in rows if row["name"] == "ei"}
    assert "gc" in remedies["spectra of version 1"]
    assert (
        "--replace, then remove the hitlists that searched it ('run')"
        in remedies["spectra of version 2"]
    )


def test_reindex_mends_all_indexes_even_of_old_versions(store):
    store.reindex("ei", bin_boundary=0.5)
    before = searched(store, "ei")
    shutil.rmtree(store.path / "index")
    with pytest.warns(SpeclibWarning, match="boundary=0.5.* of 'ei' was damaged, and is dropped"):
        store.reindex()
    assert not store.check()
    assert searched(store, "ei") == before
    count = len(list(store.path.glob("index/*")))
    store.restore("ei", 1)
    assert len(list(store.path.glob("index/*"))) == count + 3


def test_what_is_damaged_can_be_replaced_but_not_restored(store):
    for path in store.path.glob("data/*"):
        flip_a_bit(path)
    with pytest.raises(StoreError, match="is damaged"):
        store.restore("ei", 1)
    store.psm.import_files(MZID, "other")
    store.psm.remove("ids")
    store.remove_hitlist("run")
    store.remove_library("msms")
    store.import_library(EI, "ei", replace=True, curate=False)
    assert store.sql("WITH t AS (FROM spectra) FROM t, libraries")
    store.gc(grace_hours=0)
    assert not store.check()


def test_a_newer_or_damaged_catalog_is_refused(store):
    path = store.path / "catalog.json"
    text = path.read_text()
    for changed, message in (
        (json.dumps(json.loads(text) | {"format_version": 99}), "format version 99.*Upgrade"),
        (text.replace('"last_number":2', '"last_number":3'), "checksum"),
        *((text[:size], "cut short") for size in (0, 50, len(text) - 3)),
        ("\0" * len(text), "not JSON"),
        ("[]", "not a catalog"),
    ):
        path.write_text(changed)
        for action in (speclib.open(store.path).libraries, store.check, store.gc):
            with pytest.raises(SpeclibError, match=message):
                action()
    path.write_text(json.dumps(json.loads(text), indent=2), newline="\r\n")
    assert not store.check()


def test_the_spare_catalog_stands_in_for_a_lost_one(store, write):
    before = read_views(store, VIEWS)
    (store.path / "catalog.json").unlink()
    for action in (store.libraries, store.gc, lambda: store.import_library(write(record()), "new")):
        with pytest.raises(SpeclibError, match=r"is missing\. Copy catalog\.spare"):
            action()
    shutil.copy(store.path / "catalog.spare", store.path / "catalog.json")
    assert read_views(speclib.open(store.path), VIEWS) == before

    cut(store.path / "catalog.spare")
    assert store.check()["file"].to_pylist() == ["catalog.spare"]
    store.gc()
    assert not store.check()


def test_a_catalog_from_a_backup_does_not_silently_lose_what_came_since(store, original):
    store.import_library(EI, "since", curate=False)
    shutil.copy(original / "catalog.json", store.path)
    for action in (store.check, store.gc, lambda: store.remove_hitlist("run")):
        with pytest.raises(SpeclibError, match=r"older than its catalog\.spare"):
            action()
    shutil.copy(store.path / "catalog.spare", store.path / "catalog.json")
    assert searched(store, "since") and not store.check()

    shutil.copy(original / "catalog.json", store.path)
    (store.path / "catalog.spare").unlink()
    assert "leftovers" in store.gc()["kind"].to_pylist()
