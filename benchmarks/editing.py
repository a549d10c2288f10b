"""What one edit costs, what many do to a search, and a search by substructure beside RDKit's."""

import shutil
import statistics
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rdkit import Chem, rdBase

import speclib
from benchmarks.common import medians, run_speclib, seconds, started

_PATTERNS = ("c1ccccc1", "C(=O)[OH]", "[NX3]S(=O)(=O)c", "c1ccc2[nH]ccc2c1", "[Cl,Br]c")


def _size(store: speclib.Store) -> int:
    return sum(path.stat().st_size for path in store.path.rglob("*") if path.is_file())


def _changes(store: speclib.Store, source: Path, folder: Path, count: int) -> None:
    plain = speclib.open(folder / "plain")
    importing = partial(plain.import_library, source, "ms2", replace=True, curate=False)
    baseline = medians({"import": importing})["import"]
    command = run_speclib(plain.path, "import", source, "--name", "cli", "--no-curate").seconds
    numbers = np.random.default_rng(0).permutation(store.find()["spectrum_no"]).tolist()
    size, times, growths = _size(store), [], []
    for step, number in enumerate(numbers[:count]):
        before = _size(store)
        values = {"name": f"Edit {step}"} if step % 2 else {"smiles": "C" * (1 + step % 30)}
        edit, delete = partial(store.edit_spectra, set=values), store.delete_spectra
        times.append(seconds(partial(edit if step % 3 else delete, "ms2", number)))
        growths.append(_size(store) - before)
    print(f"uncurated import {baseline:.2f} s; store {size / 1e6:.0f} MB")
    for name, of in (("median", statistics.median), ("worst", max)):
        time, growth = of(times), of(growths)
        print(f"one change, {name}: {time / baseline:.3f} of that time, {growth / size:.3%} more")
    words = "spectra", "edit", "ms2", numbers[count], "--set", "name=New"
    print(f"as whole commands: {run_speclib(store.path, *words).seconds:.2f} s, {command:.2f} s")


def _with_rdkit(store: speclib.Store, smarts: str) -> list[int]:
    rows = store.sql(
        "SELECT smiles, list(spectrum_no) FROM spectra WHERE smiles NOTNULL GROUP BY 1"
    )
    pattern = Chem.MolFromSmarts(smarts)
    return sorted(
        number
        for smiles, numbers in zip(*rows.to_pydict().values(), strict=True)
        if (molecule := Chem.MolFromSmiles(smiles)) and molecule.HasSubstructMatch(pattern)
        for number in numbers
    )


def main() -> None:
    with started(__doc__, changes=500) as (arguments, folder), rdBase.BlockLogs():
        store, source = speclib.open(folder / "store"), arguments.data / "ms2_library.msp.gz"
        store.import_library(source, "ms2")
        fresh = speclib.open(shutil.copytree(store.path, folder / "fresh"))
        _changes(store, source, folder, arguments.changes)
        queries = speclib.read_spectra(arguments.data / "ms2_queries.msp.gz")
        for label, batch in (("a batch", queries), ("one query", queries.slice(0, 1))):
            jobs: dict[str, Any] = {"before": fresh.search, "after": store.search}
            times = medians(
                {name: partial(job, batch, threads=1) for name, job in jobs.items()}, 31
            )
            ratio = times["after"] / times["before"]
            print(f"{label} after the changes: {ratio:.2f} of {1000 * times['before']:.1f} ms")

        print(f"reindex: {seconds(fresh.reindex):.1f} s")
        for smarts in _PATTERNS:
            ours, theirs = (
                partial(fresh.find, substructure=smarts),
                partial(_with_rdkit, fresh, smarts),
            )
            found, times = (
                ours()["spectrum_no"].to_pylist(),
                medians({"ours": ours, "rdkit": theirs}, 1),
            )
            assert found == theirs()
            ratio = times["rdkit"] / times["ours"]
            print(f"{smarts}: {len(found):,} spectra, {times['ours']:.2f} s, ratio {ratio:.0f}")


if __name__ == "__main__":
    main()
