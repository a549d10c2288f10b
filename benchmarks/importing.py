"""The whole `speclib import` of the MS/MS library, against ms-entropy reading and indexing it."""

import gzip
import itertools
from pathlib import Path

from benchmarks.common import run_speclib, seconds, started


def _ms_entropy(path: Path) -> None:
    import ms_entropy

    spectra = [
        each | {"precursor_mz": float(each["precursormz"])}
        for each in ms_entropy.read_one_spectrum(path)
    ]
    ms_entropy.FlashEntropySearch().build_index(spectra)


def main() -> None:
    with started(__doc__) as (arguments, folder):
        path, store = folder / "ms2.msp", folder / "store"
        path.write_bytes(gzip.decompress((arguments.data / "ms2_library.msp.gz").read_bytes()))
        # The first import on a machine also compiles.
        run_speclib(store, "import", arguments.data / "ms2_queries.msp.gz", "--no-curate")
        peer = seconds(lambda: _ms_entropy(path))
        print(f"ms-entropy   {peer:5.1f} s")
        for flag, threads in itertools.product(("--no-curate", "--curate"), (1, 2)):
            words = "import", path, "--replace", flag, "--threads", threads
            time, memory = run_speclib(store, *words)
            print(
                f"{flag:12} {threads} threads {time:5.1f} s {peer / time:4.1f} x {memory:5.0f} MB"
            )


if __name__ == "__main__":
    main()
