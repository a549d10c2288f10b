"""What is kept between questions: bounded, and never in the way of a change."""

import pytest

import speclib
from speclib.library import indexes
from speclib.library.conditions import spectra_where
from speclib.storage.memory import Memory
from speclib.store import HostedStore
from tests.helpers import record

MB = 1 << 20


def test_what_was_used_longest_ago_is_forgotten_first():
    memory = Memory(10 * MB)
    for name in "abc":
        memory.keep((None, name), name, 3 * MB)
    assert memory.get((None, "a")) == "a"
    memory.keep((None, "d"), "d", 3 * MB)
    memory.keep((None, "huge"), "huge", 11 * MB)
    found = [memory.get((None, name)) for name in (*"abcd", "huge")]
    assert found == ["a", None, "c", "d", None]


def test_a_later_snapshot_keeps_only_what_its_own_files_gave():
    memory = Memory(MB)
    for file in (None, "kept", "gone"):
        memory.keep((file, 1), "x", 1)
    later = memory.only_of({"kept"})
    assert [later.get((file, 1)) for file in (None, "kept", "gone")] == [None, "x", None]


@pytest.fixture
def counting(sample_store):
    """A store, and the conditions that it has run."""
    asked = []

    def run(snapshot, versions, condition):
        asked.append(condition)
        return spectra_where(snapshot, versions, condition)

    return HostedStore(sample_store.path, run), asked


def test_a_condition_is_run_once_until_the_store_changes(counting, ei_unknowns):
    (store, asked), where = counting, "name = 'Caffeine'"
    first, again = (store.search(ei_unknowns, "ei", where=where) for _ in range(2))
    assert asked == [where] and first == again and set(first["spectrum_no"].to_pylist()) == {23, 24}
    speclib.open(store.path).edit_spectra("ei", 23, set={"name": "Other"})
    assert set(store.search(ei_unknowns, "ei", where=where)["spectrum_no"].to_pylist()) == {24}


@pytest.mark.parametrize("where", ["RANDOM() < 2", "now() > DATE '2000-01-01'"])
def test_a_condition_whose_answer_may_change_is_run_each_time(counting, ei_unknowns, where):
    store, asked = counting
    for _ in range(2):
        store.search(ei_unknowns, "ei", where=where)
    assert asked == [where] * 2


@pytest.mark.parametrize(("megabytes", "builds"), [(0, 2), (8, 1)])
def test_an_index_that_is_not_stored_is_kept_if_there_is_room(
    sample_store, msms_unknowns, monkeypatch, megabytes, builds
):
    built, build = [], indexes._built
    monkeypatch.setattr(indexes, "_built", lambda *given: built.append(1) or build(*given))
    store = HostedStore(sample_store.path, memory_mb=megabytes)
    first, again = (store.search(msms_unknowns, "msms", tolerance="0.5Da") for _ in range(2))
    assert len(built) == builds and len(first) and first == again


def test_a_record_and_a_name_follow_a_replacement(store, write):
    for name in ("First", "Second"):
        speclib.open(store.path).import_library(write(record(name)), "lib", replace=True)
        assert store.spectrum("lib", 1)["name"].to_pylist() == [name]
        assert store.find("s")["name"].to_pylist() == [name]
