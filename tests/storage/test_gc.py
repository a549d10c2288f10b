import pathlib
import random
from datetime import datetime, timedelta

import pytest

import speclib
from speclib import SpeclibError
from speclib.library.stored import StoredLibrary
from speclib.storage import catalog
from tests.contents import MZID, exported
from tests.helpers import files_in, record, rows_of

PEAKS = {"mz": [41, 43], "intensity": [100, 999]}


@pytest.fixture
def wait(monkeypatch):
    """Move the store's clock on by some hours."""

    class Later(datetime):
        ahead = timedelta()

        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + cls.ahead

    def wait(hours):
        Later.ahead += timedelta(hours=hours)

    monkeypatch.setattr(catalog, "datetime", Later)
    return wait


@pytest.fixture
def put(store, write):
    def put(name, library="lib", **options):
        options = options or {"replace": True}
        store.import_library(write(record(name)), library, curate=False, **options)

    return put


def numbers(store):
    return store.versions("lib")["version"].to_pylist()


def outcomes(report):
    return [(row["kind"], row["version"], row["outcome"]) for row in rows_of(report)]


def size_of(store):
    return sum(path.stat().st_size for path in store.path.glob("*/*"))


def test_a_version_is_dropped_after_a_day_and_deleted_a_day_later(store, put, wait):
    put("old")
    put("new")
    full = size_of(store)
    wait(23)
    assert outcomes(store.gc()) == [("version", 1, "waiting")]
    assert numbers(store) == [1, 2]

    wait(2)
    reader = store.sql_batches("SELECT name FROM spectrum_versions")
    snapshot = store._folder.snapshot()
    assert outcomes(store.gc()) == [("version", 1, "waiting")]
    assert numbers(store) == [2]
    wait(23)
    assert outcomes(store.gc()) == [("retired files", None, "waiting")]
    assert sorted(reader.read_all()["name"].to_pylist()) == ["new", "old"]
    assert StoredLibrary(snapshot, "lib", 1).spectrum(1)["name"].to_pylist() == ["old"]

    wait(2)
    [row] = rows_of(store.gc())
    assert (row["outcome"], row["bytes"]) == ("freed", full - size_of(store)) and row["bytes"]
    assert not store.gc() and not store.check()
    with pytest.raises(SpeclibError, match=r"`gc` has freed it\. Start again"):
        StoredLibrary(snapshot, "lib", 1).spectrum(1)
    with pytest.raises(SpeclibError, match=r"no version 1, only 2\. `gc` has freed it"):
        store.restore("lib", 1)


def test_a_dry_run_changes_nothing_and_tells_what_a_run_does(store, put):
    for name in "abc":
        put(name)
        store.search(PEAKS, save="run" if name == "c" else f"run-{name}")
    store.remove_hitlist("run-a")
    (store.path / "data" / f"{'0' * 32}.parquet").write_text("of a killed writer")
    before, full = files_in(store.path), size_of(store)
    planned = store.gc(dry_run=True, grace_hours=0)
    assert files_in(store.path) == before
    assert outcomes(planned) == [
        ("version", 1, "freed"),
        ("version", 2, "kept"),
        ("indexes", 2, "freed"),
        ("leftovers", None, "freed"),
        ("retired files", None, "freed"),
    ]
    assert store.gc(grace_hours=0) == planned
    freed = sum(row["bytes"] for row in rows_of(planned) if row["outcome"] == "freed")
    assert freed == full - size_of(store)


def test_a_hitlist_keeps_its_version_even_of_a_removed_library(store, put):
    put("first")
    store.search(PEAKS, save="run")
    put("second")
    store.remove_library("lib")
    [kept, *_] = rows_of(store.gc(grace_hours=0))
    assert (kept["version"], kept["reason"]) == (1, "searched by 'run'")
    joined = "FROM hits JOIN spectrum_versions s USING (library, library_version, spectrum_no)"
    assert rows_of(store.sql(f"SELECT s.name, s.mz {joined}")) == [
        {"name": "first", "mz": [41, 43]}
    ]
    assert store.plot_hit("run", 1)
    assert store.restore("lib", 1) == 3
    assert len(list(store.path.glob("index/*"))) == 2


def test_version_numbers_are_never_used_twice(store, put):
    put("a")
    store.remove_library("lib")
    store.gc(grace_hours=0)
    assert size_of(store) == 0
    with pytest.raises(SpeclibError, match="There is no library 'lib'"):
        store.versions("lib")
    put("b")
    assert numbers(store) == [2]


