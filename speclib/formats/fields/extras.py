"""Changing the columns of many spectra at once, and the fields in their `extra`."""

from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.support.arrays import Flags, map_entries, offsets_from, single_chunk

Table = TypeVar("Table", bound=pa.Table | pa.RecordBatch)


def with_columns(spectra: Table, columns: dict[str, pa.Array]) -> Table:
    """Return a table or a record batch with some of its columns replaced."""
    for name, values in columns.items():
        at = spectra.schema.get_field_index(name)
        spectra = spectra.set_column(at, spectra.schema.field(at), values)
    return spectra


def extra_texts(spectra: pa.Table | pa.RecordBatch, key: str) -> pa.Array:
    """Return each spectrum's text under a key, or null."""
    return pc.map_lookup(single_chunk(spectra["extra"]), pa.scalar(key), "first")


def with_extra(spectra: Table, key: str, texts: pa.Array) -> Table:
    """Set a key of `extra` in the rows where `texts` is not null."""
    if texts.null_count == len(texts):
        return spectra
    extra, is_set = single_chunk(spectra["extra"]), np.asarray(texts.is_valid())
    owners, keys, items = map_entries(extra)
    kept = ~(is_set[owners] & np.asarray(pc.equal(keys, key)))
    owners = np.concatenate([owners[kept], np.flatnonzero(is_set)])
    order = np.argsort(owners, kind="stable")
    changed = pa.MapArray.from_arrays(
        offsets_from(np.bincount(owners, minlength=len(extra))).astype(np.int32),
        pa.concat_arrays([keys.filter(kept), pa.repeat(key, int(is_set.sum()))]).take(order),
        pa.concat_arrays([items.filter(kept), texts.drop_null()]).take(order),
    )
    return with_columns(spectra, {"extra": changed})


def with_only_extra(spectra: Table, keys: list[str]) -> Table:
    extra = single_chunk(spectra["extra"])
    kept: Flags = pc.is_in(extra.keys, pa.array(keys, pa.string())).to_numpy(zero_copy_only=False)
    offsets = offsets_from(kept)[extra.offsets.to_numpy()].astype(np.int32)
    fewer = pa.MapArray.from_arrays(offsets, extra.keys.filter(kept), extra.items.filter(kept))
    return with_columns(spectra, {"extra": fewer})
