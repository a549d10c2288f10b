"""How often each score's top hit is the right compound, and one query's time from a cold start."""

import statistics
from typing import Any

import speclib
from benchmarks.common import run_speclib, started
from speclib.search.settings import EI_ALGORITHMS, MATCHES, MSMS_ALGORITHMS

_SETTINGS: dict[str, list[dict[str, Any]]] = {
    "ei": [{"algorithm": a, "reverse": r} for a in EI_ALGORITHMS for r in (False, True)],
    "ms2": [{"algorithm": a, "match": m} for a in MSMS_ALGORITHMS for m in MATCHES]
    + [{"algorithm": "cosine", "reverse": True}],
}


def main() -> None:
    with started(__doc__) as (arguments, folder):
        store = speclib.open(folder / "store")
        for kind, settings in _SETTINGS.items():
            # Not curated, so that the stated InChIKeys decide.
            store.import_library(arguments.data / f"{kind}_library.msp.gz", kind, curate=False)
            queries = speclib.read_spectra(arguments.data / f"{kind}_queries.msp.gz")
            keys = [key[:14] for key in queries["inchikey"].to_pylist()]
            for options in settings:
                hits = store.search(queries, kind, hits=1, **options).to_pylist()
                right = sum(keys[h["query_no"] - 1] == (h["inchikey"] or "")[:14] for h in hits)
                print(f"{100 * right / len(keys):5.1f}% {options}")

            store.export(kind, folder / "one.msp", where="spectrum_no = 500")
            words = "search", folder / "one.msp", "-l", kind
            times = [run_speclib(store.path, *words).seconds for _ in range(7)]
            print(f"{kind}: one query from a cold start takes {statistics.median(times):.2f} s")


if __name__ == "__main__":
    main()
