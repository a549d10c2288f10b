"""How often each score's top hit is the right compound, and the times of a cold start.

All three MassBank libraries are in one store, imported with no option.
"""

import os
import statistics
from contextlib import ExitStack
from functools import partial
from typing import Any

import speclib
from benchmarks.common import run_speclib, seconds, serving, started
from speclib.search.settings import EI_ALGORITHMS, MATCHES, MSMS_ALGORITHMS

_SETTINGS: dict[str, list[dict[str, Any]]] = {
    "ei": [{"algorithm": a, "reverse": r} for a in (None, *EI_ALGORITHMS) for r in (False, True)],
    "ms2": [{"algorithm": a, "match": m} for a in MSMS_ALGORITHMS for m in MATCHES]
    + [{"algorithm": "cosine", "reverse": True}],
}


def main() -> None:
    with started(__doc__) as (arguments, folder):
        store = speclib.open(folder / "store")
        for name in ("ei", "ms2", "other"):
            store.import_library(arguments.data / f"{name}_library.msp.gz", name)
        for name, settings in _SETTINGS.items():
            queries = speclib.read_spectra(arguments.data / f"{name}_queries.msp.gz")
            keys = [key[:14] for key in queries["inchikey"].to_pylist()]
            for options in settings:
                hits = store.search(queries, hits=1, **options).to_pylist()
                right = sum(keys[h["query_no"] - 1] == (h["inchikey"] or "")[:14] for h in hits)
                print(f"{right:4} of {len(keys)}, {100 * right / len(keys):5.1f}% {options}")

            store.export(name, folder / "one.msp", where="spectrum_no = 500")
            times = [run_speclib(store.path, "search", folder / "one.msp") for _ in range(7)]
            median = statistics.median(each.seconds for each in times)
            print(f"{name}: one query from a cold start takes {median:.2f} s")

        os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
        for start in ("first", "second"):
            with ExitStack() as stack:
                time = seconds(partial(stack.enter_context, serving(store.path)))
            print(f"the {start} server on a machine listens after {time:.1f} s")


if __name__ == "__main__":
    main()
