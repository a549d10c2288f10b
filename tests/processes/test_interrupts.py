"""Ctrl-C, sent to the whole process group as a terminal does, ends a command quietly."""

import os
import signal
import time
from contextlib import suppress

import psutil
import pytest

from tests.contents import EI_UNKNOWNS, MZID
from tests.helpers import files_in, record
from tests.processes.commands import start


@pytest.fixture
def interrupt(store, tmp_path):
    """Run a command until a moment, interrupt it twice, and check that it leaves nothing."""

    def interrupt(words, has_come, **environment):
        (scratch := tmp_path / "scratch").mkdir()
        before = files_in(store.path)
        # With no PATH, as in a bare container.
        environment = os.environ | {"TMPDIR": str(scratch), "PATH": ""} | environment
        with start(store.path, *words, env=environment, start_new_session=True) as process:
            while not has_come(process):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.005)
            for _ in range(2):
                os.killpg(process.pid, signal.SIGINT)
                time.sleep(0.04)
            # This waits for the workers too, which hold the same pipes.
            message = process.communicate(timeout=120)[1]
        # The second may come as Python exits. A shell shows 130 for that too.
        assert process.returncode in (130, -signal.SIGINT), message
        assert [line for line in message.splitlines() if "Compiling" not in line] == []
        assert files_in(store.path) == before and not list(scratch.iterdir())

    return interrupt


def a_worker_starts(process):
    with suppress(psutil.Error):
        commands = (" ".join(each.cmdline()) for each in psutil.Process(process.pid).children())
        return any("popen_loky" in each or "speclib_api.worker" in each for each in commands)


def test_while_an_import_starts_its_workers(interrupt, write):
    smiles = (f"{'C' * (1 + at % 60)}O{'C' * (1 + at // 60)}N" for at in range(3600))
    path = write("".join(record(SMILES=each) for each in smiles))
    interrupt(["import", path, "--threads", 2], a_worker_starts)


def test_while_a_psm_import_starts_its_workers(interrupt, write):
    path = write(MZID.read_text() + " " * 20_000_000, "large.mzid")
    interrupt(["psm", "import", *[path] * 4, "--name", "new", "--threads", 2], a_worker_starts)


def test_while_the_server_starts(interrupt):
    interrupt(["serve", "--port", 0], a_worker_starts)


def test_while_a_kernel_is_compiled(interrupt, tmp_path):
    cache = tmp_path / "kernels"
    words = ["search", EI_UNKNOWNS, "--save", "new", "-o", tmp_path / "scratch" / "hits.csv"]

    def is_well_past_the_first_kernel(process):
        return any(time.time() - path.stat().st_mtime > 2 for path in cache.rglob("nominal.*.nbc"))

    interrupt(words, is_well_past_the_first_kernel, NUMBA_CACHE_DIR=str(cache))
    # It did not wait for the large kernel, which comes next.
    assert not list(cache.rglob("ei._scan*.nbc"))
