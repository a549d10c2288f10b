"""One client's requests against the MS/MS library, in units of a request for /health."""

import random
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import httpx

import speclib
from benchmarks.common import seconds, serving, started

_NAMES = ("caffeine", "acid", "sulfa", "atrazine", "no such name", "meth", "benz", "chlor")


def _requests(client: httpx.Client, queries: list[Any], count: int) -> dict[str, Callable[[], Any]]:
    draw = random.Random(0)

    def search(**options: Any) -> httpx.Response:
        return client.post("/search", json={"spectra": [draw.choice(queries)], **options})

    return {
        "health": lambda: client.get("/health"),
        "search": search,
        "search, with a where": partial(search, where="instrument_type LIKE '%TOF%'"),
        "search, tolerance 0.5Da": partial(search, tolerance="0.5Da"),
        "name lookup": lambda: client.get(f"/libraries/ms2/spectra?text={draw.choice(_NAMES)}"),
        "one record": lambda: client.get(f"/libraries/ms2/spectra/{draw.randint(1, count)}"),
    }


def main() -> None:
    with started(__doc__, rounds=300) as (arguments, folder):
        store = speclib.open(folder / "store")
        store.import_library(arguments.data / "ms2_library.msp.gz", "ms2")
        spectra = speclib.read_spectra(arguments.data / "ms2_queries.msp.gz")
        queries = spectra.select(["name", "mz", "intensity", "precursor_mz", "ion_mode"])
        count = store.libraries()["spectra"][0].as_py()
        with serving(store.path) as (url, _), httpx.Client(base_url=url, timeout=60) as client:
            requests = _requests(client, queries.to_pylist(), count)
            rounds = [
                {
                    name: seconds(lambda: send().raise_for_status())  # noqa: B023
                    for name, send in requests.items()
                }
                for _ in range(arguments.rounds)
            ]
        medians = {name: statistics.median(each[name] for each in rounds) for name in requests}
        for name, time in medians.items():
            first, ratio = 1e3 * rounds[0][name], time / medians["health"]
            print(f"{name:24}{1e3 * time:6.2f} ms {ratio:5.1f} x health; the first {first:5.0f} ms")


if __name__ == "__main__":
    main()
