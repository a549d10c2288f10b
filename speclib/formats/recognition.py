"""The table of formats, and telling by a file's content which of them it has."""

import functools
import io
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from speclib.files import limits
from speclib.files.parquet_batches import MAGIC as PARQUET_MAGIC
from speclib.files.sources import Source
from speclib.files.text import TextLines, opening_text
from speclib.files.unpacking import UnpackingError
from speclib.formats import foreign
from speclib.formats.readers.elu import looks_like_elu, read_elu
from speclib.formats.readers.jcamp import looks_like_jcamp, read_jcamp
from speclib.formats.readers.json_records import looks_like_json, read_json
from speclib.formats.readers.mat import looks_like_mat, read_mat
from speclib.formats.readers.mgf import looks_like_mgf, read_mgf
from speclib.formats.readers.msp import MixedBlock, looks_like_msp, read_msp
from speclib.formats.readers.mzspeclib import looks_like_mzspeclib, read_mzspeclib
from speclib.formats.readers.parquet import read_parquet
from speclib.formats.readers.peak_list import looks_like_peak_list, read_peak_list
from speclib.formats.readers.runs import has_root, read_run
from speclib.formats.readers.sdf import looks_like_sdf, read_sdf
from speclib.formats.readers.sirius import looks_like_sirius, read_sirius
from speclib.formats.records import Note, RawRecord
from speclib.support.errors import FormatError

_SNIFFED_BYTES = 1 << 17
_SNIFFED_LINES = 2000

Item = RawRecord | Note | MixedBlock


class UnsupportedError(Exception):
    """The message says what the file is, and what to do."""


class Format(NamedTuple):
    name: str
    recognises: Callable[[Any], bool]
    read: Callable[..., Iterator[Item]]
    # In lower case. Lines without it need no closer look, which counts in a folder of small files.
    mark: str = ""
    # What `recognises` takes of the file's start. JSON and XML may be one endless line.
    sniffs: str = "lines"
    # `read` takes the bytes, not the lines.
    is_binary: bool = False
    # `read` also takes the options and the number of threads.
    has_fast_path: bool = False
    queries_only: bool = False
    # Other formats would pass for it, so they are looked for first.
    is_loose: bool = False
    # It unpacks data or runs RDKit, so a server reads it in another process.
    is_heavy: bool = False


def _run(name: str) -> Format:
    recognises, read = partial(has_root, name), partial(read_run, file_format=name)
    return Format(
        name, recognises, read, sniffs="text", is_binary=True, queries_only=True, is_heavy=True
    )


_PARQUET = Format(
    "Parquet", lambda start: False, read_parquet, is_binary=True, has_fast_path=True, is_heavy=True
)
# The first that recognises a file reads it.
_FORMATS = (
    _run("mzML"),
    _run("mzXML"),
    Format("JSON", looks_like_json, read_json, sniffs="text", is_heavy=True),
    Format("mzSpecLib", looks_like_mzspeclib, read_mzspeclib, mark="<"),
    Format("MGF", looks_like_mgf, read_mgf, mark="begin"),
    Format("SDF", looks_like_sdf, read_sdf, mark="<", is_heavy=True),
    Format("SIRIUS .ms", looks_like_sirius, read_sirius, mark=">"),
    Format("JCAMP-DX", looks_like_jcamp, read_jcamp, mark="##"),
    Format("AMDIS .ELU", looks_like_elu, read_elu, mark="|sc"),
    Format("MS-DIAL .mat", looks_like_mat, read_mat, mark="mstype"),
    Format("MSP", looks_like_msp, read_msp, has_fast_path=True, is_loose=True),
    Format(
        "a bare peak list", looks_like_peak_list, read_peak_list, queries_only=True, is_loose=True
    ),
)


def recognise(source: Source) -> Format:
    start = _Start(source)
    if start.content.startswith(PARQUET_MAGIC):
        return _PARQUET
    _refuse_if(foreign.foreign_binary(source.name, start.content, start.text))
    for each in _FORMATS:
        # Foreign XML or JSON may be one endless line, so it is named before the lines are read.
        if each.sniffs == "lines" and start.is_markup:
            _refuse_if(start.foreign_text)
        if each.mark and each.mark not in start.lower_case:
            continue
        if each.recognises(getattr(start, each.sniffs)):
            _refuse_if(start.foreign_text if each.is_loose else None)
            return each
    if not any(start.lines):
        raise UnsupportedError("the file is empty")
    _refuse_if(start.foreign_text or foreign.foreign_by_name(source.name))
    known = ", ".join(each.name for each in _FORMATS if each.name != "MSP" and not each.is_loose)
    raise UnsupportedError(f"it is not MSP, a MassBank record, {known}, Parquet or peaks")


def _refuse_if(what: str | None) -> None:
    if what:
        raise UnsupportedError(f"it is {what}")


class _Start:
    def __init__(self, source: Source) -> None:
        self._source = source
        with source.open() as stream:
            self.content = stream.read(_SNIFFED_BYTES)
        self.text = opening_text(self.content)
        self.is_markup = self.text.lstrip().startswith(("<?xml", '{"', '[{"'))

    @functools.cached_property
    def lower_case(self) -> str:
        return "\n".join(self.lines).lower()

    @functools.cached_property
    def foreign_text(self) -> str | None:
        return foreign.foreign_text(self._source.name, self.text)

    @functools.cached_property
    def lines(self) -> list[str]:
        lines, size = [], 0
        is_whole = len(self.content) < _SNIFFED_BYTES
        with io.BytesIO(self.content) if is_whole else self._source.open() as stream:
            try:
                for line in islice(TextLines(stream, self._source.name), _SNIFFED_LINES):
                    lines.append(line)
                    if (size := size + len(line)) > limits.LINE_BYTES:
                        break
            except FormatError as error:
                if not self._source.is_member or isinstance(error, UnpackingError):
                    raise
                raise UnsupportedError("it is not text") from None
        return lines
