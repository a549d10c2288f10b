"""Telling whether a stored file still holds what was written."""

import errno
import functools
import hashlib
import os
from pathlib import Path

import xxhash

from speclib.storage.catalog import StoredFile
from speclib.support.errors import StoreError

# Changes whenever a file is written to or replaced.
Stamp = tuple[int, ...]

SHARING_ADVICE = "Its owner can open it to the group with `chmod -R g+rwX` on the store's folder."
_LACK_OF_RESOURCES = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)


class DamagedError(StoreError):
    def __init__(self, path: str, reason: str) -> None:
        super().__init__(path, reason)
        self.path, self.reason = path, reason

    def __str__(self) -> str:
        return f"The store's file {self.path} is damaged ({self.reason}). Run `speclib check`."


class ForbiddenError(StoreError):
    """This user may not read a file, which says nothing about its content."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        return f"You may not read the store's file {self.path}. {SHARING_ADVICE}"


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
    except PermissionError:
        raise ForbiddenError(file.path) from None
    except OSError as error:
        if error.errno in _LACK_OF_RESOURCES:
            message = f"Cannot read the store's file {file.path}: {error.strerror}."
            raise StoreError(message) from error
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
