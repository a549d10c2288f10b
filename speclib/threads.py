"""Using several cores: threads for work that releases the GIL, and processes for the rest."""

import contextvars
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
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

    return ProcessPoolExecutor(
        processes,
        # Workers leave by themselves if the import is killed.
        timeout=20,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
