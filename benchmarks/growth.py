"""Whole commands at a usual size and at ten times that."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import speclib
from benchmarks.common import Usage, run_speclib, started
from benchmarks.grown import write_grown

Commands = Mapping[str, Sequence[Any]]


def report(title: str, usual: Mapping[str, Usage], large: Mapping[str, Usage]) -> None:
    print(title)
    for name, one in usual.items():
        ten = large[name]
        print(
            f"  {name:32}{one.seconds:7.1f} s{ten.seconds:7.1f} s{ten.seconds / one.seconds:5.1f} x"
            f"{one.megabytes:6.0f} MB{ten.megabytes:6.0f} MB",
            flush=True,
        )


def run_all(store: Path, commands: Commands) -> dict[str, Usage]:
    usages = {name: run_speclib(store, *words) for name, words in commands.items()}
    shutil.rmtree(store)
    return usages


def with_one_library(data: Path, kind: str, spectra: int, folder: Path) -> dict[str, Usage]:
    path = folder / "library.msp"
    write_grown(speclib.read_spectra(data / f"{kind}_library.msp.gz"), spectra, path)
    search = ["search", data / f"{kind}_queries.msp.gz", "--format", "csv"]
    base_peaks = "SELECT spectrum_no, arg_max(mz, intensity) FROM peaks GROUP BY 1"
    commands: Commands = {
        "import": ["import", path],
        "search": [*search, *(["--match", "hybrid"] if kind == "ms2" else [])],
        "export": ["export", "library"],
        "sql, all base peaks": ["sql", base_peaks, "--format", "csv"],
        "check": ["check"],
        "identify": ["identify", data / f"{kind}_queries.msp.gz", "--save", "run"],
        "report": ["report", "run", "-o", folder / "run.html"],
        "find --peaks": ["find", "--peaks", "91,119", "--tolerance", "0.1Da"],
        "spectra edit": ["spectra", "edit", "library", 7, "--set", "name=Edited"],
        "diff": ["diff", "library"],
        "derive": ["derive", "copy", "-l", "library"],
    }
    return run_all(folder / "store", commands)


def with_many_things(data: Path, libraries: int, folder: Path) -> dict[str, Usage]:
    """Each library has 500 spectra and 5 hitlists. Every tenth of those searched all libraries."""
    store, path = speclib.open(folder / "store"), folder / "library.msp"
    write_grown(speclib.read_spectra(data / "ei_library.msp.gz"), 500, path)
    queries = speclib.read_spectra(data / "ei_queries.msp.gz")
    for number in range(libraries):
        store.import_library(path, f"lib{number}", curate=False)
    for number in range(5 * libraries):
        searched = f"lib{number % libraries}" if number % 10 else None
        store.search(queries.slice(number % 900, 20), searched, save=f"run{number}")
    store.export("lib0", few := folder / "few.msp", where="spectrum_no <= 20")
    commands: Commands = {
        "import": ["import", path, "--name", "new"],
        "search one library, and save": ["search", few, "-l", "lib3", "--save", "new"],
        "search all libraries": ["search", few],
        "search all, with --where": ["search", few, "--where", "num_peaks > 20"],
        "export": ["export", "lib3"],
        "hitlists": ["hitlists"],
        "sql, one hitlist": ["sql", "FROM hits WHERE hitlist = 'run3'"],
        "sql, all hitlists": ["sql", "SELECT name, count(*) FROM hits GROUP BY name"],
        "check": ["check"],
        "gc": ["gc"],
    }
    return run_all(store.path, commands)


def main() -> None:
    with started(__doc__, spectra=100_000, libraries=20) as (arguments, folder):
        data, spectra, libraries = arguments.data, arguments.spectra, arguments.libraries
        # This leaves the kernels compiled.
        for kind in ("ei", "ms2"):
            with_one_library(data, kind, 1000, folder)
        for kind in ("ei", "ms2") if spectra else ():
            usages = (with_one_library(data, kind, spectra * times, folder) for times in (1, 10))
            report(f"{kind}: {spectra:,} spectra, and ten times as many", *usages)
        if libraries:
            usages = (with_many_things(data, libraries * times, folder) for times in (1, 10))
            report(f"{libraries} libraries and {5 * libraries} hitlists, and ten times", *usages)


if __name__ == "__main__":
    main()
