import pytest

from tests.cli.conftest import run  # noqa: F401
from tests.maldi.builders import LABELS, LIBRARY


@pytest.fixture
def lab(store):
    """The MALDI face of a store that holds the simulated set "sim"."""
    store.maldi.import_set(LIBRARY, "sim", labels=LABELS, threads=1)
    return store.maldi
