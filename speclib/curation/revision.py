"""Revising a batch record by record, but each distinct combination of values only once."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.extras import with_columns
from speclib.formats.records import Record
from speclib_schema import tables


class Revision:
    """`records` hold only the given columns. Change them, then take the `revised` batch."""

    def __init__(self, batch: SpectrumBatch, columns: Sequence[str]) -> None:
        self._batch, self._columns = batch, columns
        fallbacks = [batch.fallbacks.get(row, ()) for row in range(len(batch.files))]
        listed = (batch.spectra[name].to_pylist() for name in columns)
        places: dict[tuple[object, ...], int] = {}
        rows = zip(batch.files, fallbacks, *listed, strict=True)
        self._places = np.array([places.setdefault(row, len(places)) for row in rows], np.int64)
        self.records = [self._record(*row) for row in places]

    def _record(self, file: Any, fallbacks: Any, *values: object) -> Record:
        named = zip(self._columns, values, strict=True)
        stated = {column: value for column, value in named if value is not None}
        return Record(file, None, stated, {}, fallbacks)

    def revised(self) -> SpectrumBatch:
        batch, records = self._batch, self.records
        columns = {
            name: pa.array(
                [record.values.get(name) for record in records], tables.SPECTRUM.field(name).type
            ).take(self._places)
            for name in self._columns
        }
        # Whatever adds to `extra` also leaves a note.
        has_notes = np.array([bool(record.notes) for record in records], bool)
        noted = np.flatnonzero(has_notes[self._places])
        notes, extras = list(batch.notes), []
        stated = batch.spectra.select(["name", "extra"]).take(noted).to_pydict()
        for row, name, extra in zip(noted.tolist(), stated["name"], stated["extra"], strict=True):
            record, whole = records[self._places[row]], Record("", None, {}, dict(extra))
            notes += [
                (note._replace(line=batch.lines[row], name=name), row) for note in record.notes
            ]
            for key, texts in record.extra.items():
                for text in texts.split("\n"):
                    whole.keep_once(key, text)
            extras.append(whole.extra)
        if extras:
            sources = np.arange(len(self._places))
            sources[noted] = len(sources) + np.arange(len(noted))
            both = pa.concat_arrays([batch.spectra["extra"], pa.array(extras, tables.TEXT_MAP)])
            columns["extra"] = both.take(sources)
        return dataclasses.replace(batch, spectra=with_columns(batch.spectra, columns), notes=notes)
