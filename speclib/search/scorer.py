"""What the engine asks of a score, and the form that all indexes share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.search.charges import CHARGE_COLUMNS
from speclib.search.top import Filters, Top
from speclib.search.traits import TRAIT_COLUMNS, library_traits_of
from speclib.support.arrays import Flags, Floats, Integers, Peaks, frozen, lengths_of, offsets_from

# An index batch lists its spectra in 16 bits, and their bounds should fit the processor's cache.
MAX_BATCH_SPECTRA = 32_768
# Building a batch takes up to 200 MB, so not every core may build one.
MOST_BATCHES_IN_MEMORY = 4
# What the scores read of a spectrum.
SCORED_COLUMNS = tuple(dict.fromkeys(["mz", "intensity", *TRAIT_COLUMNS, *CHARGE_COLUMNS]))

Arrays = dict[str, NDArray[Any]]
ArrayTuple = TypeVar("ArrayTuple", bound=tuple[Any, ...])


class IndexBatch:
    """Named flat arrays. As Arrow, they are the list columns of a batch with one row."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self._views: dict[type, Any] = {}
        self._without: tuple[Integers, IndexBatch] | None = None

    @classmethod
    def from_arrow(cls, batch: pa.RecordBatch) -> "IndexBatch":
        return cls({name: batch[name].values.to_numpy() for name in batch.column_names})

    @classmethod
    def of(cls, arrays: Arrays) -> "IndexBatch":
        return cls({name: frozen(values) for name, values in arrays.items()})

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    @cached_property
    def most_peaks(self) -> int:
        return int(lengths_of(self["offsets"]).max())

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self._arrays.values())

    def to_arrow(self) -> pa.RecordBatch:
        lists = (
            pa.LargeListArray.from_arrays([0, len(each)], each) for each in self._arrays.values()
        )
        return pa.record_batch(list(lists), names=list(self._arrays))

    def keeping(self, is_kept: Flags) -> "IndexBatch":
        """Hide the spectra that are not flagged, in the batch's order, by numbering them 0."""
        return self.replacing(number=np.where(is_kept, self["number"], 0))

    def without(self, numbers: Integers) -> "IndexBatch":
        """Hide spectra. The answer for the same array is kept, since every search asks again."""
        known = self._without
        if known is None or known[0] is not numbers:
            known = self._without = numbers, self.keeping(~np.isin(self["number"], numbers))
        return known[1]

    def replacing(self, **arrays: NDArray[Any]) -> "IndexBatch":
        return IndexBatch.of(self._arrays | arrays)

    def view(self, kind: type[ArrayTuple]) -> ArrayTuple:
        """Return a named tuple of the arrays that it names."""
        if kind not in self._views:
            named_tuple: Any = kind
            self._views[kind] = named_tuple(
                **{n: self._arrays[n] for n in named_tuple._fields if n in self._arrays}
            )
        found: ArrayTuple = self._views[kind]
        return found


# An index batch, or a function that builds it. That gives None if it holds no candidate.
Batch: TypeAlias = IndexBatch | Callable[[], IndexBatch | None]
Filtered: TypeAlias = Sequence[tuple[IndexBatch, Filters]]


@dataclass(frozen=True)
class IndexRecipe:
    """How library spectra are prepared for a score."""

    # Names the layout and each setting that shapes the content.
    layout: str
    # The kind of spectrum that it holds.
    kind: str
    # Gives the order in which the spectra are indexed, and the arrays.
    arrange: Callable[[pa.Table], tuple[Integers, Arrays]] = field(compare=False)

    @cached_property
    def key(self) -> str:
        """A stored index is used only under the same key, so a new layout needs no migration."""
        return f"{self.layout} kind={self.kind}"

    def build(self, spectra: pa.Table) -> IndexBatch:
        """Index candidates."""
        traits = library_traits_of(spectra)
        order, arrays = self.arrange(spectra)
        ordered = {name: values[order] for name, values in traits._asdict().items()}
        return IndexBatch.of(ordered | arrays)


class Queries(Protocol):
    """Queries that a score has prepared."""

    @property
    def offsets(self) -> Integers: ...


class Scorer(Protocol):
    """A score with its settings."""

    @property
    def index(self) -> IndexRecipe: ...

    def preprocess(self, spectra: pa.Table) -> Peaks:
        """Return the peaks that the score sees, before it weights them."""

    def prepare(self, spectra: pa.Table) -> Queries:
        """Preprocess and weight the queries."""

    def prepare_lone(self, peaks: Peaks, precursor_mz: Floats, charges: Integers) -> Queries:
        """Do the same for a query that is in no table."""

    def scan(self, queries: Any, rows: Integers, batches: Filtered, top: Top) -> Iterator[None]:
        """Offer the hits for some of the queries, and pause after each batch.

        Threads call this with distinct rows.
        """

    def matched_mz(
        self, query: Any, batch: IndexBatch, filters: Filters, top: Top
    ) -> tuple[Floats, Floats]:
        """Return the m/z of the matched peaks on each side, given one query and one candidate."""


def reordered(offsets: Integers, order: Integers) -> tuple[Integers, Integers]:
    """Return the offsets of spectra put in another order, and where each peak comes from."""
    lengths = offsets[order + 1] - offsets[order]
    new_offsets = offsets_from(lengths)
    shifts = np.repeat(offsets[order] - new_offsets[:-1], lengths)
    return new_offsets, shifts + np.arange(new_offsets[-1])
