"""Splitting JCAMP-DX files into records."""

import dataclasses
import re
from collections.abc import Iterable, Iterator

from speclib.files import limits
from speclib.files.time_units import MINUTES, SECONDS
from speclib.formats.fields.field import new_field
from speclib.formats.fields.keys import look_up
from speclib.formats.fields.values import is_missing, leading_number
from speclib.formats.foreign import CENTROID, DECONVOLUTE
from speclib.formats.records import Note, PeakLayout, RawRecord, ignored_text
from speclib.support.errors import excerpt

_TABLE_LABELS = ("peaktable", "xydata", "xypoints", "datatable")
# The symbols of the two variables, as in (XY..XY).
_PAIRS = re.compile(r"\(([A-Z]),?([A-Z])(?:\.\.\1,?\2)?\)")
_TIME = re.compile(rf"(?:milli)?(?:{SECONDS}|{MINUTES})|ms|hours?|.*\btime\b.*|scans?", re.I)
# ChemStation and Lib2NIST title every record "Library Entry" and a number.
_NO_NAME = re.compile(r"(?:(?:library )?entry|spectrum|record|scan|untitled|unknown)?[\s#:]*\d*")


def looks_like_jcamp(lines: list[str]) -> bool:
    labels = {look_up(line.partition("=")[0]).bare for line in lines if line.startswith("##")}
    return "title" in labels and not labels.isdisjoint(("jcampdx", *_TABLE_LABELS))


def read_jcamp(lines: Iterable[str], file: str) -> Iterator[RawRecord | Note]:
    block: _Block | None = None
    for number, line in _unwrapped(lines, file):
        if not line.startswith("##"):
            if block is None:
                yield ignored_text(file, number, line)
            else:
                block.record.add_peak_lines(number, line)
            continue

        label, value = _split(line)
        bare = look_up(label).bare
        if block and bare in ("title", "end"):
            if bare == "title":
                block.lacks_end(f"it has no ##END= before line {number}", is_last=False)
            # A block of the type LINK only wraps the blocks that follow.
            if block.record.stated("datatype").upper() != "LINK":
                yield block.completed()
            block = None
        if bare == "end":
            continue
        block = block or _Block(RawRecord(file, number, PeakLayout.PAIRS))
        if bare == "page":
            yield from block.turn_page(number)
        block.take(label, value)
    if block:
        block.lacks_end("the file is cut off before ##END=", is_last=True)
        yield block.completed()


def _split(line: str) -> tuple[str, str]:
    label, _, value = line[2:].partition("=")
    return label.strip(" .$") or "comment", value.strip()


def _unwrapped(lines: Iterable[str], file: str) -> Iterator[tuple[int, str]]:
    """Yield the lines without remarks, and a value that runs over several of them as one."""
    first, size, pieces = 0, 0, list[str]()
    for number, whole_line in enumerate(lines, 1):
        line = whole_line.partition("$$")[0].rstrip()
        is_labelled = line.startswith("##")
        if pieces and is_labelled:
            yield first, "\n".join(pieces)
            pieces = []
        if is_labelled and look_up(_split(line)[0]).bare not in ("end", *_TABLE_LABELS):
            first, size, pieces = number, len(line), [line if "=" in line else f"{line}="]
        elif line and pieces:
            pieces.append(line)
            if (size := size + len(line) + 1) > limits.LINE_BYTES:
                raise limits.LimitError.of(f"{file}:{first}", "the value", limits.LINE_BYTES)
        elif line:
            yield number, line
    if pieces:
        yield first, "\n".join(pieces)


