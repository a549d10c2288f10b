"""Taking turns between processes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from speclib.support import feedback
from speclib.support.permissions import file_mode_in, share_like


@contextmanager
def exclusively(path: Path, waiting_notice: str) -> Iterator[None]:
    """Hold a lock, which the system frees if its holder dies."""
    from filelock import FileLock, Timeout

    # Colleagues must be able to open the file.
    lock = FileLock(path, mode=file_mode_in(path.parent) | 0o600)
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        feedback.notice(waiting_notice)
        lock.acquire()
    try:
        share_like(path.parent, path)
        yield
    finally:
        lock.release()