def test_versions_that_take_no_room_or_are_asked_for_stay(store, put):
    for name in "abc":
        put(name)
    put("d", append=True)
    store.gc(grace_hours=0, keep_versions=2)
    assert numbers(store) == [2, 3, 4]
    store.gc(grace_hours=0)
    assert numbers(store) == [3, 4]


def test_every_version_that_goes_is_listed_even_if_it_shares_its_files(store, put):
    put("a")
    store.search(PEAKS, save="run")
    put("b", append=True)
    put("c")
    for version in (2, 1):
        store.restore("lib", version)
    put("d")
    report = [row for row in rows_of(store.gc(grace_hours=0)) if row["kind"] == "version"]
    assert [(row["version"], row["outcome"], row["bytes"] > 0) for row in report] == [
        (1, "kept", True),
        (2, "freed", False),
        (3, "freed", True),
        (4, "freed", True),
        (5, "kept", False),
    ]
    assert numbers(store) == [1, 5, 6]


def test_old_versions_stay_while_the_current_one_is_damaged(store, put):
    put("good")
    whole = set(store.path.glob("data/*"))
    put("bad")
    for path in set(store.path.glob("data/*")) - whole:
        path.unlink()
    assert "the current version is damaged" in store.gc(grace_hours=0)["reason"].to_pylist()
    store.restore("lib", 1)
    assert store.search(PEAKS)["name"].to_pylist() == ["good"]


def test_a_search_whose_version_was_freed_meanwhile_is_not_saved(store, put, monkeypatch):
    put("old")
    from speclib.library import searching

    def search_and_then_free(*arguments, search=searching.search_libraries):
        hits = search(*arguments)
        put("new")
        store.gc(grace_hours=0)
        return hits

    monkeypatch.setattr(searching, "search_libraries", search_and_then_free)
    with pytest.raises(SpeclibError, match="`gc` has freed it"):
        store.search(PEAKS, save="run")
    assert not store.hitlists()


def test_an_open_data_set_outlasts_its_removal_by_the_grace_period(store, wait):
    ids = store.psm.import_files(MZID, "ids")
    count = len(ids)
    wait(100)
    store.psm.remove("ids")
    store.gc()
    assert len(ids) == count
    wait(25)
    store.gc()
    with pytest.raises(SpeclibError, match="`gc` has freed it"):
        len(ids)


def test_other_peoples_files_and_files_in_use_are_left(store, put, monkeypatch):
    put("a")
    put("b")
    foreign = [store.path / "data" / "notes.txt", store.path / "index" / "mine.arrow"]
    for path in foreign:
        path.write_text("mine")

    def refuse(path, missing_ok=False, unlink=pathlib.Path.unlink):
        if path.suffix == ".arrow":
            raise PermissionError(13, "In use")
        unlink(path, missing_ok)

    with monkeypatch.context() as patch, pytest.warns(speclib.SpeclibWarning, match="In use"):
        patch.setattr(pathlib.Path, "unlink", refuse)
        store.gc(grace_hours=0)
    assert outcomes(store.gc()) == [("leftovers", None, "freed")]
    assert all(path.exists() for path in foreign)


@pytest.mark.parametrize(
    "options", [{"grace_hours": -1}, {"keep_versions": 0.5}, {"dry_run": "no"}]
)
def test_impossible_options_are_refused(store, options):
    with pytest.raises(SpeclibError, match="must be"):
        store.gc(**options)


@pytest.mark.parametrize("seed", range(3))
def test_no_history_loses_what_is_current_saved_or_recent(store, put, wait, seed):
    draw, texts, saved, hours, readers = random.Random(seed), {}, {}, 0, []
    put("0")
    for step in range(1, 40):
        action = draw.choice(["replace", "append", "restore", "save", "unsave", "wait", "gc", "gc"])
        if action in ("replace", "append"):
            put(str(step), **{action: True})
        elif action == "restore":
            store.restore("lib", draw.choice(numbers(store)))
        elif action == "save":
            store.search(PEAKS, save=str(step))
            saved[str(step)] = numbers(store)[-1]
        elif action == "unsave" and saved:
            store.remove_hitlist(name := draw.choice(sorted(saved)))
            del saved[name]
        elif action == "wait":
            wait(passed := draw.choice([10, 30]))
            hours += passed
        elif action == "gc":
            store.gc(keep_versions=draw.choice([0, 0, 1]))
            assert not store.check()
            for began, snapshot in readers:
                if hours - began < 24:
                    assert all(map(snapshot.verify, snapshot.catalog.files()))
        readers.append((hours, store._folder.snapshot()))
        texts.setdefault(numbers(store)[-1], exported(store, "lib"))
        assert set(saved.values()) <= set(numbers(store))
    assert all(exported(store, "lib", version=each) == texts[each] for each in numbers(store))
