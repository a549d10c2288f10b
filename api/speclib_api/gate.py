"""Taking turns at heavy work."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from speclib_api.limits import BusyError, Limits


class Gate:
    """Lets a few requests in, keeps a few more waiting, and turns the rest away at once."""

    def __init__(self, kind: str, limits: Limits) -> None:
        self._kind = kind
        self._wait_seconds = limits.wait_seconds
        self._running = threading.Semaphore(limits.max_running)
        self._admitted = threading.Semaphore(limits.max_running + limits.max_waiting)

    @contextmanager
    def turn(self) -> Iterator[None]:
        with self._held(self._admitted, 0), self._held(self._running, self._wait_seconds):
            yield

    @contextmanager
    def _held(self, semaphore: threading.Semaphore, seconds: float) -> Iterator[None]:
        if not semaphore.acquire(timeout=seconds):
            raise BusyError(f"The server is busy with other {self._kind}. Try again shortly.")
        try:
            yield
        finally:
            semaphore.release()
