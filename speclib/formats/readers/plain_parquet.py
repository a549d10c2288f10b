"""The fast path of the Parquet reader: rows of an export that give nothing to note.

Their masses and peaks stay numbers. All other rows are left to parquet.py, which also defines
the result.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.field_arrays import FieldArrays, column_arrays, extra_arrays, list_lengths
from speclib.formats.fields.columns import ReadOptions
from speclib.formats.fields.keys import look_up
from speclib.formats.fields.plain import PlainFields
from speclib.formats.peaks import checked_peaks
from speclib.support.arrays import MAX_MZ, Flags, Peaks, offsets_from, owners_of
from speclib_schema import tables

_NUMBERS = ("exact_mass", "mw", "precursor_mz", "retention_index", "retention_time")
# Well within a record's limits.
_MOST_PEAKS, _MOST_FIELD_BYTES = 50_000, 1 << 20
_UNTRIMMED = r"^[\pZ\pC]|[\pZ\pC]$"
_PLAIN_ANNOTATION = r"^(?:[!#-~]+(?: [!#-~]+)*)?$"
_LONGEST_ANNOTATION = 1000


def read_plain_rows(batch: pa.RecordBatch, options: ReadOptions) -> tuple[pa.RecordBatch, Flags]:
    """Return the plain rows as spectra, and which they are."""
    if not _has_known_columns(batch.schema):
        return pa.RecordBatch.from_pylist([], tables.SPECTRUM), np.zeros(len(batch), bool)
    block = PlainFields(np.ones(len(batch), bool), options)
    extra, odd = extra_arrays(batch)
    numbers = [name for name in _NUMBERS if name in batch.schema.names]
    texts = column_arrays(batch.drop_columns(numbers))
    fields = FieldArrays.joined([*(each for _, each in texts), extra])
    sizes = np.bincount(fields.owners, pc.binary_length(fields.texts))
    for rows in (
        odd,
        fields.owners[fields.matching(_UNTRIMMED)],
        np.flatnonzero(sizes > _MOST_FIELD_BYTES),
    ):
        block.reject(rows)
    keys = list(map(look_up, fields.keys))
    columns = block.read_fields(fields.owners, keys, fields.codes, fields.texts)
    for name in (*numbers, "num_peaks"):
        # A field of `extra` has a say in this column.
        block.reject(np.asarray(columns[name].is_valid()))
    for name in numbers:
        columns[name], values = batch[name], batch[name].fill_null(1).to_numpy()
        block.reject(~((values > 0) & (values <= MAX_MZ)))
    if options.rt_unit == "s":
        block.reject(np.asarray(columns["retention_time"].is_valid()))
    peaks = _peaks(batch, block)
    columns |= {name: peaks[name] for name in tables.PEAK_COLUMNS}
    columns["num_peaks"] = peaks["mz"].value_lengths()
    if "kind" in batch.schema.names:
        columns["kind"] = batch["kind"]
        block.reject(~np.asarray(pc.is_in(batch["kind"], pa.array([*tables.KINDS, None]))))
    return pa.record_batch(columns, schema=tables.SPECTRUM).filter(block.is_plain), block.is_plain


def _has_known_columns(schema: pa.Schema) -> bool:
    known = dict(zip(tables.SPECTRUM.names, tables.SPECTRUM.types, strict=True))
    are_distinct = len(set(schema.names)) == len(schema)
    return are_distinct and all(field.type == known.get(field.name) for field in schema)


def _peaks(batch: pa.RecordBatch, block: PlainFields) -> pa.RecordBatch:
    counts = list_lengths(batch["mz"])
    listed = batch["annotation"] if "annotation" in batch.schema.names else None
    annotated = np.zeros_like(counts) if listed is None else list_lengths(listed)
    block.reject((counts != list_lengths(batch["intensity"])) | (counts > _MOST_PEAKS))
    block.reject((annotated > 0) & (annotated != counts))
    is_read = block.is_plain.copy()
    # Adding zero turns -0.0 into 0.0. A null becomes NaN, which is out of range.
    mz, intensity = (
        batch[name].filter(is_read).flatten().to_numpy(zero_copy_only=False) + 0.0
        for name in ("mz", "intensity")
    )
    peaks = Peaks(offsets_from(counts * is_read), mz, intensity)
    annotations = pa.repeat("", len(mz))
    if listed is not None and annotated[is_read].any():
        owners, texts = owners_of(peaks.offsets), listed.filter(is_read).flatten().fill_null("")
        has_text = annotated[owners] > 0
        is_plain = np.asarray(pc.match_substring_regex(texts, _PLAIN_ANNOTATION))
        is_short = np.asarray(pc.binary_length(texts)) <= _LONGEST_ANNOTATION
        block.reject(owners[has_text][~(is_plain & is_short)])
        annotations = pc.replace_with_mask(annotations, pa.array(has_text), texts)
    checked, are_sound = checked_peaks(peaks, annotations)
    block.reject(~are_sound)
    return checked
