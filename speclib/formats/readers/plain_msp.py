"""The fast path of the MSP reader: plain records go from text to Arrow a block at a time.

A record is plain if it is fields and then peaks, states each column once, and gives nothing to
note. Any other line is left to the reader in msp.py, which also defines what the result must be.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.files import limits
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.columns import ReadOptions
from speclib.formats.fields.keys import (
    ORIGINALS_KEY,
    Key,
    is_plain_key,
    look_up,
)
from speclib.formats.fields.plain import PlainFields
from speclib.formats.packing import packed_in
from speclib.formats.peaks import read_plain_peaks
from speclib.formats.readers.line_scanner import BLANK, FIELD, PEAKS, ScannedLines, scan_lines
from speclib.support.arrays import Flags, Integers
from speclib_schema import tables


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

    block = PlainFields(_have_plain_shape(lines.kinds, starts, stretch_of_line), options)
    owners = stretch_of_line[lines.kinds == FIELD]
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
    block: PlainFields, lines: ScannedLines, stretch_of_line: Integers, declared: pa.Array
) -> pa.RecordBatch:
    peak_lines = np.flatnonzero((lines.kinds == PEAKS) & block.is_plain[stretch_of_line])
    cuts = np.searchsorted(stretch_of_line[peak_lines], np.arange(len(block.is_plain) + 1))
    first = np.append(peak_lines, 0)[cuts[:-1]]
    spans = lines.starts[first], lines.starts[first + np.diff(cuts)]
    counts = declared.fill_null(-1).to_numpy().astype(np.int64)
    peaks, are_plain = read_plain_peaks(lines.text, *spans, counts)
    block.is_plain &= are_plain
    return peaks
