"""Taking turns between processes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from speclib.support import feedback


@contextmanager
def exclusively(path: Path, waiting_notice: str) -> Iterator[None]:
    """Hold a lock, which the system frees if its holder dies."""
    from filelock import FileLock, Timeout

    # Colleagues must be able to open the file.
    lock = FileLock(path, mode=0o666)
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        feedback.notice(waiting_notice)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
