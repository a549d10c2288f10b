"""Exports of the MS/MS library and the import of its Parquet, beside an uncurated MSP import."""

import gzip
from functools import partial
from typing import Any

import speclib
from benchmarks.common import medians, started


def main() -> None:
    with started(__doc__, rounds=3) as (arguments, folder):
        store, path = speclib.open(folder / "store"), folder / "ms2.msp"
        path.write_bytes(gzip.decompress((arguments.data / "ms2_library.msp.gz").read_bytes()))
        store.import_library(path, "ms2")
        importing = partial(store.import_library, name="plain", replace=True, curate=False)
        jobs: dict[str, Any] = {"MSP import": partial(importing, path)}
        for ending in ("msp", "mgf", "parquet"):
            jobs[f"export as {ending}"] = partial(store.export, "ms2", folder / f"out.{ending}")
        jobs["Parquet import"] = partial(importing, folder / "out.parquet")
        times = medians(jobs, arguments.rounds)
        for name, time in times.items():
            print(f"{name:18}{time:6.2f} s {time / times['MSP import']:5.2f}")


if __name__ == "__main__":
    main()
