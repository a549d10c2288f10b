"""AMDIS's components (.ELU): MSP with a coded name, an elution profile and flagged peaks."""

import itertools
import re
from collections.abc import Iterable, Iterator

from speclib.files.text import TextLines
from speclib.formats.readers.msp import split_records
from speclib.formats.records import Note, RawRecord

_HEADER = re.compile(r"NAME\s*:\s*(\|SC[0-9]+\|.*)", re.IGNORECASE)
_COUNT = re.compile(r"NUM\s*PEAKS\s*:", re.IGNORECASE)
# As in (18,28 N0.4), where AMDIS doubts that the peak is the component's.
_FLAG = re.compile(r"(?<=[0-9]) +([A-Za-z][^\s()\"]{0,20}) *\)")
_COLUMNS = {"RT": "rt in minutes", "RI": "retention index", "SC": "scan", "CN": "component"}


def looks_like_elu(lines: list[str]) -> bool:
    filled = filter(None, lines)
    return any(
        _HEADER.match(line) and (after.upper() == "RE" or _COUNT.match(after))
        for line, after in itertools.pairwise(filled)
    )


def read_elu(lines: TextLines, file: str) -> Iterator[RawRecord | Note]:
    return split_records(_as_msp(lines), file)


def _as_msp(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    in_header = in_profile = False
    for number, line in enumerate(lines, 1):
        if header := _HEADER.match(line):
            yield from ((number, field) for field in ["", *_fields(header[1])])
            in_header, in_profile = True, False
        elif line.upper() == "RE":
            in_profile = True
        elif _COUNT.match(line):
            yield number, line
            in_header = in_profile = False
        elif not in_profile and (line or not in_header):
            yield number, _FLAG.sub(r' "\1")', line) if line.startswith("(") else line


def _fields(header: str) -> list[str]:
    codes = {piece[:2]: piece[2:] for piece in reversed(header.split("|"))}
    name = f"Component {codes['CN']}, scan" if "CN" in codes else "Scan"
    stated = [f"{key}: {codes[code]}" for code, key in _COLUMNS.items() if code in codes]
    return [f"Name: {name} {codes.get('SC', '')}", *stated, f"amdis: {header}"]
