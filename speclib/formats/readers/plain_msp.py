"""The fast path of the MSP reader: plain records go from text to Arrow a block at a time.

A record is plain if it is fields and then peaks, states each column once, and gives nothing to
note. Any other line is left to the reader in msp.py, which also defines what the result must be.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.chemistry.adducts import mode_of_adduct
from speclib.files import limits
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields import values
from speclib.formats.fields.columns import MODE_HINTS, ReadOptions
from speclib.formats.fields.field import FIELD_IN_SYNONYM, TEXT_COLUMNS, read_value
from speclib.formats.fields.keys import (
    COMMENT_KEYS,
    EXPORT_KEYS,
    ORIGINALS_KEY,
    Key,
    is_plain_key,
    look_up,
)
from speclib.formats.fields.kinds import names_ionization
from speclib.formats.packing import packed_in
from speclib.formats.peaks import read_plain_peaks
from speclib.formats.readers.line_scanner import BLANK, FIELD, PEAKS, ScannedLines, scan_lines
from speclib.support.arrays import Flags, Integers, list_array, offsets_from
from speclib_schema import tables

# Each key costs a pass over the block, and a library has some dozens.
_MOST_KEYS = 1000

_cached_value = functools.lru_cache(maxsize=4096)(read_value)


class PlainRecords(NamedTuple):
    batch: SpectrumBatch
    # The rest of the block: pieces of text, each with the number of its first line.
    remainder: list[tuple[int, str]]


def read_plain_records(text: str, first_line: int, file: str, options: ReadOptions) -> PlainRecords:
    lines = scan_lines(f"{text}\n".encode())
    encoded = lines.keys.dictionary_encode()
    key_texts, key_codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    keys = [look_up(each.rstrip()) for each in key_texts]
    is_name = np.array([key.bare == "name" for key in keys], bool)[key_codes]
    starts, stretch_of_line = _stretches(lines.kinds, is_name)

    block = _Block(_have_plain_shape(lines.kinds, starts, stretch_of_line), options)
    owners = stretch_of_line[lines.kinds == FIELD]
    block.reject(owners[key_codes >= _MOST_KEYS])
    block.reject(np.flatnonzero(np.bincount(owners) > limits.FIELDS))
    block.reject(owners[~np.array(list(map(is_plain_key, key_texts)), bool)[key_codes]])
    texts = pc.utf8_trim_whitespace(lines.texts)
    columns = block.read_fields(*_with_originals_unpacked(owners, keys, key_codes, texts))
    peaks = _read_peaks(block, lines, stretch_of_line, columns["num_peaks"])
    columns |= {name: peaks[name] for name in tables.PEAK_COLUMNS}

    spectra = pa.record_batch(columns, schema=tables.SPECTRUM).filter(block.is_plain)
    record_lines = (starts[:-1][block.is_plain] + first_line).tolist()
    bounds = lines.starts[starts].tolist()
    # With its final newline, a stretch ends in a blank line, as the last one must not.
    bounds[-1] -= 1
    remainder = [
        (first_line + int(starts[at]), lines.text[bounds[at] : bounds[at + 1]].decode())
        for at in np.flatnonzero(~block.is_plain).tolist()
    ]
    return PlainRecords(SpectrumBatch(spectra, [file] * len(spectra), record_lines), remainder)


def _with_originals_unpacked(
    owners: Integers, keys: list[Key], codes: Integers, texts: pa.Array
) -> tuple[Integers, list[Key], Integers, pa.Array]:
    """Move the `stated_*` that an export packed to the end of their record, as fields."""
    packed = np.flatnonzero(np.array([key.lower == ORIGINALS_KEY for key in keys], bool)[codes])
    added = [
        (at, key, value)
        for at, text in zip(packed.tolist(), texts.take(packed).to_pylist(), strict=True)
        if len(content := packed_in(ORIGINALS_KEY, text)) <= limits.STATEMENTS
        for key, value in content.items()
    ]
    if not added:
        return owners, keys, codes, texts
    places, key_texts, values_of_keys = map(list, zip(*added, strict=True))
    new_keys = pa.array(key_texts).dictionary_encode()
    owners = np.concatenate([owners, owners[places]])
    order = np.argsort(owners, kind="stable")
    order = order[~np.isin(order, places)]
    return (
        owners[order],
        keys + [look_up(key) for key in new_keys.dictionary.to_pylist()],
        np.concatenate([codes, len(keys) + new_keys.indices.to_numpy()])[order],
        pa.concat_arrays([texts, pa.array(values_of_keys, texts.type)]).take(order),
    )


def _stretches(kinds: Integers, is_name: Flags) -> tuple[Integers, Integers]:
    """Cut the lines where a record is sure to start: after peaks, at a blank line or a name."""
    filled = np.flatnonzero(kinds != BLANK)
    names = np.zeros(len(kinds), bool)
    names[kinds == FIELD] = is_name
    line, before = filled[1:], filled[:-1]
    opens = (kinds[line] == FIELD) & (kinds[before] == PEAKS) & ((line > before + 1) | names[line])
    starts = np.concatenate(([0], line[opens], [len(kinds)]))
    return starts, np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def _have_plain_shape(kinds: Integers, starts: Integers, stretch_of_line: Integers) -> Flags:
    """Fields, peaks and blank lines, in that order. The first and last stretch may be partial."""
    is_plain = np.ones(len(starts) - 1, bool)
    is_plain[[0, -1]] = False
    steps_back = (kinds[1:] < kinds[:-1]) & (stretch_of_line[1:] == stretch_of_line[:-1])
    is_plain[stretch_of_line[1:][steps_back]] = False
    return is_plain


def _read_peaks(
    block: "_Block", lines: ScannedLines, stretch_of_line: Integers, declared: pa.Array
) -> pa.RecordBatch:
    peak_lines = np.flatnonzero((lines.kinds == PEAKS) & block.is_plain[stretch_of_line])
    cuts = np.searchsorted(stretch_of_line[peak_lines], np.arange(len(block.is_plain) + 1))
    first = np.append(peak_lines, 0)[cuts[:-1]]
    spans = lines.starts[first], lines.starts[first + np.diff(cuts)]
    counts = declared.fill_null(-1).to_numpy().astype(np.int64)
    peaks, are_plain = read_plain_peaks(lines.text, *spans, counts)
    block.is_plain &= are_plain
    return peaks


def _matches(texts: pa.Array, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(texts, pattern))


def _is_missing(texts: pa.Array) -> Flags:
    return np.asarray(pc.is_in(pc.utf8_lower(texts), pa.array(values.MISSING_TEXTS)))


class _Block:
    """Reads fields with a row for every stretch, and marks those that prove not to be plain."""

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
