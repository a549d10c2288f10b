"""Using several cores: threads for work that releases the GIL, and processes for the rest."""

import contextvars
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

Result = TypeVar("Result")


def submit(pool: ThreadPoolExecutor, task: Callable[[], Result]) -> Future[Result]:
    # The context carries the caller's listener for notices.
    return pool.submit(contextvars.copy_context().run, task)


def in_order(tasks: Iterable[Callable[[], Result]], threads: int) -> Generator[Result]:
    """Yield the tasks' results, working only a few ahead so that memory stays bounded."""
    if threads == 1:
        yield from (task() for task in tasks)
        return
    running: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads, "speclib") as pool:
        for task in tasks:
            running.append(submit(pool, task))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def start_pool(processes: int) -> Any:
    # Unlike multiprocessing, loky neither forks nor runs the caller's script again, so it works
    # from notebooks and from scripts with no __main__ guard.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        processes,
        # Workers leave by themselves if the import is killed.
        timeout=20,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        with _ctrl_c_held():
            # The first task starts the workers.
            pool.submit(int)
    except KeyboardInterrupt:
        pool.shutdown(kill_workers=True)
        raise
    return pool


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Put off Ctrl-C here, and keep it from new processes, which it would stop with a traceback."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    from multiprocessing import resource_tracker

    from loky.backend import resource_tracker as own_tracker

    # Starting these trackers later would unblock SIGINT.
    resource_tracker.ensure_running()
    own_tracker.ensure_running()
    received = []
    handler = signal.signal(signal.SIGINT, lambda number, frame: received.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if received:
        signal.raise_signal(signal.SIGINT)
