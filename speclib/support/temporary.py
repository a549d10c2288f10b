"""Temporary files, and a clear error when there is no room for them."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from speclib.support.errors import SpeclibError

_PREFIX = "speclib-"


@contextmanager
def temporary_folder() -> Iterator[Path]:
    with (
        needing_room(),
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as name,
    ):
        yield Path(name)


@contextmanager
def temporary_file(bytes_in_memory: int = 1) -> Iterator[IO[bytes]]:
    with needing_room(), tempfile.SpooledTemporaryFile(bytes_in_memory, prefix=_PREFIX) as file:
        yield file


@contextmanager
def needing_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise SpeclibError(
            f"No space left on device, in the temporary folder {tempfile.gettempdir()}. "
            "Set TMPDIR to a folder with more room."
        ) from error
