"""Peak memory of whole commands, with a library and with one ten times as large."""

import gzip
import shutil

import speclib
from benchmarks.common import run_speclib, started
from benchmarks.grown import write_grown


def main() -> None:
    with started(__doc__, spectra=350_000) as (arguments, folder):
        data, store, path = arguments.data, folder / "store", folder / "library.msp"
        write_grown(speclib.read_spectra(data / "ei_library.msp.gz"), arguments.spectra, path)
        texts = {
            "ei": path.read_bytes(),
            "ms2": gzip.decompress((data / "ms2_library.msp.gz").read_bytes()),
        }
        for kind, times in ((kind, times) for kind in texts for times in (1, 10)):
            # Repeats do for memory, since nothing is stored once for equal spectra.
            with path.open("wb") as file:
                file.writelines([texts[kind]] * times)
            search = ["search", data / f"{kind}_queries.msp.gz", "--hits", 100, "--format", "csv"]
            commands = {"import": ["import", path], "search": search}
            for name, words in commands.items():
                time, memory = run_speclib(store, *words)
                print(f"{kind:4}x{times:<3}{name:8}{time:7.1f} s {memory:5.0f} MB", flush=True)
            shutil.rmtree(store)


if __name__ == "__main__":
    main()
