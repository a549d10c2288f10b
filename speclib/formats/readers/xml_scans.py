"""The scans of mzML and mzXML, as pyteomics reads them, within the limits."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from types import SimpleNamespace
from typing import IO, Any, NamedTuple

import numpy as np

from speclib.files import limits
from speclib.files.xml_stream import XmlStream
from speclib.support.arrays import Floats
from speclib.support.errors import FormatError, excerpt

_ZLIB = "zlib compression"
# The element of a scan, and the attribute that names it.
_SCANS = {"mzML": ("spectrum", "id"), "mzXML": ("scan", "num")}


class UnreadableScanError(Exception):
    """The message lacks its subject, as in "is packed with ..."."""


class Scan(NamedTuple):
    fields: dict[str, Any]
    line: int | None

    def points(self, most: int) -> tuple[Floats, Floats]:
        """Decode m/z and intensity."""
        mz, intensity = (self._array(name, most) for name in ("m/z array", "intensity array"))
        stated = self.fields.get("defaultArrayLength", self.fields.get("peaksCount", len(mz)))
        for values in (mz, intensity):
            if str(stated) != str(len(values)):
                raise UnreadableScanError(f"declares {stated} points but has {len(values)}")
        return mz, intensity

    def _array(self, name: str, most: int) -> Floats:
        # Terms that pyteomics does not know stay among the fields.
        packings = [key for key in self.fields if key.endswith(" compression")]
        array = self.fields.get(name)
        if array is None or not hasattr(array, "dtype") or not array.data:
            return np.empty(0)
        if odd := {*packings, array.compression} - {None, "no compression", _ZLIB}:
            raise UnreadableScanError(f"is packed with {excerpt(min(odd))}; convert it without")
        if array.dtype is None:
            raise UnreadableScanError("does not say what type of number it holds")
        too_many = UnreadableScanError(
            f"has more than {most:,} points, the most that speclib reads"
        )

        def inflate(packed: bytes) -> bytes:
            inflater, size = zlib.decompressobj(), most * np.dtype(array.dtype).itemsize
            content = inflater.decompress(packed, size + 1)
            if len(content) > size:
                raise too_many
            if not inflater.eof:
                raise zlib.error("it is cut off")
            return content

        array.source.compression_type_map = array.source.compression_type_map | {_ZLIB: inflate}
        try:
            values = array.decode()
        except (zlib.error, ValueError, AttributeError) as error:
            raise UnreadableScanError(f"has an array that cannot be decoded ({error})") from error
        if len(values) > most:
            raise too_many
        with np.errstate(invalid="ignore"):
            return np.asarray(values, np.float64)


def read_scans(stream: IO[bytes], file: str, file_format: str) -> Iterator[Scan]:
    from lxml import etree
    from pyteomics import mzml, mzxml
    from pyteomics.auxiliary import PyteomicsError

    lines = _Survey(file, *_SCANS[file_format]).run(stream)
    stream.seek(0)
    # Given no vocabulary, pyteomics downloads one. It needs it only to tell text from numbers.
    vocabulary: dict[str, Any] = defaultdict(lambda: SimpleNamespace(name=None, relationship=()))
    # The points of one long spectrum can exceed lxml's usual limit for a text node.
    options = {"use_index": False, "read_schema": False, "huge_tree": True, "decode_binary": False}
    try:
        if file_format == "mzML":
            reader = mzml.MzML(stream, cv=vocabulary, **options)
        else:
            reader = mzxml.MzXML(stream, **options)
        with reader as scans:
            for scan in scans:
                yield Scan(scan, lines.get(scan.get("id")))
    except etree.XMLSyntaxError as error:
        raise FormatError(
            f"{file}:{error.lineno}: the {file_format} is damaged or cut off ({error.msg})."
        ) from error
    except (
        PyteomicsError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
    ) as error:
        raise FormatError(
            f"{file}: a scan of the {file_format} cannot be decoded ({error})."
        ) from error


class _Survey:
    """A first pass, which refuses what lxml would hold without limit."""

    def __init__(self, file: str, scan_tag: str, id_attribute: str) -> None:
        self._xml = XmlStream(file)
        self._scan_tag, self._id_attribute = scan_tag, id_attribute
        self._lines: dict[str | None, int] = {}
        self._groups: set[str | None] = set()
        self._open: list[str] = []
        # What lxml holds at once: an outermost scan or group, or else one element's text.
        self._held_depth = self._held_elements = self._held_from = 0
        self._held_line = 1

    def run(self, stream: IO[bytes]) -> dict[str | None, int]:
        """Return the line of each scan, by its id."""
        xml = self._xml
        xml.parser.StartElementHandler, xml.parser.EndElementHandler = self._start, self._end
        for _ in xml.blocks(stream, lambda size: None):
            if xml.bytes_since(self._held_from) > limits.SCAN_BYTES:
                raise self._past_limit(limits.SCAN_BYTES)
        return self._lines

    def _past_limit(self, most: int, unit: str = "") -> FormatError:
        return limits.LimitError.of(self._xml.place(self._held_line), "the element", most, unit)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        xml, tag = self._xml, name.rpartition(":")[2]
        self._open.append(tag)
        if len(self._open) > limits.XML_DEPTH:
            raise xml.too_deep()
        if not self._held_depth:
            self._held_from, self._held_line = (
                xml.parser.CurrentByteIndex,
                xml.parser.CurrentLineNumber,
            )
            self._held_elements = 0
            if tag in (self._scan_tag, "referenceableParamGroup"):
                self._held_depth = len(self._open)
        self._held_elements += 1
        if self._held_elements > limits.FIELDS:
            raise self._past_limit(limits.FIELDS, "parts")
        if tag == self._scan_tag:
            self._lines[attributes.get(self._id_attribute)] = xml.line()
        elif tag.startswith("referenceableParamGroup"):
            self._check_group(tag, attributes)

    def _end(self, name: str) -> None:
        if len(self._open) == self._held_depth:
            self._held_depth = 0
        self._open.pop()

    def _check_group(self, tag: str, attributes: dict[str, str]) -> None:
        place, most = self._xml.place(), limits.XML_PARAMETER_GROUPS
        if tag == "referenceableParamGroup":
            self._groups.add(attributes.get("id"))
            if len(self._groups) > most:
                raise limits.LimitError.of(place, "the file", most, "groups of parameters")
        elif tag == "referenceableParamGroupRef":
            if "referenceableParamGroup" in self._open:
                raise FormatError(f"{place}: a group of parameters cannot refer to another.")
            if (group := attributes.get("ref")) not in self._groups:
                raise FormatError(f"{place}: there is no group of parameters called {group!r}.")
