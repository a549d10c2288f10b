"""A real scheduler and two worker processes, on loopback."""

import gc
import os
import signal
import socket
import sys
from contextlib import nullcontext

import pytest
from distributed import Client, LocalCluster

import speclib
from speclib import SpeclibError
from speclib.library import cluster
from speclib.search.settings import ALGORITHMS, MATCHES
from speclib.support import feedback
from tests.helpers import msp_of, record
from tests.search.ei import test_ei
from tests.search.msms import test_msms

pytestmark = pytest.mark.filterwarnings("ignore:No (hits|candidates) for")
EI, MSMS = test_ei.random_spectra(1, 600), test_msms.random_spectra(1, 600)


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as workers, Client(workers, set_as_default=False) as client:
        yield client


@pytest.fixture
def filled(store, write, monkeypatch):
    monkeypatch.setattr("speclib.library.cluster._MOST_BATCHES_A_TASK", 1)
    for start in (0, 200, 400):
        text = msp_of(EI[start : start + 200] + MSMS[start : start + 200])
        store.import_library(write(text), "a", curate=False, append=start > 0)
    store.import_library(write(msp_of(EI[:50])), "b", curate=False)
    return store


def test_hits_are_identical_for_every_score(client, filled):
    cases = [{"algorithm": name, "reverse": name != "entropy"} for name in ALGORITHMS]
    cases += [{"algorithm": name, "match": match} for name in ALGORITHMS[2:] for match in MATCHES]
    cases += [
        {"where": "spectrum_no % 3 = 0", "best_per_compound": True, "libraries": ["b", "a"]},
        {"where": "spectrum_no % 2 = 0", "tolerance": "0.5Da", "mz_min": 50, "hits": 999},
    ]
    queries = EI[:40] + MSMS[:40]
    for options in cases:
        hits = filled.search(queries, scheduler=client.scheduler.address, **options)
        assert len(hits) > 100
        assert hits == filled.search(queries, **options)


class AtFirstResult(feedback.Collector):
    def __init__(self, action):
        super().__init__()
        self.actions = [action]

    def progress(self, label, total):
        return nullcontext(lambda steps: self.actions and self.actions.pop()())


def test_a_killed_worker_and_a_new_version_midway_change_nothing(client, filled, write):
    expected, victim = filled.search(EI), min(client.run(os.getpid).values())

    def disturb():
        os.kill(victim, signal.SIGKILL)
        filled.import_library(write(record()), "a", replace=True, curate=False)

    with feedback.listening(listener := AtFirstResult(disturb)):
        assert filled.search(EI, scheduler=client.scheduler.address, save="run") == expected
    assert not listener.actions
    assert filled.hits("run") == expected
    client.wait_for_workers(2)


def test_a_worker_with_another_version_or_no_store_is_named(client, filled):
    def pretend(version, hidden):
        import speclib

        speclib.__version__ = version
        os.path.exists = lambda path: os.access(path, os.F_OK) and hidden not in str(path)

    worker = next(iter(client.nthreads()))
    for version, hidden, message in (
        ("0.0.1", "\n", f"but {worker} has 0.0.1"),
        (speclib.__version__, str(filled.path), f"store is not at .* on {worker}"),
    ):
        client.run(pretend, version, hidden, workers=[worker])
        with pytest.raises(SpeclibError, match=message):
            filled.search(EI[:1], scheduler=client.scheduler.address)
    client.run(pretend, speclib.__version__, "\n")


def test_no_scheduler_and_no_worker(filled, monkeypatch):
    monkeypatch.setattr("speclib.library.cluster._PATIENCE_SECONDS", 1)
    with socket.socket() as closed, pytest.raises(SpeclibError, match="cannot be reached"):
        closed.bind(("127.0.0.1", 0))
        filled.search(EI[:1], scheduler=f"127.0.0.1:{closed.getsockname()[1]}")
    with local_cluster(0) as workers, pytest.raises(SpeclibError, match="has no worker"):
        filled.search(EI[:1], scheduler=workers.scheduler_address)


def resident_index_bytes():
    import psutil

    return sum(each.rss for each in psutil.Process().memory_maps() if each.path.endswith(".arrow"))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is told to release the pages")
def test_an_index_beyond_the_memory_limit_does_not_pause_a_worker(store, write):
    text = msp_of(test_ei.random_spectra(2, 3000) * 10)
    for number in range(8):
        store.import_library(write(text + record(number)), "big", curate=False, append=number > 0)
    expected = store.search(EI[:20])

    def limit_to(room, dask_worker):
        import psutil

        # As if it had just started, with its kernels loaded.
        cluster._pinned.cache_clear()
        gc.collect()
        used = psutil.Process().memory_info().rss
        dask_worker.memory_manager.memory_limit = int((used + room) / 0.8)

    with local_cluster(1) as workers, Client(workers, set_as_default=False) as client:
        address = client.scheduler.address
        assert store.search(EI[:20], scheduler=address) == expected
        [mapped] = client.run(resident_index_bytes).values()
        assert mapped > 30e6
        client.run(limit_to, mapped // 2)
        for _ in range(2):
            assert store.search(EI[:20], scheduler=address) == expected
        assert max(client.run(resident_index_bytes).values()) < mapped / 10


def test_workers_that_are_paused_for_memory_are_not_called_missing(filled, monkeypatch):
    def limit(dask_worker):
        manager = dask_worker.memory_manager
        manager.memory_limit = 1 << 20
        manager._maybe_pause_or_unpause(dask_worker, 2 << 20)

    monkeypatch.setattr("speclib.library.cluster._PATIENCE_SECONDS", 2)
    with local_cluster(1) as workers, Client(workers, set_as_default=False) as client:
        client.run(limit)
        with pytest.raises(SpeclibError, match=r"paused all workers.*--memory-limit 0"):
            filled.search(EI[:1], scheduler=client.scheduler.address)
