"""What a search needs from a library, wherever that is kept."""

from collections.abc import Sequence
from typing import Protocol

import pyarrow as pa

from speclib.search.scorer import Batch, IndexRecipe
from speclib.support.arrays import Floats, Integers


class Library(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def version(self) -> int: ...

    def kind_count(self, kind: str) -> int:
        """Count the spectra of a kind."""

    def precursors(self) -> list[tuple[int, Floats]]:
        """Return the MS/MS spectra's precursor m/z in rising runs, each with its polarity."""

    def batches(self, recipe: IndexRecipe) -> list[Batch]:
        """Return the batches of an index."""

    def extra_keys(self) -> list[str]:
        """Return the keys that occur in `extra`."""

    def labels(self, spectrum_nos: Integers) -> pa.RecordBatch | None:
        """Return the labels of spectra in any order, if that is quicker than `rows`."""

    def rows(self, spectrum_nos: Integers, columns: Sequence[str]) -> pa.Table:
        """Return columns of the spectra with these numbers, which are distinct and rising."""
