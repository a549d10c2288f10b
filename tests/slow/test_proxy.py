"""The nginx block of docs/hosting.md, with a real nginx on loopback."""

import re
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import httpx
import pytest
from click.testing import CliRunner

from speclib_cli.main import main
from tests.contents import EI, MSMS, exported
from tests.helpers import ROOT
from tests.servers import ODD_NAME, filled_store, serving

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
pytestmark = pytest.mark.skipif(NGINX is None, reason="needs nginx")
[LOCATION] = re.findall(r"location /speclib/ \{.*?\}", (ROOT / "docs/hosting.md").read_text(), re.S)


@contextmanager
def proxying(folder, upstream, location=LOCATION):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log off; {" ".join(f"{kind}_temp_path {kind};" for kind in kinds)}
            server {{
                listen 127.0.0.1:{port};
                {location.replace("http://127.0.0.1:8000", upstream)}
            }}
        }}"""
    )
    with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as nginx:
        try:
            while not (folder / "nginx.pid").exists():
                assert nginx.poll() is None, (folder / "error.log").read_text()
                time.sleep(0.02)
            yield f"http://127.0.0.1:{port}/speclib"
        finally:
            nginx.terminate()


@contextmanager
def dying_after(size, upstream):
    """Stand for a server that is killed once it has sent so many bytes of a reply."""

    def relay():
        with suppress(OSError):
            while True:
                with (
                    listener.accept()[0] as client,
                    socket.create_connection(("127.0.0.1", httpx.URL(upstream).port)) as server,
                ):
                    server.sendall(client.recv(65536))
                    client.sendall(server.recv(size, socket.MSG_WAITALL))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    store = filled_store(tmp_path_factory.mktemp("proxied"))
    with serving(store) as address:
        yield store, address


def export(address, library, path):
    return CliRunner().invoke(main, ["--server", address, "export", library, "-o", str(path)])


def test_exports_pass_whole(served, tmp_path):
    store, upstream = served
    with proxying(tmp_path, upstream) as address:
        for library in ("ei", ODD_NAME):
            assert export(address, library, tmp_path / "a.msp").exit_code == 0
            assert (tmp_path / "a.msp").read_bytes() == exported(store, library)


@pytest.mark.parametrize("version", ["1.1", "1.0"])
def test_an_export_that_is_cut_off_fails_and_leaves_no_file(served, tmp_path, version):
    location = LOCATION.replace("proxy_http_version 1.1", f"proxy_http_version {version}")
    (out := tmp_path / "out").mkdir()
    (out / "a.msp").write_text("older")
    with dying_after(5000, served[1]) as dying, proxying(tmp_path, dying, location) as address:
        for name in ("a.msp", "a.mgf.gz", "a.mzSpecLib.txt", "a.parquet"):
            result = export(address, "ei", out / name)
            assert result.exit_code == 1 and "cut off" in result.stderr, result.stderr
        # Other clients can tell only with the documented version.
        if version == "1.1":
            with pytest.raises(httpx.RemoteProtocolError):
                httpx.get(f"{address}/api/v1/libraries/ei/export")
        else:
            assert httpx.get(f"{address}/api/v1/libraries/ei/export").is_success
    assert {path.name: path.read_text() for path in out.iterdir()} == {"a.msp": "older"}


def test_damage_to_a_later_file_is_told_before_the_stream_begins(served, tmp_path):
    store, upstream = served
    store.import_library(EI, "two", curate=False)
    before = set(store.path.glob("data/*"))
    store.import_library(MSMS, "two", append=True, curate=False)
    max(set(store.path.glob("data/*")) - before, key=lambda path: path.stat().st_size).unlink()
    with proxying(tmp_path, upstream) as address:
        result = export(address, "two", tmp_path / "a.msp")
    assert result.exit_code == 1 and "is damaged" in result.stderr
    assert not (tmp_path / "a.msp").exists()
