"""Reading the fields of many records at once, where columns.py would have nothing to decide."""

import functools
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.chemistry.adducts import mode_of_adduct
from speclib.files import limits
from speclib.formats.fields import values
from speclib.formats.fields.columns import MODE_HINTS, ReadOptions
from speclib.formats.fields.field import FIELD_IN_SYNONYM, TEXT_COLUMNS, read_value
from speclib.formats.fields.keys import (
    COMMENT_KEYS,
    EXPORT_KEYS,
    Key,
)
from speclib.formats.fields.kinds import names_ionization
from speclib.support.arrays import Flags, Integers, list_array, offsets_from
from speclib_schema import tables

# Each key costs a pass over the block, and a library has some dozens.
_MOST_KEYS = 1000

_cached_value = functools.lru_cache(maxsize=4096)(read_value)


def _matches(texts: pa.Array, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(texts, pattern))


def _is_missing(texts: pa.Array) -> Flags:
    return np.asarray(pc.is_in(pc.utf8_lower(texts), pa.array(values.MISSING_TEXTS)))


class PlainFields:
    """Reads fields with a row for every record, and marks those that prove not to be plain."""

    def __init__(self, is_plain: Flags, options: ReadOptions) -> None:
        self.is_plain = is_plain
        self._options = options

    def reject(self, rows: Any) -> None:
        self.is_plain[rows] = False

    def read_fields(
        self, owners: Integers, keys: list[Key], codes: Integers, texts: pa.Array
    ) -> dict[str, pa.Array]:
        def having(test: Any) -> Flags:
            return np.array([test(key) for key in keys], bool)[codes]

        self.reject(owners[codes >= _MOST_KEYS])
        self.reject(np.flatnonzero(np.bincount(owners) > limits.FIELDS))
        self.reject(owners[np.asarray(pc.match_substring(pc.ascii_lower(texts), "nist#"))])
        self.reject(owners[having(lambda key: key.lower in EXPORT_KEYS)])
        if self._options.parse_comments:
            comments = having(lambda key: key.lower in COMMENT_KEYS)
            self.reject(owners[comments][_matches(texts.filter(comments), "=")])
        is_synonym = having(lambda key: key.column == "synonyms")
        targets = pa.array([key.column or f":{key.lower}" for key in keys], pa.string())
        # An export repeats RetentionTime as RT.
        follows = having(lambda key: key.bare == "retentiontime")[:-1] & (owners[:-1] == owners[1:])
        echoes = np.flatnonzero(follows & having(lambda key: key.bare == "rt")[1:]) + 1
        is_single = ~is_synonym
        is_single[echoes[np.asarray(pc.equal(texts.take(echoes), texts.take(echoes - 1)))]] = False
        self._reject_repeats(owners[is_single], targets.take(codes[is_single]))

        columns = {each.name: pa.nulls(len(self.is_plain), each.type) for each in tables.SPECTRUM}
        is_usable = self.is_plain[owners] & np.asarray(pc.not_equal(texts, ""))
        for code, key in enumerate(keys[:_MOST_KEYS]):
            if key.column not in (None, "synonyms"):
                at = np.flatnonzero((codes == code) & is_usable)
                spread = self._spread(self._values(key, texts.take(at), owners[at]), owners[at])
                columns[key.column] = pc.coalesce(columns[key.column], spread)
        self.reject(np.asarray(columns["name"].is_null()))
        at = np.flatnonzero(having(lambda key: key.column == "precursor_mz") & is_usable)
        # From MS3 on, a comma may part two precursors.
        with_comma = owners[at][np.asarray(pc.match_substring(texts.take(at), ","))]
        self.reject(with_comma[columns["ms_level"].fill_null(0).to_numpy()[with_comma] > 2])

        at = np.flatnonzero(is_synonym & is_usable)
        columns["synonyms"] = self._synonyms(texts.take(at), owners[at], columns["name"])
        at = np.flatnonzero(having(lambda key: key.column is None) & is_usable)
        extra_keys = pa.array([key.lower for key in keys], pa.string()).take(codes[at])
        offsets = self._offsets(owners[at]).astype(np.int32)
        columns["extra"] = pa.MapArray.from_arrays(offsets, extra_keys, texts.take(at))
        hinted = owners[having(lambda key: key.lower in MODE_HINTS)]
        columns["ion_mode"] = self._ion_modes(columns["ion_mode"], columns["adduct"], hinted)
        return columns

    def _values(self, key: Key, texts: pa.Array, owners: Integers) -> pa.Array:
        if key.column == "name":
            return texts
        if key.column == "splash":
            self.reject(owners[~_matches(texts, f"^{values.SPLASH.pattern}$")])
            return texts
        if key.column in TEXT_COLUMNS:
            return pc.if_else(_is_missing(texts), None, texts)
        encoded, in_seconds = texts.dictionary_encode(), self._options.rt_unit == "s"
        readings = [_cached_value(key, text, in_seconds) for text in encoded.dictionary.to_pylist()]
        is_odd = np.array([each is None or each.is_partial for each in readings], bool)
        if key.column == "ion_mode":
            is_odd |= np.array(list(map(names_ionization, encoded.dictionary.to_pylist())), bool)
        self.reject(owners[is_odd[encoded.indices.to_numpy()]])
        kind = tables.SPECTRUM.field(key.column).type
        return pa.array([each and each.value for each in readings], kind).take(encoded.indices)

    def _synonyms(self, texts: pa.Array, owners: Integers, names: pa.Array) -> pa.Array:
        self.reject(owners[_matches(texts, f"^(?:{FIELD_IN_SYNONYM})")])
        self._reject_repeats(owners, texts)
        is_name = np.asarray(pc.equal(texts, names.take(owners)).fill_null(False))
        kept = ~(is_name | _is_missing(texts))
        return list_array(self._offsets(owners[kept]), texts.filter(kept))

    def _ion_modes(self, stated: pa.Array, adducts: pa.Array, hinted: Integers) -> pa.Array:
        encoded = adducts.dictionary_encode()
        modes = pa.array(map(mode_of_adduct, encoded.dictionary.to_pylist()), pa.string())
        of_adducts = modes.take(encoded.indices)
        self.reject(np.asarray(pc.not_equal(stated, of_adducts).fill_null(False)))
        settled = pc.coalesce(stated, of_adducts)
        self.reject(hinted[np.asarray(settled.is_null())[hinted]])
        return settled

    def _reject_repeats(self, owners: Integers, texts: pa.Array) -> None:
        pairs = np.sort(owners << 32 | texts.dictionary_encode().indices.to_numpy())
        self.reject(pairs[1:][pairs[1:] == pairs[:-1]] >> 32)

    def _spread(self, found: pa.Array, owners: Integers) -> pa.Array:
        """Put values at the rows of their owners, and null elsewhere."""
        positions = np.full(len(self.is_plain), -1)
        positions[owners] = np.arange(len(owners))
        return found.take(pa.array(positions, mask=positions < 0))

    def _offsets(self, owners: Integers) -> Integers:
        return offsets_from(np.bincount(owners, minlength=len(self.is_plain)))
