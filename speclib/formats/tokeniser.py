"""Compiled tokeniser for peak lines.

It copies the digits of each number out, and leaves their conversion to Arrow, which rounds
correctly: a stored peak is the very double that Python's `float` gives.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from speclib.formats.records import PeakLayout
from speclib.support.arrays import Bytes, Integers, Integers32
from speclib.support.compiled import kernel, step


class Outcome(IntEnum):
    READ = 0
    READ_WITH_DECIMAL_COMMAS = 1
    UNREADABLE = 2
    # `55.1 1,234.5` or `55,1 1234.5`: the comma may be part of a number, or start another.
    AMBIGUOUS_COMMA = 3


class Tokens(NamedTuple):
    """Two Arrow string arrays: m/z and intensity in turn, and one annotation a peak."""

    digits: Bytes
    digit_offsets: Integers32
    annotations: Bytes
    annotation_offsets: Integers32


_END, _NUMBER, _QUOTED, _WORD = range(4)
_NEWLINE, _SPACE, _QUOTE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE = b'\n "+,-.09'
_LOWER_E, _UPPER_E = b"eE"
_IS_DELIMITER = np.isin(np.arange(256), list(b" \t,;:()[]{}"))


@kernel
def tokenise(
    text: Bytes,
    starts: Integers,
    ends: Integers,
    layouts: Integers,
    declared: Integers,
    tokens: Tokens,
    peak_offsets: Integers,
    outcomes: Integers,
    bad_lines: Integers,
) -> None:
    """Tokenise each record's lines, every one of which ends in a newline.

    `declared` is -1 where the count is unknown. An unreadable record gets no peaks.
    """
    for record in range(len(layouts)):
        lines = text[starts[record] : ends[record]]
        layout, first = layouts[record], peak_offsets[record]
        is_free = layout == PeakLayout.FREE
        in_pairs = is_free or layout == PeakLayout.PAIRS
        annotate = layout != PeakLayout.FIRST_TWO_COLUMNS
        may_be_decimal = layout != PeakLayout.PAIRS and _may_hold_decimal_commas(lines)

        # Decimal commas, pairs, columns; if the count fits none of them, pairs again.
        count = bad_line = 0
        outcome = Outcome.READ
        for attempt in range(0 if may_be_decimal else 1, 4):
            outcome, count, bad_line = _read_lines(
                lines, attempt == 0, in_pairs and attempt != 2, annotate, tokens, first
            )
            is_read = outcome == Outcome.READ
            if is_read and (count == declared[record] or not is_free):
                if attempt == 0:
                    outcome = Outcome.READ_WITH_DECIMAL_COMMAS
                break
        peak_offsets[record + 1] = first + count
        outcomes[record] = outcome.value
        bad_lines[record] = bad_line


@step
def starts_with_number(lines: Bytes, at: int) -> bool:
    return _next_token(lines, at, False)[0] == _NUMBER


@step
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _NINE


@step
def _is_decimal_comma(lines: Bytes, at: int) -> bool:
    return bool(
        lines[at] == _COMMA and at > 0 and _is_digit(lines[at - 1]) and _is_digit(lines[at + 1])
    )


@step
def _may_hold_decimal_commas(lines: Bytes) -> bool:
    """Say whether a comma stands between digits, and no number holds a point."""
    found, at = False, 0
    while at < len(lines):
        kind, start, at = _next_token(lines, at, found)
        if kind == _END:
            at += 1
        elif kind != _QUOTED:
            if kind == _NUMBER and _is_decimal_comma(lines, at):
                found = True
            for position in range(start, at):
                if kind == _NUMBER and lines[position] == _POINT:
                    return False
    return found


@step
def _next_token(lines: Bytes, at: int, decimal_commas: bool) -> tuple[int, int, int]:
    """Return a token's kind, start and end. A word runs to the end of its line."""
    while _IS_DELIMITER[lines[at]]:
        at += 1
    start = at
    if lines[at] == _NEWLINE:
        return _END, at, at
    if lines[at] == _QUOTE:
        at += 1
        while lines[at] != _QUOTE and lines[at] != _NEWLINE:
            at += 1
        return _QUOTED, start, at + 1 if lines[at] == _QUOTE else at

    if lines[at] == _PLUS or lines[at] == _MINUS:
        at += 1
    digits, has_point = 0, False
    while True:
        if _is_digit(lines[at]):
            digits += 1
        elif not has_point and (
            lines[at] == _POINT or (decimal_commas and _is_decimal_comma(lines, at))
        ):
            has_point = True
        else:
            break
        at += 1
    if lines[at] == _LOWER_E or lines[at] == _UPPER_E:
        exponent = at + 2 if lines[at + 1] == _PLUS or lines[at + 1] == _MINUS else at + 1
        while _is_digit(lines[exponent]):
            exponent += 1
            at = exponent
    if digits and (_IS_DELIMITER[lines[at]] or lines[at] == _NEWLINE or lines[at] == _QUOTE):
        return _NUMBER, start, at
    while lines[at] != _NEWLINE:
        at += 1
    return _WORD, start, at


