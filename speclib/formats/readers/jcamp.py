"""Splitting JCAMP-DX files into records."""

from collections.abc import Iterable, Iterator

from speclib.files import limits
from speclib.formats.fields.keys import look_up
from speclib.formats.fields.values import leading_number
from speclib.formats.records import Note, PeakLayout, RawRecord, ignored_text
from speclib.support.errors import excerpt

_TABLE_LABELS = ("peaktable", "xydata", "xypoints", "datatable")


def looks_like_jcamp(lines: list[str]) -> bool:
    labels = {look_up(line.partition("=")[0]).bare for line in lines if line.startswith("##")}
    return "title" in labels and not labels.isdisjoint(("jcampdx", *_TABLE_LABELS))


def read_jcamp(lines: Iterable[str], file: str) -> Iterator[RawRecord | Note]:
    record: RawRecord | None = None
    for number, line in _unwrapped(lines, file):
        if not line.startswith("##"):
            if record is None:
                yield ignored_text(file, number, line)
            else:
                record.add_peak_lines(number, line)
            continue

        label, value = _split(line)
        bare = look_up(label).bare
        if record and bare in ("title", "end"):
            if bare == "title":
                record.refuse("cut off", f"it has no ##END= before line {number}")
            # A block of the type LINK only wraps the blocks that follow.
            if record.stated("datatype").upper() != "LINK":
                yield _completed(record)
            record = None
        if bare == "end":
            continue
        record = record or RawRecord(file, number, PeakLayout.PAIRS)
        if bare in _TABLE_LABELS:
            _check_table(record, value)
        else:
            record.add(label, value)
    if record:
        record.refuse("cut off", "the file is cut off before ##END=")
        yield _completed(record)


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
            yield first, " ".join(pieces)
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
        yield first, " ".join(pieces)


def _check_table(record: RawRecord, form: str) -> None:
    if not "".join(form.upper().split()).startswith("(XY..XY)"):
        record.refuse("not a peak table", f"its data is {excerpt(form)}, not (XY..XY) pairs")
    elif record.peak_lines:
        record.refuse("not a peak table", "it holds several tables; export one spectrum a block")


def _completed(record: RawRecord) -> RawRecord:
    data_type = record.stated("datatype")
    if data_type and "MASS" not in data_type.upper():
        record.refusal = ("not a mass spectrum", f"its data type is {excerpt(data_type)}")
    record.factors = (_factor(record, "xfactor"), _factor(record, "yfactor"))
    return record


def _factor(record: RawRecord, label: str) -> float:
    text = record.stated(label) or "1"
    found = leading_number(text)
    if found is None or found[0] <= 0 or found[1]:
        record.refuse("impossible peak", f"{label.upper()} is {excerpt(text)}")
        return 1.0
    return found[0]
