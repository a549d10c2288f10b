import itertools
import os
import pickle

import pytest
from filelock import FileLock

import speclib
from tests.helpers import SAMPLES, reference, rows_of

MASSBANK = ("ei", "ms2", "other")


def pytest_make_parametrize_id(val, argname):
    # Packed bytes hold the time, and all of pytest's workers must name a test alike.
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def store(tmp_path):
    return speclib.open(tmp_path / "store")


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a new file, and return its path."""
    numbers = itertools.count(1)

    def write(content, name=None):
        path = tmp_path / (name or f"file{next(numbers)}.msp")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def imported(store, write):
    """Import text as the library "lib", and return its spectra and its notes."""

    def imported(content, **options):
        store.import_library(write(content), "lib", replace=True, **options)
        spectra = store.sql("FROM spectra WHERE library = 'lib' ORDER BY spectrum_no")
        return rows_of(spectra), rows_of(store.sql("FROM import_notes WHERE library = 'lib'"))

    return imported


@pytest.fixture
def sample_store(store):
    store.import_library(SAMPLES / "simulated_ei.msp", "ei")
    store.import_library(SAMPLES / "simulated_msms.msp", "msms")
    return store


@pytest.fixture
def ei_unknowns():
    return speclib.read_spectra(SAMPLES / "simulated_ei_unknowns.msp")


@pytest.fixture
def msms_unknowns():
    return speclib.read_spectra(SAMPLES / "simulated_msms_unknowns.mgf")


@pytest.fixture(scope="session")
def massbank(tmp_path_factory):
    """A store with MassBank's three libraries, curated, and the report of each import."""
    paths = {name: reference("massbank", f"{name}_library.msp.gz") for name in MASSBANK}
    # The first of pytest's workers to come builds it for all.
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    store, kept = speclib.open(shared / "massbank"), shared / "massbank.reports"
    with FileLock(shared / "massbank.lock"):
        if not kept.exists():
            reports = {name: store.import_library(path, name) for name, path in paths.items()}
            kept.write_bytes(pickle.dumps(reports))
    return store, pickle.loads(kept.read_bytes())
