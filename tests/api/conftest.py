import httpx
import pytest

from tests.servers import filled_store, serving


@pytest.fixture(scope="session")
def served_store(tmp_path_factory):
    return filled_store(tmp_path_factory.mktemp("served"))


@pytest.fixture(scope="session")
def url(served_store):
    with serving(served_store) as address:
        yield address


@pytest.fixture
def api(url):
    with httpx.Client(base_url=f"{url}/api/v1", timeout=60) as client:
        yield client
