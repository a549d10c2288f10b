"""Time and peak memory of importing a large file of MoNA's JSON, written as one line."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import speclib
from benchmarks.common import run_speclib, started

_METADATA = {
    "ms level": "ms_level",
    "precursor m/z": "precursor_mz",
    "precursor type": "adduct",
    "ionization mode": "ion_mode",
    "instrument type": "instrument_type",
    "collision energy": "collision_energy",
}
_OF_COMPOUND = {"SMILES": "smiles", "molecular formula": "formula", "InChIKey": "inchikey"}


def _items(row: dict[str, Any], columns: dict[str, str]) -> list[dict[str, Any]]:
    flags = {"hidden": False, "category": "none", "computed": False}
    return [
        {"name": key, "value": row[name], **flags} for key, name in columns.items() if row[name]
    ]


def _objects(library: Path) -> Iterator[str]:
    """Real records take 10 kB each. These are smaller, so a file has many more spectra."""
    for batch in itertools.cycle(speclib.read_spectra(library).to_batches(1000)):
        for row in batch.to_pylist():
            compound = {"names": [{"name": row["name"]}], "metaData": _items(row, _OF_COMPOUND)}
            peaks = (
                f"{mz}:{height}" for mz, height in zip(row["mz"], row["intensity"], strict=True)
            )
            content = {"compound": [compound], "metaData": _items(row, _METADATA)}
            yield json.dumps({"id": row["accession"], **content, "spectrum": " ".join(peaks)})


def main() -> None:
    with started(__doc__, megabytes=1000) as (arguments, folder):
        path, count = folder / "mona.json", 0
        with path.open("w") as file:
            for count, text in enumerate(_objects(arguments.data / "ms2_library.msp.gz"), 1):
                file.write(("[" if count == 1 else ",") + text)
                if file.tell() > arguments.megabytes * 1e6:
                    break
            file.write("]")
        time, memory = run_speclib(folder / "store", "import", path, "--strict")
        size = path.stat().st_size / 1e6
        print(f"{size:.0f} MB, {count:,} spectra: {time:.0f} s, {memory:.0f} MB of memory")


if __name__ == "__main__":
    main()
