"""Decoding a text file into lines, whatever its encoding and line ends."""

import codecs
from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO

from speclib.errors import FormatError

MAX_LINE_BYTES = 1 << 24
_BLOCK_BYTES = 1 << 18


class TextLines:
    """The trimmed lines of a stream. `on_bytes` hears how much of it has been read."""

    def __init__(
        self, stream: IO[bytes], name: str, on_bytes: Callable[[int], None] = lambda size: None
    ) -> None:
        self._stream = stream
        self._name = name
        self._on_bytes = on_bytes
        self._lines_done = 0
        self.first_legacy_line: int | None = None

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(self._blocks_of_lines())

    def _blocks_of_lines(self) -> Iterator[Iterator[str]]:
        pending = b""
        for block in self._blocks():
            pending += block.replace(b"\0", b"")
            # The last two CRs may be the start of one CR CR LF.
            end = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -2)) + 1
            if end:
                yield self._split(pending[:end])
                pending = pending[end:]
            elif len(pending) > MAX_LINE_BYTES:
                raise FormatError(
                    f"{self._name}:{self._lines_done + 1}: the line is longer than "
                    f"{MAX_LINE_BYTES >> 20} MB. Is this a text file?"
                )
        if pending:
            yield self._split(pending if pending.endswith(b"\r") else pending + b"\n")

    def _blocks(self) -> Iterator[bytes]:
        """Yield the stream, with UTF-16 turned into UTF-8."""
        block = self._stream.read(_BLOCK_BYTES)
        encoding = _utf16_encoding(block)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        try:
            while block:
                self._on_bytes(len(block))
                yield decoder.decode(block).encode() if decoder else block
                block = self._stream.read(_BLOCK_BYTES)
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            raise FormatError(
                f"{self._name}: the UTF-16 text is damaged or cut off ({error.reason})."
            ) from error

    def _split(self, whole_lines: bytes) -> Iterator[str]:
        if b"\r" in whole_lines:
            for line_end in (b"\r\r\n", b"\r\n", b"\r"):
                whole_lines = whole_lines.replace(line_end, b"\n")
        # Joined files have byte-order marks inside, and DOS ended files with Ctrl-Z.
        whole_lines = whole_lines.replace(codecs.BOM_UTF8, b"").replace(b"\x1a", b"")
        try:
            lines = whole_lines.decode().split("\n")
        except UnicodeDecodeError:
            numbered = enumerate(whole_lines.split(b"\n"), self._lines_done + 1)
            lines = [self._decode_line(line, number) for number, line in numbered]
        lines.pop()
        self._lines_done += len(lines)
        return map(str.strip, lines)

    def _decode_line(self, line: bytes, number: int) -> str:
        try:
            return line.decode()
        except UnicodeDecodeError:
            self.first_legacy_line = self.first_legacy_line or number
        try:
            return line.decode("cp1252")
        except UnicodeDecodeError:
            return line.decode("latin-1")


def _utf16_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0:512:2], start[1:512:2]
    for encoding, high_bytes, low_bytes in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high_bytes.count(0) > len(high_bytes) // 2 and low_bytes.count(0) <= len(low_bytes) // 8:
            return encoding
    return None
