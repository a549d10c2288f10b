"""Clients on loopback that mix search, browsing and SQL, while a library is imported."""

import random
import statistics
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import numpy as np

import speclib
from benchmarks.common import megabytes_of, run_speclib, seconds, serving, started


class Case(NamedTuple):
    kind: str
    path: str
    body: Any
    expected: Any


def _cases(store: speclib.Store, data: Path) -> list[Case]:
    """Make requests, each with the rows that the library itself gives."""
    cases = []
    for name in ("ei", "ms2"):
        queries = speclib.read_spectra(data / f"{name}_queries.msp.gz")
        for query in queries.select(["name", "mz", "intensity", "precursor_mz"]).to_pylist()[::20]:
            body = {"spectra": [query], "libraries": [name]}
            cases.append(Case("search", "/search", body, store.search(query, name)))
        for text in ("acid", "meth", "benz", "chlor", "ol") * 5:
            path = f"/libraries/{name}/spectra?text={text}&limit=50"
            cases.append(Case("browse", path, None, store.find(text, name, limit=50)))
            sql = "SELECT count(*) AS n FROM spectra WHERE library = ? AND exact_mass < ?"
            asked = {"sql": sql, "params": [name, len(cases) * 3]}
            cases.append(Case("sql", "/sql", asked, store.sql(sql, [name, len(cases) * 3])))
    return [each._replace(expected=each.expected.to_pylist()) for each in cases]


def _send(client: httpx.Client, case: Case) -> httpx.Response:
    return client.request("POST" if case.body else "GET", case.path, json=case.body)


def _client(url: str, cases: list[Case], seed: int, end: float) -> list[tuple[str, float, bool]]:
    draw, done = random.Random(seed), []
    with httpx.Client(base_url=url, timeout=60) as client:
        while (start := time.monotonic()) < end:
            case = draw.choice(cases)
            reply = _send(client, case)
            took = time.monotonic() - start
            done.append((case.kind, took, reply.json().get("rows") == case.expected))
    return done


def _overhead(url: str, store: speclib.Store, cases: list[Case]) -> None:
    searches = [case for case in cases if case.kind == "search"] * 3
    with httpx.Client(base_url=url) as client:
        remote = [seconds(lambda: _send(client, case)) for case in searches]  # noqa: B023
    local = [
        seconds(lambda: store.search(case.body["spectra"], case.body["libraries"], threads=1))  # noqa: B023
        for case in searches
    ]
    over_http, direct = (1e3 * statistics.median(times) for times in (remote, local))
    print(f"one client: {over_http:.1f} ms over HTTP, {direct:.1f} ms in process")


def main() -> None:
    with started(__doc__, clients=16, seconds=60) as (arguments, folder):
        store, data = speclib.open(folder / "store"), arguments.data
        for name in ("ei", "ms2", "other"):
            store.import_library(data / f"{name}_library.msp.gz", name, curate=False)
        cases = _cases(store, data)
        with serving(store.path) as (url, process), ThreadPoolExecutor(arguments.clients) as pool:
            _overhead(url, store, cases)
            end, imports = time.monotonic() + arguments.seconds, []

            def keep_importing() -> None:
                while time.monotonic() < end:
                    words = "import", data / "ei_library.msp.gz", "--replace", "--no-curate"
                    imports.append(run_speclib(store.path, *words))

            (importer := threading.Thread(target=keep_importing)).start()
            clients = [pool.submit(_client, url, cases, n, end) for n in range(arguments.clients)]
            memory = []
            for _ in range(6):
                time.sleep(arguments.seconds / 6)
                memory.append(round(megabytes_of(process)))
            done = [each for client in clients for each in client.result()]
            importer.join()

        wrong = sum(not is_right for _, _, is_right in done)
        print(f"{len(done) / arguments.seconds:.0f} requests a second, {wrong} failed or wrong")
        print(f"{len(imports)} imports meanwhile; server's MB over time: {memory}")
        by_kind = defaultdict(list)
        for kind, took, _ in done:
            by_kind[kind].append(1e3 * took)
        for kind, times in sorted(by_kind.items()):
            print(
                f"{kind:7} p50 {np.median(times):5.0f} ms  p99 {np.percentile(times, 99):5.0f} ms"
            )


if __name__ == "__main__":
    main()
