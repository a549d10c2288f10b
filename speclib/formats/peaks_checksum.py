"""Telling whether the peaks of an exported record were changed, which outdates its SPLASH.

A SPLASH from elsewhere is kept as stated, even where its peaks were rounded since. So an export
vouches for its own with a checksum of the peaks beside it.
"""

import dataclasses
import itertools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xxhash

from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.extras import extra_texts, with_columns, with_extra, with_only_extra
from speclib.formats.records import CHANGED, Note
from speclib.support.arrays import flat_peaks
from speclib_schema import tables

KEY = "peaks_checksum"
_OUTDATED = "splash outdated", "the peaks were changed after the export, so its SPLASH is not kept"


def with_checksums(spectra: pa.Table) -> pa.Table:
    has_splash = spectra["splash"].combine_chunks().is_valid()
    return with_extra(spectra, KEY, pc.if_else(has_splash, _checksums(spectra), None))


def without_outdated_splashes(batch: SpectrumBatch) -> SpectrumBatch:
    spectra, stated = batch.spectra, extra_texts(batch.spectra, KEY)
    if stated.null_count == len(stated):
        return batch
    is_outdated = pc.not_equal(stated, _checksums(spectra)).fill_null(False)
    notes = [
        (
            Note(
                batch.files[row],
                batch.lines[row],
                spectra["name"][row].as_py(),
                CHANGED,
                *_OUTDATED,
            ),
            row,
        )
        for row in np.flatnonzero(is_outdated).tolist()
    ]
    others = [key for key in spectra["extra"].keys.unique().to_pylist() if key != KEY]
    spectra = with_columns(spectra, {"splash": pc.if_else(is_outdated, None, spectra["splash"])})
    spectra = with_only_extra(spectra, others)
    return dataclasses.replace(batch, spectra=spectra, notes=[*batch.notes, *notes])


def _checksums(spectra: pa.Table | pa.RecordBatch) -> pa.Array:
    offsets, mz, intensity = flat_peaks(spectra)
    pairs, ends = np.column_stack([mz, intensity]).astype("<f8") + 0.0, offsets.tolist()
    texts = (xxhash.xxh32_hexdigest(pairs[a:b].tobytes()) for a, b in itertools.pairwise(ends))
    return pa.array(texts, tables.TEXT)
