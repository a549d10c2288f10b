"""Telling whether a server's export arrived whole. A proxy may end a broken one as if it had."""

from collections.abc import Generator, Iterable, Iterator

import httpx
import pyarrow as pa
import pyarrow.parquet as pq

from speclib.support.errors import SpeclibError
from speclib.support.temporary import temporary_file

_PIECE_BYTES = 1 << 20


def whole_export(reply: httpx.Response, file_format: str) -> Iterator[bytes]:
    """Yield the export, and raise at its end unless it holds all the spectra announced."""
    announced, is_broken = int(reply.headers["X-Spectra"]), False

    def pieces() -> Iterator[bytes]:
        nonlocal is_broken
        try:
            yield from reply.iter_bytes()
        except httpx.HTTPError:
            is_broken = True

    arrived = yield from (_parquet if file_format == "parquet" else _text)(pieces())
    if is_broken or arrived != announced:
        raise SpeclibError(
            f"The export was cut off: {arrived:,} of {announced:,} spectra arrived whole. "
            "Try again. If it repeats, the logs of the server and its proxy say why."
        )


def _text(pieces: Iterable[bytes]) -> Generator[bytes, None, int]:
    """In MSP, MGF and mzSpecLib, speclib puts an empty line after each record and nowhere else."""
    count, last = 0, b""
    for piece in filter(None, pieces):
        count += (last + piece).count(b"\n\n")
        last = piece[-1:]
        yield piece
    return count


def _parquet(pieces: Iterable[bytes]) -> Generator[bytes, None, int]:
    """The count is in the footer, without which no row can be read."""
    with temporary_file(16 * _PIECE_BYTES) as file:
        for piece in pieces:
            file.write(piece)
        try:
            count: int = pq.read_metadata(file).num_rows
        except (pa.ArrowInvalid, OSError):
            return 0
        file.seek(0)
        yield from iter(lambda: file.read(_PIECE_BYTES), b"")
    return count
