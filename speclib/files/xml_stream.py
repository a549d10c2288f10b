"""Feeding a stream to expat, in any encoding, with no entity or external reference followed."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import IO, Any
from xml.parsers import expat

from speclib.files import limits
from speclib.support.errors import FormatError

_BLOCK_BYTES = 1 << 20
_DECLARED = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.:-]+)")
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_CUT_OFF = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
    )
}


def _encoding_of(start: bytes) -> str:
    """Editors change the encoding and leave the declaration, so the first bytes overrule it."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    declared = _DECLARED.match(start)
    name = declared[1].decode() if declared else "utf-8"
    return "utf-8" if name.lower().startswith(("utf-16", "utf-32")) else name


def is_xml(start: bytes) -> bool:
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "latin-1")
    return start.decode(marked, "replace").lstrip().startswith("<")


class XmlStream:
    """Set the handlers of `parser`, then iterate `blocks()`, which pauses after each block."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._check_doctype
        self._bytes_fed = self._parsed_to = self._blank_lines = 0

    def line(self, in_parser: int | None = None) -> int:
        return (in_parser or self.parser.CurrentLineNumber) + self._blank_lines

    def place(self, line: int | None = None) -> str:
        return f"{self.name}:{self.line(line)}"

    def too_deep(self) -> FormatError:
        return limits.LimitError.of(self.place(), "the XML", limits.XML_DEPTH, "levels")

    def bytes_since(self, byte_index: int) -> int:
        # On Windows, the parser's index has 32 bits.
        return (self._bytes_fed - byte_index) % 2**32

    def _check_tag(self, block_size: int) -> None:
        self._bytes_fed += block_size
        # Newer versions of expat put off parsing a long tag, and may then give no index.
        if self.parser.CurrentByteIndex != -1:
            self._parsed_to = self.parser.CurrentByteIndex
        if self.bytes_since(self._parsed_to) > limits.XML_TAG_BYTES:
            raise limits.LimitError.of(self.place(), "the tag", limits.XML_TAG_BYTES)

    def _check_doctype(self, name: str, system: Any, public: Any, has_subset: bool) -> None:
        if system or public or has_subset:
            raise FormatError(
                f"{self.place()}: the DOCTYPE declares entities or names an external file, and "
                "speclib follows neither. Remove it."
            )

    def blocks(self, stream: IO[bytes], on_bytes: Callable[[int], None]) -> Iterator[None]:
        try:
            for number, block in enumerate(self._in_utf8(stream, on_bytes)):
                if number == 0:
                    content = block.lstrip()
                    self._blank_lines = block.count(b"\n", 0, len(block) - len(content))
                    block = content
                self.parser.Parse(block, False)
                self._check_tag(len(block))
                yield
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            problem = "is cut off" if error.code in _CUT_OFF else "is not valid XML"
            reason = expat.ErrorString(error.code)
            if "invalid token" in reason:
                reason = "a character is not allowed here, or not in the declared encoding"
            raise FormatError(
                f"{self.place(error.lineno)}: the file {problem} ({reason})."
            ) from None
        except EOFError:
            raise FormatError(f"{self.place()}: the compressed file is cut off.") from None

    def _in_utf8(self, stream: IO[bytes], on_bytes: Callable[[int], None]) -> Iterator[bytes]:
        block = stream.read(4096)
        encoding = _encoding_of(block)
        try:
            b"<".decode(encoding, "ignore")  # Refuses codecs that are not for text.
            is_utf8 = codecs.lookup(encoding).name == "utf-8"
        except (LookupError, UnicodeError):
            raise FormatError(f"{self.name}:1: the encoding {encoding!r} is unknown.") from None
        decoder = codecs.getincrementaldecoder(encoding)()
        while block:
            on_bytes(len(block))
            try:
                yield block if is_utf8 else decoder.decode(block).encode()
            except UnicodeError as error:
                at = getattr(error, "start", 0)
                line = self.parser.CurrentLineNumber + block.count(b"\n", 0, at)
                raise FormatError(f"{self.place(line)}: the text is not {encoding}.") from None
            # Unlike read, read1 hands over what precedes the break in a truncated gzip file.
            block = getattr(stream, "read1", stream.read)(_BLOCK_BYTES)