class _Block:
    """What stands between a title and its end. Each page of NTUPLES is a record."""

    def __init__(self, record: RawRecord) -> None:
        self.record = record
        self._above_pages: RawRecord | None = None
        self._has_pages = False
        self._symbols = "XY"

    def take(self, label: str, value: str) -> None:
        bare = look_up(label).bare
        if bare in _TABLE_LABELS:
            self._check_table(value)
        elif bare == "names":
            for name in value.split("\n"):
                self.record.add("synonym", name)
        elif bare == "casname":
            self.record.add("compound name", "" if is_missing(value) else value.replace("\n", " "))
        else:
            self.record.add(label, value.replace("\n", " "))

    def turn_page(self, number: int) -> Iterator[RawRecord]:
        if self._above_pages is None:
            self._above_pages = dataclasses.replace(self.record, fields=list(self.record.fields))
            return
        self._has_pages = True
        yield self.completed()
        above = self._above_pages
        self.record = RawRecord(above.file, number, PeakLayout.PAIRS)
        for field in above.fields:
            self.record.add_field(field)

    def lacks_end(self, message: str, is_last: bool) -> None:
        """Without an end, only the count shows that the peaks are whole."""
        self.record.is_open_ended = True
        if is_last and not self.record.declares_peaks:
            self.record.refuse("cut off", message)
        elif not self.record.declares_peaks:
            self.record.warnings.append(("peak count", f"{message}, and no ##NPOINTS="))

    def completed(self) -> RawRecord:
        record = self.record
        data_type = record.stated("datatype")
        x_unit = self._of_variable("units", self._symbols[0]) or record.stated("xunits")
        if data_type and not re.search("^(?!.*CHROMATOGRAM).*MASS", data_type.upper()):
            record.refusal = ("not a mass spectrum", f"its data type is {excerpt(data_type)}")
        elif _TIME.fullmatch(x_unit):
            reason = f"it is a chromatogram, with X in {excerpt(x_unit)}"
            record.refusal = ("not a mass spectrum", reason)
        elif "CONTINUOUS" in data_type.upper():
            record.refusal = ("not a peak table", f"it is a profile; {CENTROID}")
        record.factors = self._factor(0), self._factor(1)
        self._settle_name()
        symbol, _, time = record.stated("page").partition("=")
        unit = self._of_variable("units", symbol.strip())
        if _TIME.fullmatch(unit) and "scan" not in unit.lower():
            record.add("retention time", f"{time.strip()} {unit}")
        return record

    def _check_table(self, form: str) -> None:
        compact = "".join(form.upper().split())
        pairs = _PAIRS.match(compact)
        if pairs is None or "PROFILE" in compact:
            advice = f"; if it is a profile, {CENTROID}"
            message = f"its data is {excerpt(form)}, not (XY..XY) pairs{advice}"
            self.record.refuse("not a peak table", message)
        elif self.record.peak_lines:
            message = f"it holds several tables; export one spectrum a block, or {DECONVOLUTE}"
            self.record.refuse("not a peak table", message)
        else:
            self._symbols = pairs[1] + pairs[2]

    def _of_variable(self, label: str, symbol: str) -> str:
        """NTUPLES lists a value for each variable, in the order of ##SYMBOL."""
        symbols = (self.record.stated("symbol") or "X,Y").upper().replace(" ", "").split(",")
        listed = dict(zip(symbols, self.record.stated(label).split(","), strict=False))
        return listed.get(symbol.upper(), "").strip()

    def _factor(self, axis: int) -> float:
        label, text = "FACTOR", self._of_variable("factor", self._symbols[axis])
        if not text:
            label = ("XFACTOR", "YFACTOR")[axis]
            text = self.record.stated(label.lower()) or "1"
        found = leading_number(text)
        if found is None or found[0] <= 0 or found[1]:
            self.record.refuse("impossible peak", f"{label} is {excerpt(text)}")
            return 1.0
        return found[0]

    def _settle_name(self) -> None:
        """##CAS NAME outranks the title, and ##NAMES does where the title is only a number."""
        record = self.record
        title, name = record.stated("title"), record.stated("compoundname")
        if _NO_NAME.fullmatch(title.lower()):
            synonyms = (each.value for each in record.fields if each.column == "synonyms")
            if not name and (name := str(next(filter(None, synonyms), ""))):
                record.add("compound name", name)
        elif name:
            record.add("synonym", title)
        if self._has_pages and not record.stated("name"):
            record.add_field(new_field("name", f"{name or title}, {record.stated('page')}"))
