"""Telling whether a stored file still holds what was written."""

import functools
import hashlib
import os
from pathlib import Path

import xxhash

from speclib.storage.catalog import StoredFile
from speclib.support.errors import StoreError

# Changes whenever a file is written to or replaced.
Stamp = tuple[int, ...]


class DamagedError(StoreError):
    def __init__(self, path: str, reason: str) -> None:
        super().__init__(path, reason)
        self.path, self.reason = path, reason

    def __str__(self) -> str:
        return f"The store's file {self.path} is damaged ({self.reason}). Run `speclib check`."


def checksum_of(path: Path | str) -> str:
    # Readers check each file that they use. XXH3 did 15 GB/s where SHA-256 did 1.3.
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, xxhash.xxh3_128).hexdigest()


@functools.lru_cache(maxsize=100_000)
def _remembered_checksum(path: str, stamp: Stamp) -> str:
    return checksum_of(path)


def verify(root: Path, file: StoredFile, *, afresh: bool = False) -> Stamp:
    """Raise unless the file is whole. A process reads it once, and again when its stamp changes."""
    # Text, since making a Path costs more than the stat, and a search may have hundreds of files.
    path = f"{root}{os.sep}{file.path}"
    try:
        status = os.stat(path)  # noqa: PTH116
        if status.st_size != file.size:
            raise DamagedError(file.path, f"it has {status.st_size:,} bytes, not {file.size:,}")
        stamp = status.st_ino, status.st_mtime_ns, status.st_ctime_ns
        checksum = checksum_of(path) if afresh else _remembered_checksum(path, stamp)
    except FileNotFoundError:
        raise DamagedError(file.path, "it is missing") from None
    except OSError as error:
        raise DamagedError(file.path, f"it cannot be read: {error.strerror}") from error
    if checksum != file.xxh128:
        raise DamagedError(file.path, "its checksum does not match")
    return stamp


def is_whole(root: Path, file: StoredFile) -> bool:
    try:
        verify(root, file, afresh=True)
    except DamagedError:
        return False
    return True
