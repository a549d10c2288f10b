"""Reading what release 1.0.0 stored, which knew no kinds. Its files are never rewritten."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.curation.precursors import CALCULATED
from speclib.formats.fields.extras import with_columns
from speclib.formats.fields.kinds import kinds_of
from speclib.search.charges import CHARGE_COLUMNS, charges_of
from speclib.storage.catalog import HitlistEntry, Part
from speclib.storage.folder import Snapshot
from speclib.support.arrays import Flags, floats_of
from speclib_schema.tables import KINDS, MS1, MSMS

# The key of the index that keeps a part's `findings`, once `reindex` has run.
FINDINGS = "format-1-kinds-1"
# The key of its index of labels, which lacks some that hits now show.
LABELS = "labels-1"

_COLUMNS = ["ms_level", "precursor_mz", "instrument_type", "collision_energy", *CHARGE_COLUMNS]


def findings(snapshot: Snapshot, part: Part) -> pa.RecordBatch:
    """Work out a row for each spectrum of a part.

    `kind` is its place in KINDS. `is_reclassified` says that 1.0.0 saw another. `is_indexed` says
    that the part's own index for that kind holds the spectrum as a search would prepare it today.
    """
    with snapshot.parquet(part.notes) as file:
        notes = file.read(["kind", "spectrum_no"])
    calculated = np.zeros(part.count, np.bool_)
    numbers = notes.filter(pc.field("kind") == CALCULATED)["spectrum_no"].to_numpy()
    calculated[numbers - part.first_spectrum_no] = True
    with snapshot.parquet(part.spectra) as file:
        batches = file.iter_batches(columns=_COLUMNS, use_threads=False)
        return pa.concat_batches(list(_findings_by_batch(batches, calculated)))


def _findings_by_batch(
    batches: Iterator[pa.RecordBatch], calculated: Flags
) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        own, calculated = calculated[: len(batch)], calculated[len(batch) :]
        precursor_mz = floats_of(batch["precursor_mz"])
        stated = pa.array(precursor_mz, mask=own | np.isnan(precursor_mz))
        yield _findings(batch, kinds_of(with_columns(batch, {"precursor_mz": stated})))


def _findings(spectra: pa.Table | pa.RecordBatch, kinds: pa.Array) -> pa.RecordBatch:
    codes = pc.index_in(kinds, pa.array(KINDS)).to_numpy()
    level, precursor_mz = floats_of(spectra["ms_level"]), floats_of(spectra["precursor_mz"])
    was_msms = (level >= 2) | (np.isnan(level) & ~np.isnan(precursor_mz))
    is_msms = codes == KINDS.index(MSMS)
    is_indexed = is_msms == was_msms
    if is_msms.any():
        is_indexed &= ~is_msms | (charges_of(spectra) == 1)
    return pa.record_batch(
        {
            "kind": codes.astype(np.int8),
            "is_reclassified": (is_msms != was_msms) | (codes == KINDS.index(MS1)),
            "is_indexed": is_indexed,
        }
    )


def query_findings(snapshot: Snapshot, hitlist: HitlistEntry) -> pa.RecordBatch:
    """Return the same for the queries of a hitlist, which were never curated."""
    with snapshot.parquet(hitlist.queries_file) as file:
        queries = file.read(_COLUMNS)
    return _findings(queries, kinds_of(queries))


def kind_names(found: pa.RecordBatch) -> pa.Array:
    return pa.array(KINDS).take(found["kind"])


def reclassified(found: pa.RecordBatch, owner: str, first_number: int) -> pa.Table:
    """List the spectra that 1.0.0 took for another kind, by part or hitlist and number."""
    rows = np.flatnonzero(np.asarray(found["is_reclassified"]))
    columns = pa.repeat(owner, len(rows)), rows + first_number, kind_names(found.take(rows))
    return pa.table(list(columns), ["owner", "number", "kind"])
