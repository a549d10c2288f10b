"""Reading the scans of mzML and mzXML in one pass, with one scan's elements in memory at a time."""

import math
import re
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element

from speclib.files import limits
from speclib.files.time_units import seconds_per_unit, to_minutes
from speclib.files.xml_stream import XmlStream
from speclib.formats.readers.scan import UNPACKED, ZLIB, Instrument, PackedArray, Precursor, Scan
from speclib.support.errors import FormatError, excerpt

_GROUP = "referenceableParamGroup"
# An attribute of our own, for the number of the mzXML scan that holds another.
_OUTER_SCAN = " outer"
_INSTRUMENTS = ("instrumentConfiguration", "msInstrument")
_WITH_TEXT = ("binary", "peaks", "precursorMz")
_TERMS = {
    "MS:1000016": "scan start time",
    "MS:1000041": "charge state",
    "MS:1000045": "collision energy",
    "MS:1000127": "centroid spectrum",
    "MS:1000128": "profile spectrum",
    "MS:1000129": "negative scan",
    "MS:1000130": "positive scan",
    "MS:1000511": "ms level",
    "MS:1000512": "filter string",
    "MS:1000514": "m/z array",
    "MS:1000515": "intensity array",
    "MS:1000744": "selected ion m/z",
    "MS:1000796": "spectrum title",
    "MS:1000827": "isolation window target m/z",
    "MS:1000828": "isolation window lower offset",
    "MS:1000829": "isolation window upper offset",
}
# A misread array may look plausible, so these accessions never overrule a name.
_ENCODINGS = {
    "MS:1000519": "32-bit integer",
    "MS:1000521": "32-bit float",
    "MS:1000522": "64-bit integer",
    "MS:1000523": "64-bit float",
    "MS:1000574": ZLIB,
}
_DTYPES = {
    "32-bit integer": "<i4",
    "32-bit float": "<f4",
    "64-bit integer": "<i8",
    "64-bit float": "<f8",
}
# As in "FTMS + c ESI d Full ms3 310.15@cid35.00 207.10@cid35.00".
_FIRST_ISOLATED = re.compile(r" ms[3-9] ([0-9]{1,6}\.[0-9]+)@")
_DECIMAL = r"([0-9]++\.?+[0-9]*+)"
_DURATION = re.compile(rf"PT(?:([0-9]++)H)?(?:{_DECIMAL}M)?(?:{_DECIMAL}S)?")


def read_scans(stream: IO[bytes], file: str, file_format: str) -> Iterator[Scan]:
    """Yield the scans of "mzML" or "mzXML". A nested scan follows the one that holds it."""
    return _Reader(file, file_format).read(stream)


