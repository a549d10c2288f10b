"""Loading the kernels of identifying ahead of the first request."""

from collections.abc import Sequence

import pyarrow as pa

from speclib.identify.candidates import Sources
from speclib.identify.options import split_options
from speclib.identify.run import Job, weigh
from speclib.search.queries import as_spectra
from speclib.search.scorer import Batch, IndexRecipe
from speclib.support.arrays import Floats, Integers


class _OneSpectrum:
    """Implements `speclib.search.library.Library`."""

    name, version = "", 1

    def __init__(self) -> None:
        self.spectrum = as_spectra({"mz": [41, 43], "intensity": [5, 9], "precursor_mz": 99})

    def kind_count(self, kind: str) -> int:
        return 1

    def precursors(self) -> list[tuple[int, Floats]]:
        return []

    def batches(self, recipe: IndexRecipe) -> list[Batch]:
        return [recipe.build(self.spectrum.append_column("spectrum_no", pa.array([1])))]

    def extra_keys(self) -> list[str]:
        return []

    def labels(self, spectrum_nos: Integers) -> None:
        return None

    def rows(self, spectrum_nos: Integers, columns: Sequence[str]) -> pa.Table:
        return self.spectrum.select(columns)


def warm_up(kind: str) -> None:
    library = _OneSpectrum()
    weigh(library.spectrum, kind, Job(Sources([library], None), *split_options({}), threads=1))
