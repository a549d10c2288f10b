"""Reading many files of identifications, each in a process, into a folder of batches.

A score's type depends on all its values, so nothing can be stored until every file is read.
"""

import io
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa

from speclib.files.parquet_batches import MAGIC, reading_parquet
from speclib.files.sources import Fingerprint, Source
from speclib.files.xml_stream import is_xml
from speclib.psm.formats.columns import NoIdentificationsError, ReadOptions
from speclib.psm.formats.merge import column_types
from speclib.psm.formats.mzidentml import read_mzidentml
from speclib.psm.formats.tables import BATCH_ROWS, read_arrow
from speclib.psm.formats.text import read_text_table
from speclib.support import feedback
from speclib.support.errors import FormatError, SpeclibError
from speclib.support.threads import start_pool

# Starting workers takes about as long as reading this much.
_BYTES_WORTH_WORKERS = 16 << 20


@dataclass
class Spooled(feedback.Listener):
    """One file's batches on disk, with what is known of them and the warnings that they gave."""

    name: str
    paths: list[Path] = field(default_factory=list)
    types: list[dict[str, pa.DataType]] = field(default_factory=list)
    # Whether each id_file has a decoy.
    has_decoys: dict[str, bool] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    is_skipped: bool = False

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def batches(self) -> Iterator[pa.RecordBatch]:
        for path in self.paths:
            with pa.OSFile(str(path)) as file:
                yield from pa.ipc.open_stream(file)


def read_identifications(
    source: Source, options: ReadOptions, on_bytes: Callable[[int], None] = lambda size: None
) -> Iterator[pa.RecordBatch]:
    """Read mzIdentML, Parquet or a text table, whatever the file is called."""
    with source.open() as stream:
        start = stream.read(256)
        stream.seek(0)
        if is_xml(start):
            yield from read_mzidentml(stream, source.name, options, on_bytes)
        elif start.startswith(MAGIC):
            with reading_parquet(stream, source.name, BATCH_ROWS) as batches:
                yield from read_arrow(batches, source.name, options)
        else:
            yield from read_text_table(stream, source.name, options, on_bytes)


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
            spooled.types.append(column_types(batch))
            for file_name in batch["id_file"].unique().to_pylist():
                spooled.has_decoys.setdefault(file_name, False)
            with_decoys = batch["id_file"].filter(batch["is_decoy"]).unique().to_pylist()
            spooled.has_decoys |= dict.fromkeys(with_decoys, True)
    return spooled


def _spool_source(
    source: Source,
    options: ReadOptions,
    stem: Path,
    on_bytes: Callable[[int], None] = lambda size: None,
) -> Spooled:
    try:
        return spool(source.name, read_identifications(source, options, on_bytes), stem)
    except NoIdentificationsError:
        if not source.is_member or ".mzid" in Path(source.name).name.lower():
            raise
    warning = f"{source.name}: skipped, as it is neither mzIdentML nor a table with known headers."
    return Spooled(source.name, warnings=[warning], is_skipped=True)


def spool_sources(
    sources: Sequence[Source], options: ReadOptions, folder: Path, processes: int
) -> list[tuple[Spooled, Fingerprint]]:
    fingerprints = [_fingerprint(source, options) for source in sources]
    sizes = [each.content_size for each in fingerprints]
    stems = [folder / str(number) for number in range(len(sources))]
    spooled = []
    with feedback.progress("Reading", sum(sizes)) as advance:
        if processes == 1 or sum(sizes) - max(sizes) < _BYTES_WORTH_WORKERS:
            for source, stem in zip(sources, stems, strict=True):
                spooled.append(_spool_source(source, options, stem, advance))
        else:
            for each in _in_workers(sources, options, stems, min(processes, len(sources))):
                advance(sizes[len(spooled)])
                spooled.append(each)
    return list(zip(spooled, fingerprints, strict=True))


def _fingerprint(source: Source, options: ReadOptions) -> Fingerprint:
    try:
        return source.fingerprint()
    except FormatError:
        # The reader can tell at which line the file breaks off.
        for _ in read_identifications(source, options):
            pass
        raise


def _in_workers(
    sources: Sequence[Source], options: ReadOptions, stems: Sequence[Path], processes: int
) -> Iterator[Spooled]:
    pool = start_pool(processes)
    try:
        running = [
            pool.submit(_spool_source, _on_disk(source, stem), options, stem)
            for source, stem in zip(sources, stems, strict=True)
        ]
        yield from (future.result() for future in running)
    except BrokenExecutor as error:
        raise SpeclibError(
            "A process that reads files died, perhaps for lack of memory. Try --threads 1."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _on_disk(source: Source, spare: Path) -> Source:
    """Return a source that another process can open, which an archive's member is not."""
    with source.open(unpack=False) as packed:
        path = Path(packed.name).absolute() if isinstance(packed, io.BufferedReader) else spare
        if path is spare:
            with spare.open("wb") as copy:
                shutil.copyfileobj(packed, copy)
    return replace(source, open_packed=lambda: path.open("rb"))
