"""What the engine asks of a score, and the form that all indexes share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.arrays import Floats, Integers, Peaks, flat_peaks, offsets_from
from speclib.search.top import Sieve, Top
from speclib.search.traits import TRAIT_COLUMNS, Traits, traits_of

# An index batch lists its spectra in 16 bits, and their bounds should fit the processor's cache.
MAX_BATCH_SPECTRA = 32_768
# Building a batch takes up to 200 MB, so not every core may build one.
MOST_BATCHES_IN_MEMORY = 4
INDEXED_COLUMNS = ("spectrum_no", "mz", "intensity", *TRAIT_COLUMNS)

# An index batch, or a function that builds it. That gives None if it holds no candidate.
Batch: TypeAlias = pa.RecordBatch | Callable[[], pa.RecordBatch | None]
Arrays = dict[str, NDArray[Any]]
ArrayTuple = TypeVar("ArrayTuple", bound=tuple[Any, ...])


@dataclass(frozen=True)
class IndexKind:
    """How library spectra are prepared for a score."""

    # Names the layout and each setting that shapes the content. A stored index is used only if
    # its key is the same, so a change of layout needs a new key and no migration.
    key: str
    # "ei" or "msms": which spectra are candidates.
    family: str
    # Gives the order in which the spectra are indexed, and the arrays.
    arrange: Callable[[Peaks, Traits], tuple[Integers, Arrays]] = field(compare=False)

    def build(self, spectra: pa.Table) -> pa.RecordBatch:
        """Index candidates as a batch of one row, in which each column is a flat array."""
        traits = traits_of(spectra, spectra["spectrum_no"].to_numpy())
        order, arrays = self.arrange(flat_peaks(spectra), traits)
        arrays |= {name: values[order] for name, values in traits._asdict().items()}
        return pa.record_batch(
            {
                name: pa.LargeListArray.from_arrays([0, len(values)], values)
                for name, values in arrays.items()
            }
        )


def arrays_in(batch: pa.RecordBatch, kind: type[ArrayTuple]) -> ArrayTuple:
    """Fill a named tuple with an index batch's arrays, without copying them."""
    names: tuple[str, ...] = kind._fields  # type: ignore[attr-defined]
    return kind(*(batch[name].values.to_numpy() for name in names))


class Queries(Protocol):
    """Queries that a score has prepared."""

    @property
    def offsets(self) -> Integers: ...


class Scorer(Protocol):
    """A score with its settings."""

    @property
    def index(self) -> IndexKind: ...

    def preprocess(self, peaks: Peaks, traits: Traits) -> Peaks:
        """Return the peaks that the score sees, before it weights them."""

    def prepare(self, peaks: Peaks, traits: Traits) -> Queries:
        """Preprocess and weight the queries."""

    def scan(
        self, queries: Any, rows: Integers, batch: pa.RecordBatch, sieve: Sieve, top: Top
    ) -> None:
        """Offer the batch's hits for some of the queries. Threads call this with distinct rows."""

    def matched_mz(
        self, query: Any, batch: pa.RecordBatch, sieve: Sieve, top: Top
    ) -> tuple[Floats, Floats]:
        """Return the m/z of the matched peaks on each side, given one query and one candidate."""


def reordered(offsets: Integers, order: Integers) -> tuple[Integers, Integers]:
    """Return the offsets of spectra put in another order, and where each peak comes from."""
    lengths = np.diff(offsets)[order]
    new_offsets = offsets_from(lengths)
    shifts = np.repeat(offsets[order] - new_offsets[:-1], lengths)
    return new_offsets, shifts + np.arange(new_offsets[-1])
