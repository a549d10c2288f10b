import shutil

import pytest

import speclib
from tests.cli.conftest import run  # noqa: F401
from tests.psm.builders import RUN1, RUN2, table


@pytest.fixture
def made(store):
    """Import some columns, filled up to a table, as the data set "made"."""
    return lambda **columns: store.psm.import_table(table(**columns), "made", replace=True)


@pytest.fixture
def read(store, write):
    """Import each text as a file of the data set "read"."""

    def read(*contents, **options):
        paths = [write(content, f"in{number}") for number, content in enumerate(contents, 1)]
        return store.psm.import_files(paths, "read", replace=True, **options)

    return read


@pytest.fixture(scope="session")
def _samples_folder(tmp_path_factory):
    store = speclib.open(tmp_path_factory.mktemp("samples") / "store")
    store.psm.import_files([RUN1, RUN2], "sim")
    return store.path


@pytest.fixture
def samples(store, _samples_folder):
    """The simulated runs as the data set "sim" of the test's own store."""
    shutil.copytree(_samples_folder, store.path)
    return store.psm.open("sim")
