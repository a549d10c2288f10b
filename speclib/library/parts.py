"""Writing the Parquet files of one import or edit."""

import json
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from speclib.files.sources import Fingerprint
from speclib.formats.batch import SpectrumBatch
from speclib.library.report import notes_table
from speclib.storage.catalog import Part
from speclib.storage.folder import PARQUET_OPTIONS, Transaction
from speclib.support.arrays import Integers, single_chunk
from speclib_schema import FORMAT_VERSION, tables

EXTRA_KEYS = b"speclib.extra_keys"

# Small enough that fetching a few spectra is quick, and large enough to keep the footer small.
_ROW_GROUP_ROWS = 8192
_ROW_GROUP_BYTES = 32 << 20
_REPETITIVE = (
    "part",
    "library",
    "adduct",
    "ion_mode",
    "instrument_type",
    "collision_energy",
    "kind",
)


class Piece(NamedTuple):
    numbers: Integers
    spectra: pa.Table | pa.RecordBatch
    notes: pa.Table


def write_part(
    transaction: Transaction,
    library: str,
    first_spectrum_no: int,
    batches: Iterable[SpectrumBatch],
    sources: list[tuple[str, Fingerprint]],
) -> tuple[str, Part]:
    """Number the spectra in order, and write them."""

    def pieces() -> Iterator[Piece]:
        end = first_spectrum_no
        for batch in batches:
            first, end = end, end + len(batch.spectra)
            yield Piece(
                np.arange(first, end), batch.spectra, notes_table(batch.numbered_notes(first))
            )

    listed = [{"file": name, **fingerprint._asdict()} for name, fingerprint in sources]
    return write_pieces(transaction, library, pieces(), listed)


def write_pieces(
    transaction: Transaction,
    library: str,
    pieces: Iterable[Piece],
    sources: Sequence[dict[str, Any]],
) -> tuple[str, Part]:
    """Return the identifier and entry of a part with no index yet."""
    identifier, first = uuid.uuid4().hex, 0
    kinds = Counter(dict.fromkeys(tables.KINDS, 0))
    extra_keys: set[str] = set()
    spectra_path, notes_path = transaction.new_path("parquet"), transaction.new_path("parquet")
    with (
        _RowGroups(spectra_path, tables.STORED_SPECTRUM, use_dictionary=_REPETITIVE) as spectra,
        _RowGroups(notes_path, tables.STORED_NOTE) as notes,
    ):
        for numbers, rows, own_notes in pieces:
            spectra.add([identifier, library], [numbers, *rows.columns])
            notes.add([library], own_notes.columns)
            kinds.update(rows["kind"].to_pylist())
            extra_keys.update(single_chunk(rows["extra"]).keys.unique().to_pylist())
            if len(numbers) and not first:
                first = int(numbers[0])
        spectra.writer.add_key_value_metadata({EXTRA_KEYS: json.dumps(sorted(extra_keys))})

    listed = [{"part": identifier, "position": at, **each} for at, each in enumerate(sources)]
    return identifier, Part(
        transaction.seal(spectra_path),
        transaction.seal(notes_path),
        transaction.write_table(pa.Table.from_pylist(listed, tables.SOURCE)),
        first,
        kinds.total(),
        dict(kinds),
        indexes={},
        format_version=FORMAT_VERSION,
    )


class _RowGroups:
    """A Parquet writer that gathers small batches into row groups."""

    def __init__(self, path: Path, schema: pa.Schema, **options: Any) -> None:
        self.writer = pq.ParquetWriter(path, schema, **PARQUET_OPTIONS, **options)
        self._schema = schema
        self._waiting = schema.empty_table()

    def add(self, constants: list[str], columns: list[Any]) -> None:
        repeated = [pa.repeat(text, len(columns[0])) for text in constants]
        rows = pa.Table.from_arrays([*repeated, *columns], schema=self._schema)
        self._waiting = pa.concat_tables([self._waiting, rows])
        if len(self._waiting) >= _ROW_GROUP_ROWS or self._waiting.nbytes >= _ROW_GROUP_BYTES:
            self._flush()

    def _flush(self) -> None:
        if len(self._waiting):
            self.writer.write_table(self._waiting, row_group_size=2 * _ROW_GROUP_ROWS)
        self._waiting = self._schema.empty_table()

    def __enter__(self) -> "_RowGroups":
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with self.writer:
            if kind is None:
                self._flush()
