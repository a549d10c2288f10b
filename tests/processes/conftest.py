import os
import shutil

import pytest

import speclib
from tests.processes.writes import fill

collect_ignore_glob = [] if os.name == "posix" else ["test_*.py"]


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    store = speclib.open(tmp_path_factory.mktemp("original"))
    fill(store)
    return store.path


@pytest.fixture
def store(original, tmp_path):
    return speclib.open(shutil.copytree(original, tmp_path / "store"))