@step
def _read_lines(
    lines: Bytes, decimal_commas: bool, in_pairs: bool, annotate: bool, tokens: Tokens, first: int
) -> tuple[Outcome, int, int]:
    """Write one reading of a record. Return its outcome, peak count and first bad line."""
    written, line, at = 2 * first, 0, 0
    while at < len(lines):
        numbers, has_text, ahead = 0, False, at
        while True:
            kind, _, ahead = _next_token(lines, ahead, decimal_commas)
            if kind == _END:
                break
            numbers += kind == _NUMBER
            has_text = True
        wanted = numbers if in_pairs and numbers != 3 else 2
        if has_text and (numbers < 2 or wanted % 2):
            return Outcome.UNREADABLE, 0, line

        taken, comma_after_mz, is_glued_to_mz = 0, False, False
        while True:
            before = at
            kind, start, at = _next_token(lines, at, decimal_commas)
            if kind == _END:
                break
            if kind == _NUMBER and taken < wanted:
                if taken == 1:
                    comma_after_mz = lines[before] == _COMMA
                    is_glued_to_mz = _is_decimal_comma(lines, before)
                taken += 1
                is_glued_on = taken == wanted and _is_decimal_comma(lines, at)
                is_followed = taken == wanted < numbers and lines[at] != _COMMA
                if (is_glued_on and not comma_after_mz) or (is_followed and is_glued_to_mz):
                    return Outcome.AMBIGUOUS_COMMA, 0, line
                _write_number(lines, start, at, tokens, written)
                written += 1
            elif taken == 0:
                return Outcome.UNREADABLE, 0, line
            elif annotate:
                _annotate(lines, start, at, tokens, (written - 1) // 2)
        at += 1
        line += 1
    return Outcome.READ, written // 2 - first, 0


@step
def _write_number(lines: Bytes, start: int, end: int, tokens: Tokens, number: int) -> None:
    target = tokens.digit_offsets[number]
    for at in range(start, end):
        tokens.digits[target + at - start] = _POINT if lines[at] == _COMMA else lines[at]
    tokens.digit_offsets[number + 1] = target + end - start
    if number % 2 == 0:
        tokens.annotation_offsets[number // 2 + 1] = tokens.annotation_offsets[number // 2]


@step
def _annotate(lines: Bytes, start: int, end: int, tokens: Tokens, peak: int) -> None:
    target = tokens.annotation_offsets[peak + 1] + 0
    if target > tokens.annotation_offsets[peak]:
        tokens.annotations[target] = _SPACE
        target += 1
    for at in range(start, end):
        if lines[at] != _QUOTE:
            tokens.annotations[target] = lines[at]
            target += 1
    tokens.annotation_offsets[peak + 1] = target
