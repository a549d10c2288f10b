"""MS-DIAL's and MS-FINDER's .mat: MSP in which a record has a block of peaks for each MS level."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator

from speclib.chemistry.adducts import parse_adduct
from speclib.files import limits
from speclib.files.text import TextLines, numbered_lines
from speclib.formats.fields.field import Field, ion_field
from speclib.formats.readers.msp import split_records
from speclib.formats.records import Note, RawRecord, remark_on_isotope_patterns
from speclib_schema.tables import MS1

_BLOCK = re.compile(r"MSTYPE\s*:\s*MS[0-9]", re.IGNORECASE)
_COUNT = re.compile(r"NUM\s*PEAKS\s*:", re.IGNORECASE)


def looks_like_mat(lines: list[str]) -> bool:
    pairs = itertools.pairwise(filter(None, lines))
    return any(_BLOCK.match(line) and _COUNT.match(after) for line, after in pairs)


def read_mat(lines: TextLines, file: str) -> Iterator[RawRecord | Note]:
    """Yield a record for each block of fragments, or for the MS1 block that stands alone."""
    skipped = 0
    for group in _compounds(split_records(_blocks_apart(numbered_lines(lines.blocks())), file)):
        if isinstance(group, Note):
            yield group
            continue
        head, *blocks = group
        fragments = [block for block in blocks if not _is_ms1(block)]
        skipped += len(blocks) - len(fragments) if fragments else 0
        if head.peak_lines or head.refusal or not blocks:
            yield head
        yield from (_with_head(head, block) for block in fragments or blocks)
    remark_on_isotope_patterns(file, skipped)


def _blocks_apart(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Put a blank line before each block, so that it is read as a record with no name."""
    held: tuple[int, str] | None = None
    for number, line in lines:
        if held and not line:
            continue
        if held:
            yield from [(held[0], ""), held] if _COUNT.match(line) else [held]
        held = (number, line) if _BLOCK.match(line) else None
        if not held:
            yield number, line
    if held:
        yield held


def _compounds(items: Iterable[RawRecord | Note]) -> Iterator[list[RawRecord] | Note]:
    group: list[RawRecord] = []
    size = 0
    for item in items:
        if isinstance(item, Note):
            yield item
            continue
        if group and (item.fields[0].key.bare != "mstype" or item.has("name")):
            yield group
            group, size = [], 0
        group.append(item)
        # Each block gets a copy of the head.
        if (size := size + item.size + (group[0].size if group[1:] else 0)) > limits.RECORD_BYTES:
            raise group[0].past_limit(limits.RECORD_BYTES)
    if group:
        yield group


def _is_ms1(block: RawRecord) -> bool:
    return block.fields[0].text.upper().startswith("MS1")


def _with_head(head: RawRecord, block: RawRecord) -> RawRecord:
    shared = [_read_again(each) for each in head.fields if each.column != "num_peaks"]
    record = dataclasses.replace(
        block,
        line=head.line,
        fields=shared + block.fields,
        warnings=head.warnings + block.warnings,
        size=head.size + block.size,
    )
    # An isotope pattern states no ionisation, and would pass for EI.
    adducts = (parse_adduct(each.text) for each in shared if each.column == "adduct")
    if _is_ms1(block) and any(adduct and adduct.change for adduct in adducts):
        record.kind = MS1
    return record


def _read_again(field: Field) -> Field:
    return ion_field(field.text) if field.key.bare == "iontype" else field
