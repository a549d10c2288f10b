"""Reading the values of a JSON array, or of JSON Lines, one at a time.

Python's own decoder does the parsing. Unlike the streaming libraries, it takes the NaN that Python
programs write, and tells where each value starts, so a damaged one can be named and passed over.
"""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from speclib.files import limits
from speclib.support.errors import FormatError

# Numbers stay the texts that were written.
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)

# What people leave around JSON: a line of remark, or a code fence.
REMARK = r"(?://|#|```)[^\n]*+"
_BETWEEN_VALUES = re.compile(r"[\s,\[\]]*+")
_REMARK = re.compile(REMARK)
_UNSTORABLE = re.compile(r"\\u(?:[dD][89a-fA-F]|0000)")
# No unfinished literal or escape is longer.
_LONGEST_TOKEN = 16
_MOST_INDENT = 80


class Value(NamedTuple):
    line: int
    content: Any = None
    # Why there is no content.
    damage: str = ""
    is_cut_off: bool = False


def json_values(pieces: Iterator[str], file: str) -> Iterator[Value]:
    return _Stream(pieces, file).values()


class _Stream:
    def __init__(self, pieces: Iterator[str], file: str) -> None:
        self._pieces, self._file = pieces, file
        self._text, self._at, self._line = "\n", 0, 0

    def values(self) -> Iterator[Value]:
        open_arrays = 0
        while True:
            gap = _BETWEEN_VALUES.match(self._text, self._at)
            assert gap is not None
            open_arrays += gap[0].count("[") - gap[0].count("]")
            self._move_to(gap.end())
            # Two characters may be the start of a fence.
            if len(self._text) - self._at < 3 and self._read_on():
                continue
            if remark := _REMARK.match(self._text, self._at):
                self._check_size(remark.end())
                if remark.end() < len(self._text) or not self._read_on():
                    self._move_to(remark.end())
            elif self._at < len(self._text):
                value = self._value()
                yield value
                open_arrays = 0 if value.damage else open_arrays
            else:
                break
        if open_arrays > 0:
            yield Value(self._line, None, "the file is cut off before its last ]", True)

    def _move_to(self, place: int) -> None:
        self._line += self._text.count("\n", self._at, place)
        self._at = place

    def _read_on(self) -> bool:
        """Add a piece, and drop what was read but for the indent before it."""
        piece = next(self._pieces, None)
        if piece is not None:
            kept = max(self._at - _MOST_INDENT, 0)
            self._text, self._at = self._text[kept:] + piece, self._at - kept
        return piece is not None

    def _value(self) -> Value:
        line = self._line
        while True:
            try:
                content, end = DECODER.raw_decode(self._text, self._at)
                self._check_size(end)
                if _UNSTORABLE.search(self._text, self._at, end):
                    content = _storable(content)
            except RecursionError:
                return self._pass_over("the JSON is nested too deeply")
            except json.JSONDecodeError as error:
                is_open = error.pos > len(self._text) - _LONGEST_TOKEN or "Unterm" in error.msg
                if is_open:
                    self._check_size(len(self._text))
                    if self._read_on():
                        continue
                if is_open and not self._text.startswith(("}", "]"), error.pos):
                    self._move_to(len(self._text))
                    return Value(line, None, "the file is cut off within it", True)
                where = line + self._text.count("\n", self._at, error.pos)
                cause = error.msg.removesuffix(" at")
                return self._pass_over(f"the JSON is not valid on line {where} ({cause})")
            else:
                self._move_to(end)
                return Value(line, content)

    def _check_size(self, end: int) -> None:
        if end - self._at > limits.LINE_BYTES:
            place = f"{self._file}:{self._line}"
            raise limits.LimitError.of(place, "the JSON value", limits.LINE_BYTES)

    def _pass_over(self, damage: str) -> Value:
        """Go to the next object that starts a line with the same indent."""
        line, before = self._line, self._text[max(self._at - _MOST_INDENT, 0) : self._at]
        indent = re.search(r"\n[ \t]*\Z", before)
        if indent is None:
            raise FormatError(f"{self._file}:{line}: {damage}.")
        while (found := self._text.find(indent[0] + "{", self._at)) < 0:
            self._move_to(max(len(self._text) - _MOST_INDENT, self._at))
            if not self._read_on():
                found = len(self._text)
                break
        self._move_to(found)
        return Value(line, None, damage)


def _storable(content: Any) -> Any:
    """Drop NULs and replace halves of surrogate pairs, which JSON can spell but text cannot."""
    text = json.dumps(content, ensure_ascii=False).encode(errors="replace").decode()
    return DECODER.decode(re.sub(r"\\u0000|(\\.)", r"\1", text))
