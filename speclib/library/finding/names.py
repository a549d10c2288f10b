"""Finding spectra by name in columns that are kept in memory, without starting a SQL query.

It gives what the SQL of criteria.py gives.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.library.part_reader import PartReader
from speclib.library.patches import places_in
from speclib.storage.catalog import Part
from speclib.storage.folder import Snapshot
from speclib.support.arrays import Flags, Integers, single_chunk
from speclib_schema import tables

# What a listing takes, with room to spare: MassBank's takes 244.
_BYTES_A_SPECTRUM = 400


class _Listing(NamedTuple):
    rows: pa.RecordBatch
    # Each distinct name with its synonyms, in lower case, and which of them each row has.
    names: pa.Array
    name_of_row: Integers
    accessions: pa.Array

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)

    def is_called(self, name: str, among: Flags) -> Flags:
        names = pc.utf8_lower(self.rows["name"].filter(among))
        is_called = among.copy()
        is_called[among] = pc.equal(names, pc.utf8_lower(name))
        return is_called

    def meets(self, text: pa.Scalar) -> Flags:
        is_named = _containing(self.names, text.as_py().encode())[self.name_of_row]
        return np.asarray(is_named | np.asarray(pc.equal(self.accessions, text).fill_null(False)))


def _containing(texts: pa.Array, wanted: bytes) -> Flags:
    """Look through all the texts' bytes at once, which measured 1.6 times as fast as Arrow."""
    if not wanted or not len(texts):
        return np.ones(len(texts), bool)
    _, offset_buffer, content = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(texts) + 1, 4 * texts.offset)
    letters = np.frombuffer(content, np.uint8, offsets[-1])
    room = max(len(letters) - len(wanted) + 1, 0)
    starts = np.flatnonzero(
        (letters[:room] == wanted[0]) & (letters[len(letters) - room :] == wanted[-1])
    )
    for place in range(1, len(wanted) - 1):
        starts = starts[letters[starts + place] == wanted[place]]
    owners = np.searchsorted(offsets, starts.astype(np.int32), "right") - 1
    found = np.zeros(len(texts), bool)
    found[owners[starts + len(wanted) <= offsets[owners + 1]]] = True
    return found


def fit_in_memory(snapshot: Snapshot, parts: Sequence[Part]) -> bool:
    return sum(part.count for part in parts) * _BYTES_A_SPECTRUM <= snapshot.memory.most_bytes / 2


def named(
    snapshot: Snapshot,
    libraries: Sequence[str],
    name: str,
    columns: Sequence[str],
    page: slice,
    leading: str | None,
) -> pa.Table:
    """Return a page of the spectra with this text in a name, or with it as their accession.

    Those whose whole name is `leading` come first.
    """
    text, skipped, wanted = pc.utf8_lower(name), page.start, page.stop
    pages = [pa.Table.from_batches([], pa.schema(map(tables.STORED_SPECTRUM.field, columns)))]
    for leads, library in product((True, False) if leading else (False,), sorted(libraries)):
        if wanted <= 0:
            break
        parts = snapshot.catalog.parts_of(snapshot.catalog.version(library))
        readers = [PartReader(snapshot, part) for part in parts]
        listings = [
            snapshot.derived(each.part.spectra, "listing", partial(_listing, each, columns))
            for each in readers
        ]
        owners, rows = places_in(snapshot, parts)
        found = []
        for place, (reader, listing) in enumerate(zip(readers, listings, strict=True)):
            meets = listing.meets(text)
            if leading:
                meets &= listing.is_called(leading, meets) == leads
            own = reader.numbers()[meets]
            found.append(own[owners[own] == place])
        numbers = np.sort(np.concatenate(found))
        shown = numbers[skipped:wanted]
        taken = [
            each.rows.take(rows[shown[owners[shown] == at]]) for at, each in enumerate(listings)
        ]
        table = pa.Table.from_batches(taken)
        pages.append(table.sort_by("spectrum_no") if len(parts) > 1 else table)
        skipped, wanted = max(skipped - len(numbers), 0), wanted - len(numbers)
    return pa.concat_tables(pages)


def _listing(reader: PartReader, columns: Sequence[str]) -> _Listing:
    read = [*columns, "synonyms"]
    empty = tables.STORED_SPECTRUM.empty_table().select(read)
    spectra = pa.concat_tables([empty, *reader.stream(read, None)])
    rows = pa.record_batch(list(map(single_chunk, spectra.columns)), schema=spectra.schema)
    synonyms = pc.binary_join(rows["synonyms"], "\n").fill_null("")
    names = pc.binary_join_element_wise(rows["name"], synonyms, "\n").dictionary_encode()
    return _Listing(
        rows.select(columns),
        pc.utf8_lower(names.dictionary),
        names.indices.to_numpy().astype(np.int64),
        pc.utf8_lower(rows["accession"]),
    )
