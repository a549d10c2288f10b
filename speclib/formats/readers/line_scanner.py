"""Compiled pass that sorts the lines of MSP text into fields, peaks and the rest."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from speclib.formats.tokeniser import starts_with_number
from speclib.support.arrays import Bytes, Integers, Integers32, string_array
from speclib.support.compiled import kernel, step

# In the order in which they stand in a plain record, which holds no other line.
OTHER, FIELD, PEAKS, BLANK = range(4)

_NEWLINE, _SPACE, _TAB, _COLON, _BRACKET, _ZERO, _NINE, _LOWER_A, _LOWER_Z = b"\n \t:(09az"


class ScannedLines(NamedTuple):
    text: bytes
    kinds: Integers
    # Where each line starts, and the end of the text.
    starts: Integers
    # For each field: what stands before and after its first colon.
    keys: pa.Array
    texts: pa.Array


def scan_lines(text: bytes) -> ScannedLines:
    """Scan UTF-8 in which every line ends in a newline."""
    data = np.frombuffer(text, np.uint8)
    count = np.count_nonzero(data == _NEWLINE)
    kinds, starts = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    keys, texts = ((np.empty(len(data), np.uint8), np.zeros(count + 1, np.int32)) for _ in range(2))
    _scan(data, kinds, starts, *keys, *texts)
    fields = int(np.count_nonzero(kinds == FIELD))
    return ScannedLines(
        text, kinds, starts, string_array(*keys, fields), string_array(*texts, fields)
    )


@kernel
def _scan(
    data: Bytes,
    kinds: Integers,
    starts: Integers,
    keys: Bytes,
    key_offsets: Integers32,
    texts: Bytes,
    text_offsets: Integers32,
) -> None:
    at = field = 0
    for line in range(len(kinds)):
        while data[at] == _SPACE or data[at] == _TAB:
            at += 1
        start, first, colon, is_ascii = at, data[at], -1, True
        while data[at] != _NEWLINE:
            if colon < 0 and data[at] == _COLON:
                colon = at
            is_ascii &= data[at] < 128
            at += 1
        if first == _NEWLINE:
            kinds[line] = BLANK
        elif _LOWER_A <= (first | 32) <= _LOWER_Z and colon >= 0:
            kinds[line] = FIELD
            _append(data[start:colon], keys, key_offsets, field)
            _append(data[colon + 1 : at], texts, text_offsets, field)
            field += 1
        elif (_ZERO <= first <= _NINE or first == _BRACKET) and is_ascii:
            kinds[line] = PEAKS if starts_with_number(data, start) else OTHER
        else:
            kinds[line] = OTHER
        at += 1
        starts[line + 1] = at


@step
def _append(piece: Bytes, strings: Bytes, offsets: Integers32, number: int) -> None:
    target = strings[offsets[number] :]
    for at in range(len(piece)):
        target[at] = piece[at]
    offsets[number + 1] = offsets[number] + len(piece)