class _Reader:
    """Builds a tree of each scan, instrument and group of parameters, and skips all else."""

    def __init__(self, file: str, file_format: str) -> None:
        self._xml, self._format = XmlStream(file), file_format
        self._scan_tag = "spectrum" if file_format == "mzML" else "scan"
        self._depth = 0
        self._open: list[Element] = []
        self._text: list[str] = []
        # Where the tree starts, or else the last element, and how many elements it has.
        self._start_byte, self._start_line, self._parts = 0, 1, 0
        self._groups: dict[str | None, list[Element]] = {}
        # By id. The default instrument is under None.
        self._instruments: dict[str | None, Instrument] = {None: Instrument()}
        self._unfinished: list[tuple[Element, int]] = []
        self._finished: list[Scan] = []

    def read(self, stream: IO[bytes]) -> Iterator[Scan]:
        xml = self._xml
        xml.parser.StartElementHandler, xml.parser.EndElementHandler = self._start, self._end
        for _ in xml.blocks(stream, lambda size: None):
            if xml.bytes_since(self._start_byte) > limits.SCAN_BYTES:
                raise self._past_limit(limits.SCAN_BYTES)
            yield from self._finished
            self._finished.clear()
        yield from self._finished

    def _past_limit(self, most: int, unit: str = "") -> FormatError:
        return limits.LimitError.of(self._xml.place(self._start_line), "the element", most, unit)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        parser, tag = self._xml.parser, name.rpartition(":")[2]
        self._depth += 1
        if self._depth > limits.XML_DEPTH:
            raise self._xml.too_deep()
        if not self._open:
            self._start_byte, self._start_line = parser.CurrentByteIndex, parser.CurrentLineNumber
            self._parts = 0
            if default := attributes.get("defaultInstrumentConfigurationRef"):
                self._instruments[None] = self._instruments.get(default, Instrument())
            if tag not in (self._scan_tag, _GROUP, *_INSTRUMENTS):
                return
        element = Element(tag, attributes)
        added = self._group(element) if tag == f"{_GROUP}Ref" else [element]
        self._parts += max(len(added), 1)
        if self._parts > limits.FIELDS:
            raise self._past_limit(limits.FIELDS, "parts")
        if self._open:
            self._open[-1].extend(added)
            if tag == "scan" and (number := self._open[-1].get("num")):
                element.set(_OUTER_SCAN, number)
        self._open.append(element)
        if tag == self._scan_tag:
            self._unfinished.append((element, self._xml.line()))
        elif tag in _WITH_TEXT:
            parser.CharacterDataHandler = self._text.append

    def _group(self, reference: Element) -> list[Element]:
        place, name = self._xml.place(), reference.get("ref")
        if self._open[0].tag == _GROUP:
            raise FormatError(f"{place}: a group of parameters cannot refer to another.")
        if name not in self._groups:
            raise FormatError(f"{place}: there is no group of parameters called {name!r}.")
        return self._groups[name]

    def _end(self, name: str) -> None:
        self._depth -= 1
        if not self._open:
            return
        element = self._open.pop()
        if element.tag in _WITH_TEXT:
            self._xml.parser.CharacterDataHandler = None
            element.text = "".join(self._text).strip()
            self._text.clear()
        elif element.tag == _GROUP:
            self._groups[element.get("id")] = [child for child in element if len(child) == 0]
            if len(self._groups) > (most := limits.XML_PARAMETER_GROUPS):
                raise limits.LimitError.of(
                    self._xml.place(), "the file", most, "groups of parameters"
                )
        elif element.tag in _INSTRUMENTS:
            instrument = _instrument(element)
            self._instruments[element.get("id") or element.get("msInstrumentID")] = instrument
            if not any(self._instruments[None]):
                self._instruments[None] = instrument
        if not self._open:
            convert = self._mzml_scan if self._format == "mzML" else self._mzxml_scan
            self._finished += [convert(scan, line) for scan, line in self._unfinished]
            self._unfinished.clear()

    def _level(self, text: str | None, line: int) -> int | None:
        if text is not None and not re.fullmatch(r"\s*[0-9]{1,9}(\.0*)?\s*", text):
            raise FormatError(
                f"{self._xml.name}:{line}: a scan of the {self._format} cannot be decoded "
                f"(its MS level is {excerpt(text)})."
            )
        return None if text is None else int(float(text))

    def _mzml_scan(self, spectrum: Element, line: int) -> Scan:
        terms, numbers = _values(spectrum), _Numbers()
        scan = next(spectrum.iter("scan"), Element("scan"))
        arrays = dict.fromkeys(("m/z array", "intensity array"), PackedArray())
        for array in spectrum.iter("binaryDataArray"):
            for name in arrays.keys() & (array_terms := _terms(array)):
                arrays[name] = _mzml_array(array.findtext("binary", ""), list(array_terms))
        index, precursors = spectrum.get("index"), list(spectrum.iter("precursor"))
        modes = {"profile spectrum": False, "centroid spectrum": True}
        return Scan(
            line=line,
            id=spectrum.get("id") or (None if index is None else f"index={index}"),
            title=terms.get("spectrum title"),
            ms_level=self._level(terms.get("ms level"), line),
            is_centroided=next((modes[name] for name in modes if name in terms), None),
            polarity=next(
                (each for each in ("positive", "negative") if f"{each} scan" in terms), None
            ),
            minutes=numbers.start_time(_terms(scan).get("scan start time", {})),
            precursors=[_mzml_precursor(each, numbers) for each in precursors],
            instrument=self._instruments.get(scan.get("instrumentConfigurationRef"), Instrument()),
            unreadable=numbers.unreadable,
            declared_points=spectrum.get("defaultArrayLength"),
            arrays=list(arrays.values()),
            parents=tuple(each.get("spectrumRef") for each in precursors),
            parent_levels=tuple(map(_parent_level, precursors)),
            first_isolated=_first_isolated((terms | _values(scan)).get("filter string", "")),
        )

    def _mzxml_scan(self, scan: Element, line: int) -> Scan:
        numbers = _Numbers()
        energy = numbers.read("collision energy", scan.get("collisionEnergy"))
        outer = scan.get(_OUTER_SCAN)
        modes = {"0": False, "false": False, "1": True, "true": True}
        return Scan(
            line=line,
            id=scan.get("num"),
            title=None,
            ms_level=self._level(scan.get("msLevel"), line),
            is_centroided=modes.get(scan.get("centroided", "").lower()),
            polarity={"+": "positive", "-": "negative"}.get(scan.get("polarity", "")),
            minutes=numbers.duration(scan.get("retentionTime")),
            precursors=[
                _mzxml_precursor(each, energy, numbers) for each in scan.findall("precursorMz")
            ],
            instrument=self._instruments.get(scan.get("msInstrumentID"), Instrument()),
            unreadable=numbers.unreadable,
            declared_points=scan.get("peaksCount"),
            arrays=[_mzxml_array(scan.find("peaks"))],
            parents=(
                *(each.get("precursorScanNum") for each in scan.findall("precursorMz")),
                outer,
            ),
            first_isolated=_first_isolated(scan.get("filterLine", "")),
        )


