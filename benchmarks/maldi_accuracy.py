"""Score each classifier on a labelled set: `python -m benchmarks.maldi_accuracy FOLDER [MODEL...]`.

The folder holds the spectra, and a labels.csv with the columns file, species and strain.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import speclib
from speclib.maldi.options import CHOICES


def main(folder: Path, kinds: list[str]) -> None:
    warnings.simplefilter("ignore", speclib.SpeclibWarning)
    with tempfile.TemporaryDirectory() as scratch:
        maldi = speclib.open(scratch).maldi
        maldi.import_set(folder, "set", labels=folder / "labels.csv")
        for kind in kinds:
            started = time.perf_counter()
            scores = maldi.train("set", kind, label="species", group="strain", model=kind)
            accuracy, seconds = scores.to_pylist()[0], time.perf_counter() - started
            print(
                f"{kind}: accuracy {accuracy['mean']:.3f}, sd {accuracy['sd']:.3f}, {seconds:.0f} s"
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or list(CHOICES["model"]))
