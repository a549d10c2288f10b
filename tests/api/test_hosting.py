"""Access, limits, and imports while serving."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from click.testing import CliRunner

from speclib_cli.main import main
from tests.helpers import record
from tests.servers import filled_store, serving

TOKEN = "sesame-17"
PEAKS = {"mz": [41, 43], "intensity": [100, 999]}
ENDLESS = "SELECT count(*) FROM range(100000000000000) WHERE hash(range) = 0"


@pytest.fixture(scope="module")
def guarded_store(tmp_path_factory):
    return filled_store(tmp_path_factory.mktemp("guarded"))


@pytest.fixture(scope="module")
def guarded(guarded_store):
    """A client, with the token, of a server with low limits."""
    options = "--sql-seconds 2 --max-running 2 --max-waiting 0 --max-body-mb 1 --max-spectra 2"
    options += (
        " --max-spectrum-peaks 50 --max-reply-mb 1 --cors http://lab.test --allow-host ms.test"
    )
    with (
        serving(guarded_store, *options.split(), SPECLIB_TOKEN=TOKEN) as url,
        httpx.Client(
            base_url=url, headers={"Authorization": f"Bearer {TOKEN}"}, timeout=60
        ) as client,
    ):
        yield client


def test_every_data_route_needs_the_token(guarded):
    for path, methods in guarded.get("/openapi.json").json()["paths"].items():
        for header in ("", "Bearer wrong", f"Basic {TOKEN}"):
            reply = guarded.request(next(iter(methods)), path, headers={"Authorization": header})
            assert reply.status_code == (200 if path.endswith("/health") else 401)
            assert TOKEN not in reply.text
    assert guarded.get("/api/v1/%6Cibraries", headers={"Authorization": ""}).status_code == 401
    assert guarded.get("/api/v1/libraries").status_code == 200
    words = ["--server", str(guarded.base_url), "libraries"]
    assert "needs its token" in CliRunner().invoke(main, words).stderr
    assert "msms" in CliRunner().invoke(main, words, env={"SPECLIB_TOKEN": TOKEN}).stdout


def test_host_names_and_origins(guarded, api):
    for host, status in (("localhost:1", 200), ("MS.test", 200), ("evil.test", 400)):
        assert guarded.get("/api/v1/health", headers={"Host": host}).status_code == status
    for client, origin, is_allowed in (
        (guarded, "http://lab.test", True),
        (guarded, "http://evil.test", False),
        (api, "http://lab.test", False),
    ):
        reply = client.get(client.base_url.join("/api/v1/health"), headers={"Origin": origin})
        assert ("access-control-allow-origin" in reply.headers) == is_allowed


def test_another_address_needs_a_token_or_a_flag(store):
    words = ["--store", str(store.path), "serve", "--host", "0.0.0.0"]
    assert "--no-token" in CliRunner().invoke(main, words, env={"SPECLIB_TOKEN": ""}).stderr
    # With the flag it gets as far as the missing store, and so never listens.
    assert "There is no store" in CliRunner().invoke(main, [*words, "--no-token"]).stderr


def test_sizes_are_limited(guarded):
    many_peaks = {"mz": list(range(51)), "intensity": [1] * 51}
    for arguments, flag in (
        ({"json": {"text": "x" * 1_100_000}}, "--max-body-mb"),
        ({"content": iter([b"x" * 600_000] * 2)}, "--max-body-mb"),
        ({"json": {"spectra": [PEAKS] * 3}}, "--max-spectra"),
        ({"json": {"text": record() * 3}}, "--max-spectra"),
        ({"json": {"spectra": [many_peaks]}}, "--max-spectrum-peaks"),
    ):
        reply = guarded.post("/api/v1/search", **arguments)
        assert (reply.status_code, flag in reply.text) == (413, True)
    wide = guarded.post("/api/v1/sql", json={"sql": "SELECT repeat('x', 100000) FROM range(99)"})
    assert wide.json()["truncated"]
    assert len(wide.content) < 1 << 20


def test_endless_sql_is_killed_and_holds_up_nobody(guarded):
    with ThreadPoolExecutor() as pool:
        endless = [
            pool.submit(guarded.post, "/api/v1/sql", json={"sql": ENDLESS}),
            pool.submit(guarded.get, "/api/v1/psm/yeast/fdr", params={"where": f"({ENDLESS}) > 0"}),
        ]
        time.sleep(1)
        busy = guarded.post("/api/v1/sql", json={"sql": "SELECT 1"})
        assert (busy.status_code, busy.headers["Retry-After"]) == (503, "2")
        assert guarded.post("/api/v1/search", json={"spectra": [PEAKS]}).status_code == 200
        assert not any(each.done() for each in endless)
    assert all("stopped after 2 s" in each.result().text for each in endless)
    assert guarded.post("/api/v1/sql", json={"sql": "SELECT 1 AS a"}).json()["rows"] == [{"a": 1}]


def test_greedy_sql_is_stopped_at_the_memory_cap(api):
    reply = api.post("/sql", json={"sql": "SELECT length(repeat('x', 3000000000))"})
    assert (reply.status_code, "--sql-memory-mb" in reply.text) == (400, True)
    assert api.post("/sql", json={"sql": "SELECT 1"}).status_code == 200


def test_an_abandoned_download_frees_its_turn(guarded, guarded_store, write):
    peaks = [(mz + 0.123456, 1) for mz in range(2000)]
    guarded_store.import_library(write(record(peaks=peaks) * 600), "large", curate=False)
    for _ in range(4):
        for _ in range(100):
            with guarded.stream("GET", "/api/v1/libraries/large/export") as reply:
                if reply.status_code != 503:
                    break
            time.sleep(0.1)
        assert reply.status_code == 200


def test_imports_appear_whole_while_it_serves(guarded, guarded_store, write):
    def import_versions():
        for number in range(5):
            path = write(record(f"v{number}") * 5)
            guarded_store.import_library(path, "live", replace=True, curate=False)

    guarded_store.import_library(write(record("first") * 5), "live")
    importer = threading.Thread(target=import_versions)
    importer.start()
    search = {"spectra": [PEAKS], "libraries": ["live"], "where": "true"}
    is_running = True
    while is_running:
        is_running = importer.is_alive()
        for reply in (
            guarded.post("/api/v1/search", json=search),
            guarded.post("/api/v1/sql", json={"sql": "FROM spectra WHERE library = 'live'"}),
            guarded.get("/api/v1/libraries/live/spectra"),
        ):
            names = [row["name"] for row in reply.json()["rows"]]
            assert names == [names[0] if is_running else "v4"] * 5


def test_a_first_start_compiles_and_then_serves(served_store, tmp_path):
    with serving(served_store, NUMBA_CACHE_DIR=str(tmp_path)) as address:
        compiled = set(tmp_path.rglob("*.nbc"))
        body = {"text": "41 9\n43 5", "precursor_mz": 195.0877, "match": "open"}
        assert httpx.post(f"{address}/api/v1/search", json=body, timeout=60).status_code == 200
    assert any("entropy" in path.name for path in compiled)
    assert set(tmp_path.rglob("*.nbc")) == compiled
