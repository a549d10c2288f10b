"""Warnings, notices and progress bars on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from speclib.support.feedback import Advance, Listener, listening

_SECONDS_BEFORE_BAR = 0.5


def printable(text: str) -> str:
    """Escape control characters, which could otherwise drive the terminal."""
    if text.isprintable():
        return text
    return "".join(
        each if each.isprintable() or each == "\xa0" else repr(each)[1:-1] for each in text
    )


def say(message: str) -> None:
    # A progress bar swaps sys.stderr, to keep itself below what is printed.
    print(printable(message), file=sys.stderr)


class ConsoleListener(Listener):
    def __init__(self) -> None:
        self._noticed: set[str] = set()
        self._lock = threading.Lock()

    def warn(self, message: str) -> None:
        say(f"Warning: {message}")

    def remark(self, message: str) -> None:
        say(message)

    def notice(self, message: str) -> None:
        with self._lock:
            if message not in self._noticed:
                self._noticed.add(message)
                say(message)

    @contextmanager
    def progress(self, label: str, total: int) -> Iterator[Advance]:
        """Show a bar on a terminal, once the work has proved long."""
        started, done = time.monotonic(), 0
        bar = task = None

        def advance(steps: int) -> None:
            nonlocal bar, task, done
            done += steps
            if bar is None and time.monotonic() - started > _SECONDS_BEFORE_BAR:
                from rich.console import Console
                from rich.progress import Progress

                console = Console(stderr=True)
                bar = Progress(console=console, transient=True, redirect_stdout=False)
                task = stack.enter_context(bar).add_task(label, total=total)
            if bar is not None and task is not None:
                bar.update(task, completed=done)

        with ExitStack() as stack:
            yield advance if sys.stderr.isatty() else lambda steps: None


class _HoldingRemarks(ConsoleListener):
    def __init__(self) -> None:
        super().__init__()
        self.remarks: list[str] = []

    def remark(self, message: str) -> None:
        self.remarks.append(message)


@contextmanager
def remarks_afterwards() -> Iterator[None]:
    """Keep a summary until after the table, where it is seen."""
    with listening(listener := _HoldingRemarks()):
        yield
    for message in listener.remarks:
        say(message)
