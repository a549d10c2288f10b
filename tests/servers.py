"""Real servers on loopback, for the tests."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import speclib
from tests.helpers import SAMPLES, record

ODD_NAME = "a/b %2F ?#<i>é"
MARKUP = "<img src=x onerror=alert(1)>"


def filled_store(folder):
    store = speclib.open(folder / "store")
    store.import_library(SAMPLES / "simulated_ei.msp", "ei", description="Simulated EI spectra")
    store.import_library(SAMPLES / "simulated_msms.msp", "msms")
    (folder / "odd.msp").write_text(record(MARKUP, CAS="x") + "Name: bad\nNum Peaks: 0\n")
    store.import_library(folder / "odd.msp", ODD_NAME)
    store.search(speclib.read_spectra(SAMPLES / "simulated_ei_unknowns.msp"), "ei", save="run1")
    store.psm.import_files(SAMPLES / "simulated_run1.mzid", "yeast")
    return store


@contextmanager
def serving(store, *options, **environment):
    """Start `speclib serve` on a free port, and give its address. It must end quietly."""
    command = [sys.executable, "-m", "speclib_cli", "--store", store.path, "serve", "--port", 0]
    with subprocess.Popen(
        list(map(str, [*command, *options])),
        env=os.environ | environment,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            line = next((line for line in process.stderr if "Compiling" not in line), "")
            assert line.startswith("Serving at"), line
            yield line.split()[-1].rstrip("/")
        finally:
            process.send_signal(signal.SIGINT)
            log = process.communicate(timeout=30)[1]
    assert log == "", log
