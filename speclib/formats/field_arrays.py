"""What rows.py makes of one stored spectrum, for a whole batch at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.fields.keys import COMMENT_KEYS
from speclib.formats.rows import COLUMN_KEYS, number_text
from speclib.support.arrays import Flags, Integers, map_entries, offsets_from


class FieldArrays(NamedTuple):
    """An entry for each field: its row, its key as a place in `keys`, and its text."""

    owners: Integers
    keys: list[str]
    codes: Integers
    texts: pa.Array

    @classmethod
    def under(cls, key: str, owners: Integers, texts: pa.Array) -> "FieldArrays":
        return cls(owners, [key], np.zeros(len(owners), np.int64), texts)

    @classmethod
    def joined(cls, pieces: Sequence["FieldArrays"]) -> "FieldArrays":
        """Order the fields by row, and within a row as the pieces are."""
        owners = np.concatenate([piece.owners for piece in pieces])
        order = owners.argsort(kind="stable")
        firsts = offsets_from(np.array([len(piece.keys) for piece in pieces]))
        codes = [piece.codes + first for piece, first in zip(pieces, firsts, strict=False)]
        texts = pa.concat_arrays([piece.texts for piece in pieces])
        keys = [key for piece in pieces for key in piece.keys]
        return cls(owners[order], keys, np.concatenate(codes)[order], texts.take(order))

    def only(self, kept: Flags) -> "FieldArrays":
        return FieldArrays(self.owners[kept], self.keys, self.codes[kept], self.texts.filter(kept))

    def matching(self, pattern: str) -> Flags:
        return np.asarray(pc.match_substring_regex(self.texts, pattern))


def number_texts(numbers: pa.Array) -> pa.Array:
    """Do what `number_text` does. Arrow writes the same digits, but at times an exponent."""
    texts, sizes = numbers.cast(pa.string()), np.abs(numbers.to_numpy())
    if (is_extreme := (sizes >= 1e9) | ((sizes < 1e-5) & (sizes > 0))).any():
        written = pa.array(map(number_text, numbers.filter(is_extreme).to_pylist()), pa.string())
        return pc.replace_with_mask(texts, pa.array(is_extreme), written)
    return texts


def column_arrays(batch: pa.RecordBatch) -> Iterator[tuple[str, FieldArrays]]:
    """Yield each column that the batch has, with its values as fields."""
    for column, key in COLUMN_KEYS.items():
        if column in batch.schema.names:
            values, owners = batch[column], np.arange(len(batch))
            if pa.types.is_list(values.type):
                values, owners = values.flatten(), owners.repeat(list_lengths(values))
            values, owners = values.drop_null(), owners[np.asarray(values.is_valid())]
            if column == "ms_level":
                values = pc.binary_join_element_wise("MS", values.cast(pa.string()), "")
            elif pa.types.is_floating(values.type):
                values = number_texts(values)
            yield column, FieldArrays.under(key, owners, values)


def extra_arrays(batch: pa.RecordBatch) -> tuple[FieldArrays, Integers]:
    """Return the extra fields, and the rows of which `extra_fields` may make others."""
    if "extra" not in batch.schema.names:
        nobody = np.empty(0, np.int64)
        return FieldArrays(nobody, [], nobody, pa.array([], pa.string())), nobody
    extra = batch["extra"]
    owners, keys, texts = map_entries(extra)
    encoded = keys.dictionary_encode()
    codes = encoded.indices.to_numpy().astype(np.int64)
    fields = FieldArrays(owners, encoded.dictionary.to_pylist(), codes, texts)
    fields = fields.only(np.asarray(texts.is_valid()) & np.asarray(extra.is_valid())[owners])
    is_comment = np.array([key in COMMENT_KEYS for key in fields.keys], bool)[fields.codes]
    comments, pairs = fields.only(is_comment), np.sort(owners << 32 | codes)
    odd = (
        comments.owners[comments.matching("=")],
        fields.owners[fields.matching(r"\n")],
        pairs[1:][pairs[1:] == pairs[:-1]] >> 32,
    )
    return fields, np.concatenate(odd)


def list_lengths(lists: pa.Array) -> Integers:
    """Count a null as an empty list."""
    return np.asarray(lists.value_lengths().fill_null(0), np.int64)
