"""One file's batches on disk, and what can only be settled once all of it has been read."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from speclib.psm.formats.merge import column_types
from speclib.psm.formats.runs import Sides
from speclib.support import feedback


@dataclass
class Spooled(feedback.Listener):
    name: str
    paths: list[Path] = field(default_factory=list)
    types: list[dict[str, pa.DataType]] = field(default_factory=list)
    # Of each id_file, and of each location in spectrum_file.
    files: dict[str, Sides] = field(default_factory=dict)
    runs: dict[str, Sides] = field(default_factory=dict)
    # New values for those two columns, which depend on the other files of the import.
    renamed: dict[str, Mapping[str, str]] = field(default_factory=dict)
    engine: str = ""
    keeps_folders: bool = False
    spectra_by_rank: Counter[int] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    is_skipped: bool = False

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    @property
    def ranks_from_zero(self) -> bool:
        """Where few spectra have a rank 0, it marks another kind of match, not the best one."""
        return self.spectra_by_rank[0] >= max(self.spectra_by_rank[1] * 0.9, 1)

    def batches(self) -> Iterator[pa.RecordBatch]:
        for path in self.paths:
            with pa.OSFile(str(path)) as file:
                yield from map(self._settled, pa.ipc.open_stream(file))

    def _settled(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        changed = {name: _renamed(batch[name], names) for name, names in self.renamed.items()}
        if self.ranks_from_zero:
            changed["rank"] = pc.add(batch["rank"], pa.scalar(1, pa.int32()))
        for name, values in changed.items():
            batch = batch.set_column(batch.schema.names.index(name), batch.field(name), values)
        # A table's marks may begin in a later batch.
        if "modified" not in batch.schema.names and any("modified" in x for x in self.types):
            batch = batch.append_column("modified", pa.repeat(False, len(batch)))
        return batch

    def note(self, batch: pa.RecordBatch) -> None:
        self.types.append(column_types(batch))
        self.engine = batch.schema.metadata[b"engine"].decode()
        self.keeps_folders = bool(batch.schema.metadata[b"keeps_folders"])
        for column, known in (("id_file", self.files), ("spectrum_file", self.runs)):
            for is_decoy in (False, True):
                rows = pc.equal(batch["is_decoy"], is_decoy)
                for name in batch[column].filter(rows).unique().to_pylist():
                    known.setdefault(name, set()).add(is_decoy)
        if "rank" in batch.schema.names:
            for rank in (0, 1):
                spectra = batch["spectrum_id"].filter(pc.equal(batch["rank"], rank))
                self.spectra_by_rank[rank] += len(spectra.unique())


def _renamed(values: pa.Array, names: Mapping[str, str]) -> pa.Array:
    encoded = values.dictionary_encode()
    new = [names.get(each, each) for each in encoded.dictionary.to_pylist()]
    return pa.array(new, pa.string()).take(encoded.indices)


def spool(name: str, batches: Iterable[pa.RecordBatch], stem: Path) -> Spooled:
    spooled = Spooled(name)
    packed = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with feedback.listening(spooled):
        for batch in batches:
            path = stem.with_suffix(f".{len(spooled.paths)}")
            with (
                pa.OSFile(str(path), "wb") as file,
                pa.ipc.new_stream(file, batch.schema, options=packed) as writer,
            ):
                writer.write_batch(batch)
            spooled.paths.append(path)
            spooled.note(batch)
    return spooled
