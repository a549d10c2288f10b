"""Reading many files of identifications, each in a process, into a folder of batches.

A score's type depends on all its values, so nothing can be stored until every file is read.
"""

import io
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from pathlib import Path
from typing import IO

import pyarrow as pa

from speclib.files.parquet_batches import MAGIC, reading_parquet
from speclib.files.sources import Fingerprint, Source
from speclib.files.xml_stream import XmlStream, is_xml
from speclib.psm.formats import pepxml
from speclib.psm.formats.columns import NoIdentificationsError, ReadOptions
from speclib.psm.formats.mzidentml import read_mzidentml
from speclib.psm.formats.spooled import Spooled, spool
from speclib.psm.formats.tables import BATCH_ROWS, read_arrow
from speclib.psm.formats.text import read_text_table
from speclib.support import feedback
from speclib.support.errors import FormatError, SpeclibError
from speclib.support.threads import start_pool

# Starting workers takes about as long as reading this much.
_BYTES_WORTH_WORKERS = 16 << 20
# Such a file is never skipped, as that would lose a run.
_RESULT_NAME = re.compile(r"(?i)\.(mzid|pep\.?xml|pin\b)")


def read_identifications(
    source: Source, options: ReadOptions, on_bytes: Callable[[int], None] = lambda size: None
) -> Iterator[pa.RecordBatch]:
    """Read mzIdentML, pepXML, Parquet or a text table, whatever the file is called."""
    with source.open() as stream:
        start = stream.read(256)
        stream.seek(0)
        if is_xml(start):
            read = pepxml.read_pepxml if _is_pepxml(stream, source.name) else read_mzidentml
            yield from read(stream, source.name, options, on_bytes)
        elif start.startswith(MAGIC):
            with reading_parquet(stream, source.name, BATCH_ROWS) as batches:
                yield from read_arrow(batches, source.name, options)
        else:
            yield from read_text_table(stream, source.name, options, on_bytes)


class _Root(Exception):
    """Stops the parser at the first element, and carries its name."""


def _is_pepxml(stream: IO[bytes], name: str) -> bool:
    def stop(element: str, attributes: object) -> None:
        raise _Root(element.rpartition(":")[2])

    xml = XmlStream(name)
    xml.parser.StartElementHandler = stop
    try:
        for _ in xml.blocks(stream, lambda size: None):
            pass
    except _Root as root:
        stream.seek(0)
        return str(root) == pepxml.ROOT
    return False


def _spool_source(
    source: Source,
    options: ReadOptions,
    stem: Path,
    on_bytes: Callable[[int], None] = lambda size: None,
) -> Spooled:
    try:
        return spool(source.name, read_identifications(source, options, on_bytes), stem)
    except NoIdentificationsError:
        if not source.is_member or _RESULT_NAME.search(Path(source.name).name):
            raise
    warning = f"{source.name}: skipped, as it is not mzIdentML, pepXML or a known table."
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