class _Numbers:
    """Reads the numbers of one scan, and keeps the texts that it cannot read."""

    def __init__(self) -> None:
        self.unreadable: dict[str, str] = {}

    def read(self, field: str, text: str | None) -> float | None:
        try:
            number = float(text or "nan")
        except ValueError:
            number = math.nan
        if text and not math.isfinite(number):
            self.unreadable[field] = text
        return number if math.isfinite(number) else None

    def charge(self, text: str | None) -> int | None:
        charge = self.read("charge", text)
        return None if charge is None else int(charge)

    def start_time(self, param: dict[str, str]) -> float | None:
        text, unit = param.get("value", ""), seconds_per_unit(param, unstated=60)
        if unit is None:
            name = param.get("unitName") or param["unitAccession"]
            self.unreadable[f"scan start time ({name.lower()})"] = text
            return None
        time = self.read("rt in seconds" if unit == 1 else "rt in minutes", text)
        return to_minutes(time) if time and unit == 1 else time

    def duration(self, text: str | None) -> float | None:
        """Read the likes of PT90.5S and PT1M30.5S."""
        if parts := _DURATION.fullmatch(text or ""):
            hours, minutes, seconds = map(float, parts.groups("0"))
            text = str(3600 * hours + 60 * minutes + seconds)
        time = self.read("rt in seconds", text)
        return None if time is None else to_minutes(time)


def _terms(element: Element | None) -> dict[str, dict[str, str]]:
    """Return the attributes of an element's parameters, by the usual name of each term."""
    terms: dict[str, dict[str, str]] = {}
    for param in [] if element is None else element:
        if param.tag in ("cvParam", "userParam"):
            name, accession = param.get("name"), param.get("accession", "")
            if name not in _TERMS.values():
                name = _TERMS.get(accession) or name or _ENCODINGS.get(accession)
            terms.setdefault(name or accession, param.attrib)
    return terms


def _values(element: Element | None) -> dict[str, str]:
    return {name: param.get("value", "") for name, param in _terms(element).items()}


def _instrument(element: Element) -> Instrument:
    if element.tag == "msInstrument":
        stated = {child.tag: child.get("value") for child in element}
        return Instrument(*map(stated.get, ("msModel", "msIonisation", "msMassAnalyzer")))
    # The last analyzer is the one that measures. A term with a value is a setting, not a kind.
    analyzers = element.findall("*/analyzer")
    parts = element, element.find("*/source"), analyzers[-1] if analyzers else None
    kinds = ([name for name, value in _values(part).items() if not value] for part in parts)
    return Instrument(*(names[0] if names else None for names in kinds))


def _mzml_precursor(element: Element, numbers: _Numbers) -> Precursor:
    terms = _values(element.find("isolationWindow")) | _values(element.find("activation"))
    terms |= _values(element.find("selectedIonList/selectedIon"))
    window = [f"isolation window {part}" for part in ("target m/z", "lower offset", "upper offset")]
    return Precursor(
        numbers.read("precursor m/z", terms.get("selected ion m/z")),
        numbers.charge(terms.get("charge state")),
        *(numbers.read(name, terms.get(name)) for name in ("collision energy", *window)),
    )


def _parent_level(precursor: Element) -> float | None:
    terms = _values(precursor) | _values(precursor.find("isolationWindow"))
    return _Numbers().read("ms level", terms.get("ms level"))


def _first_isolated(filter_string: str) -> float | None:
    found = _FIRST_ISOLATED.search(filter_string)
    return float(found[1]) if found else None


def _mzxml_precursor(element: Element, energy: float | None, numbers: _Numbers) -> Precursor:
    mz = numbers.read("precursor m/z", element.text)
    precursor = Precursor(mz, numbers.charge(element.get("precursorCharge")), energy)
    if width := numbers.read("isolation window width", element.get("windowWideness")):
        return precursor._replace(target_mz=mz, lower_offset=width / 2, upper_offset=width / 2)
    return precursor


def _mzml_array(text: str, terms: list[str]) -> PackedArray:
    dtype = next((_DTYPES[name] for name in terms if name in _DTYPES), None)
    others = {name for name in terms if name.endswith(" compression")} - {ZLIB, UNPACKED}
    return PackedArray(text, dtype, min(others, default=ZLIB if ZLIB in terms else UNPACKED))


def _mzxml_array(peaks: Element | None) -> PackedArray:
    if peaks is None:
        return PackedArray()
    order = ">" if peaks.get("byteOrder", "network") in ("network", "big") else "<"
    dtype = {"32": f"(2,){order}f4", "64": f"(2,){order}f8"}.get(peaks.get("precision", ""))
    packing = ZLIB if peaks.get("compressionType") == "zlib" else UNPACKED
    return PackedArray(peaks.text or "", dtype, packing)
