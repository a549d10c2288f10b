"""A real scheduler and two worker processes, on loopback."""

import os
import signal
import socket
from contextlib import nullcontext

import pytest
from distributed import Client, LocalCluster

import speclib
from speclib import SpeclibError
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
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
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
    with local_cluster(0) as cluster, pytest.raises(SpeclibError, match="has no worker"):
        filled.search(EI[:1], scheduler=cluster.scheduler_address)
