"""Identity search on one and two Dask workers, against as many local threads."""

import sys
from functools import partial
from pathlib import Path

import psutil
from distributed import LocalCluster

import speclib
from benchmarks.common import medians, megabytes_of, started
from benchmarks.grown import write_grown


def compare(store: speclib.Store, data: Path, query_count: int) -> None:
    queries = speclib.read_spectra(data / "ei_queries.msp.gz").slice(0, query_count)
    print(f"{len(queries)} queries, {store.libraries()['spectra'][0].as_py():,} spectra")
    for count in (1, 2):
        with LocalCluster(
            n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster:
            local = partial(store.search, hits=100, threads=count)
            remote = partial(local, scheduler=cluster.scheduler_address)
            assert remote(queries.slice(0, 32)) == local(queries.slice(0, 32))
            searches = {
                f"{name}, {size}": partial(search, queries.slice(0, size))
                for size in (len(queries), 1)
                for name, search in (("threads", local), ("workers", remote))
            }
            for name, seconds in medians(searches, rounds=1).items():
                print(f"{count} {name} queries: {seconds:.2f} s")
            memory = [megabytes_of(psutil.Process(each.pid)) for each in cluster.workers.values()]
            print(f"MB a worker, mapped files aside: {[round(each) for each in memory]}")
            sys.stdout.flush()


def main() -> None:
    with started(__doc__, spectra=350_000, repeats=10, queries=256) as (arguments, folder):
        real = speclib.read_spectra(arguments.data / "ei_library.msp.gz")
        write_grown(real, arguments.spectra, path := folder / "grown.msp")
        text = path.read_bytes()
        with path.open("wb") as file:
            file.writelines([text] * arguments.repeats)
        store = speclib.open(folder / "store")
        store.import_library(path, curate=False)
        compare(store, arguments.data, arguments.queries)


if __name__ == "__main__":
    main()
