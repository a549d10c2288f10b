"""Decoding a text file into lines, whatever its encoding and line ends."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import IO

from speclib.files import limits
from speclib.support.errors import FormatError

BLOCK_BYTES = 1 << 21
_PEAK_LINE = r"(?:\( *+)?+[0-9]++(?:\.[0-9]*+)?+[ \t,;:].*+"
_PEAK_RUN = re.compile(rf"\n({_PEAK_LINE}(?:\n{_PEAK_LINE}(?=\n))*+)\n")
# UTF-32 has three NULs in a row. More are padding, or a stretch that a crash left unwritten.
_NULS = re.compile(rb"\0{4,}")
_GAP_BEFORE_NUMBER = re.compile(rb"(?<=[^\n\x1a])\x1a++(?=[ \t]*+[-+,eE]{0,2}[0-9.])")
_UNFINISHED = b"\r\x1a" + bytes(range(128, 256))


class TextLines:
    """The trimmed lines of a stream. `on_bytes` is called with the size of each block read."""

    def __init__(
        self, stream: IO[bytes], name: str, on_bytes: Callable[[int], None] = lambda size: None
    ) -> None:
        self._stream = stream
        self._name = name
        self._on_bytes = on_bytes
        self._lines_done = 0
        self.first_legacy_line: int | None = None

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(_trimmed_lines, self._texts()))

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Yield whole lines, joined by LF and not trimmed, with the number of the first."""
        first = 1
        for text in self._texts():
            yield first, text
            first = self._lines_done + 1

    def whole(self, what: str, most_bytes: int) -> str:
        """Return all lines as `blocks` gives them. `what` is the file, in the words of an error."""
        texts, size = [], 0
        for text in self._texts():
            texts.append(text)
            if (size := size + len(text)) > most_bytes:
                raise limits.LimitError.of(f"{self._name}:{self._lines_done}", what, most_bytes)
        return "\n".join(texts)

    def pieces(self) -> Iterator[str]:
        """Yield the text in pieces that may end within a line, so that no line is too long."""
        pending = b""
        for block in chain(self._without_nuls(), [None]):
            pending += block or b""
            # Neither a character nor a line end may be split, nor a gap from its number.
            end = len(pending) if block is None else len(pending.rstrip(_UNFINISHED))
            if len(pending) - end > limits.LINE_BYTES:
                raise limits.LimitError.of(self._place(), "the value", limits.LINE_BYTES)
            if end:
                yield self._decode(bytearray(pending[:end] + b" \n"))[:-1]
                self._lines_done -= 1
                pending = pending[end:]

    def _place(self) -> str:
        return f"{self._name}:{self._lines_done + 1}"

    def _without_nuls(self) -> Iterator[bytes]:
        for block in self._chunks():
            yield _NULS.sub(b"\x1a", block).replace(b"\0", b"") if b"\0" in block else block

    def _texts(self) -> Iterator[str]:
        pending = bytearray()
        for block in self._without_nuls():
            pending += block
            if len(pending) > limits.LINE_BYTES:
                self._check_first_line(pending)
            # CRs before an LF are part of its line end, so the last CRs wait for the next block.
            new = max(len(pending) - len(block) - 3, 0)
            end = max(pending.rfind(b"\n", new), pending.rfind(b"\r", new, -3)) + 1
            if end:
                yield self._decode(pending[:end])
                pending = pending[end:]
        if pending:
            yield self._decode(pending if pending.endswith(b"\r") else pending + b"\n")

    def _check_first_line(self, pending: bytearray) -> None:
        """Only the first line can be too long, since the others lie within one block."""
        if all(pending.find(end, 0, limits.LINE_BYTES + 1) < 0 for end in (b"\n", b"\r")):
            raise limits.LimitError(
                f"{self._place()}: the line is longer than "
                f"{limits.LINE_BYTES // limits.MB} MB. Is this a text file?"
            )

    def _chunks(self) -> Iterator[bytes]:
        """Yield the stream, with UTF-16 turned into UTF-8."""
        block = self._stream.read(BLOCK_BYTES)
        encoding = _utf16_encoding(block)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        try:
            while block:
                self._on_bytes(len(block))
                yield decoder.decode(block).encode() if decoder else block
                block = self._stream.read(BLOCK_BYTES)
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            raise FormatError(
                f"{self._name}: the UTF-16 text is damaged or cut off ({error.reason})."
            ) from error

    def _decode(self, whole_lines: bytearray) -> str:
        if b"\r" in whole_lines:
            for line_end in (b"\r\r\n", b"\r\n", b"\r"):
                whole_lines = whole_lines.replace(line_end, b"\n")
        # Joined files have byte-order marks inside.
        if codecs.BOM_UTF8[:1] in whole_lines:
            whole_lines = whole_lines.replace(codecs.BOM_UTF8, b"")
        # DOS ended files with Ctrl-Z. Closing a gap within a line could make one number of two.
        if b"\x1a" in whole_lines:
            whole_lines = bytearray(_GAP_BEFORE_NUMBER.sub(b"?", whole_lines).replace(b"\x1a", b""))
        try:
            text = whole_lines.decode()
        except UnicodeDecodeError:
            numbered = enumerate(whole_lines.split(b"\n"), self._lines_done + 1)
            text = "\n".join(self._decode_line(line, number) for number, line in numbered)
        self._lines_done += text.count("\n")
        return text[:-1]

    def _decode_line(self, line: bytearray, number: int) -> str:
        try:
            return line.decode()
        except UnicodeDecodeError:
            self.first_legacy_line = self.first_legacy_line or number
        try:
            return line.decode("cp1252")
        except UnicodeDecodeError:
            return line.decode("latin-1")


def numbered_lines(blocks: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Yield trimmed lines with their numbers, but a run of plain peak lines as one.

    Most lines of a library are peaks, and so they never pass through Python one by one.
    """

    def pieces() -> Iterator[Iterable[tuple[int, str]]]:
        for number, text in blocks:
            for place, piece in enumerate(_PEAK_RUN.split(text)):
                yield ((number, piece),) if place % 2 else enumerate(_trimmed_lines(piece), number)
                number += piece.count("\n") + 1

    return chain.from_iterable(pieces())


def opening_text(start: bytes) -> str:
    """Decode a file's first bytes well enough to tell its format."""
    text = start.decode(_utf16_encoding(start) or "utf-8", "replace")
    return text.replace("\0", "").replace("\ufeff", "").replace("\r", "\n")


def _trimmed_lines(text: str) -> Iterator[str]:
    return map(str.strip, text.split("\n"))


def _utf16_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0:512:2], start[1:512:2]
    for encoding, high_bytes, low_bytes in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high_bytes.count(0) > len(high_bytes) // 2 and low_bytes.count(0) <= len(low_bytes) // 8:
            return encoding
    return None
