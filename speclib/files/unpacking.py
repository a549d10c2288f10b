"""Unpacking gzip, bzip2 and xz, with a limit on the unpacked size."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from typing import IO, Any, NamedTuple

from speclib.files import limits

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
PACKED_MARKS = tuple(_UNPACKERS)


class UnpackingError(limits.LimitError):
    """A file unpacks to more than it may."""


class Allowance(NamedTuple):
    """The share of the limits that a file gets. The members of an archive divide one."""

    of_spare: float = 1.0
    of_ratio: float = 1.0

    def check(self, name: str, packed: int, unpacked: int) -> None:
        spare = limits.UNPACKED_SPARE_BYTES * self.of_spare
        if unpacked > spare + packed * limits.UNPACKED_RATIO * self.of_ratio:
            raise UnpackingError(
                f"{name}: unpacks to more than {limits.UNPACKED_RATIO} times its size, which real "
                "data does not. If you trust it, unpack it first."
            )


def unpacked(packed: IO[bytes], name: str, allowance: Allowance) -> IO[bytes]:
    """Return a stream of the content: `packed` itself, unless it is compressed."""
    magic = packed.read(8)
    packed.seek(0)
    for mark, unpacker in _UNPACKERS.items():
        if magic.startswith(mark):
            content = _Watched(
                unpacker(packed), lambda size: allowance.check(name, packed.tell(), size)
            )
            return io.BufferedReader(content)
    return packed


class _Watched(io.RawIOBase):
    """Reports how far a stream has been read."""

    def __init__(self, stream: io.BufferedIOBase, on_position: Callable[[int], None]) -> None:
        self._stream, self._on_position = stream, on_position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto1(buffer)
        self._on_position(self._stream.tell())
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        # Left to itself, the stream would unpack everything to find its end.
        while whence == io.SEEK_END and self.read(limits.MB):
            pass
        return self._stream.seek(offset, whence)
