"""The fast path of the MSP writer: whole columns become text at once.

A spectrum with annotations, or with anything to complain of, is left to msp.py, which also
defines what the text must be.
"""

import itertools
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.field_arrays import (
    FieldArrays,
    column_arrays,
    extra_arrays,
    list_lengths,
    number_texts,
)
from speclib.formats.fields.keys import COMMENT_KEYS
from speclib.formats.packing import with_packed
from speclib.formats.writers.lines import LINE_BREAK
from speclib.formats.writers.msp import NIST_LIMITS, is_safe
from speclib.support.arrays import list_array, offsets_from


def plain_records(batch: pa.RecordBatch) -> pa.Array:
    """Return each spectrum's record, or null."""
    pieces = []
    for column, own in column_arrays(batch):
        pieces += [own, own._replace(keys=["RT"])] if column == "retention_time" else [own]
    extra, odd = extra_arrays(batch)
    counts = list_lengths(batch["mz"])
    declared = FieldArrays.under("Num Peaks", np.arange(len(batch)), pa.array(counts).cast("str"))
    fields = FieldArrays.joined([*pieces, *_with_packed(extra), declared])

    is_left = np.zeros(len(batch), bool)
    if "annotation" in batch.schema.names:
        is_left |= list_lengths(batch["annotation"]) > 0
    most = np.array([NIST_LIMITS.get(key.lower(), np.inf) for key in fields.keys])[fields.codes]
    is_long = np.asarray(pc.binary_length(fields.texts)) > most
    is_left[odd] = is_left[fields.owners[is_long | fields.matching(LINE_BREAK)]] = True

    keys = pa.array(fields.keys, pa.string()).take(fields.codes)
    lines = pc.binary_join_element_wise(keys, fields.texts, ": ")
    heads = list_array(offsets_from(np.bincount(fields.owners)), lines, is_left)
    numbers = (number_texts(batch[name].flatten()) for name in ("mz", "intensity"))
    peaks = list_array(offsets_from(counts), pc.binary_join_element_wise(*numbers, " "))
    halves = (pc.binary_join(each, "\n") for each in (heads, peaks))
    return pc.binary_join_element_wise(*halves, "\n", "\n")


def _with_packed(extra: FieldArrays) -> list[FieldArrays]:
    stays = [with_packed([(key, "")], is_safe) == [(key, "")] for key in extra.keys]
    is_plain = np.array(stays, bool)[extra.codes]
    rest = extra.only(~is_plain)
    entries = zip(rest.owners.tolist(), rest.codes.tolist(), rest.texts.to_pylist(), strict=True)
    packed = [
        (owner, *field)
        for owner, own in itertools.groupby(entries, itemgetter(0))
        for field in with_packed(((extra.keys[code], text) for _, code, text in own), is_safe)
    ]
    keys = [key.capitalize() if key in COMMENT_KEYS else key for key in extra.keys]
    pieces = [extra.only(is_plain)._replace(keys=keys)]
    if packed:
        owners, names, texts = zip(*packed, strict=True)
        distinct, codes = np.unique(names, return_inverse=True)
        pieces.append(FieldArrays(np.array(owners), distinct.tolist(), codes, pa.array(texts)))
    return pieces
