"""Warnings, remarks, notices and progress. The library reports them; a front end shows them."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path

from speclib.support.errors import SpeclibWarning

Advance = Callable[[int], None]


class Listener:
    """The default for Python callers: warnings go through `warnings`, remarks to a logger."""

    def warn(self, message: str) -> None:
        warnings.warn(message, SpeclibWarning, stacklevel=_depth_of_caller())

    def remark(self, message: str) -> None:
        """Explain a part of the result that is no fault, such as a query with no hit."""
        logging.getLogger("speclib").info(message)

    def notice(self, message: str) -> None:
        """Explain a wait."""

    def progress(self, label: str, total: int) -> AbstractContextManager[Advance]:
        return nullcontext(lambda steps: None)


class Collector(Listener):
    """Keeps the warnings and remarks, for a caller that passes them on."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.remarks: list[str] = []

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def remark(self, message: str) -> None:
        self.remarks.append(message)


def _depth_of_caller() -> int:
    """Count the frames up to the user's own code, where a warning should point."""
    import inspect

    package = str(Path(__file__).parents[1])
    frame, depth = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    return depth


_SILENT = Listener()
_listener: ContextVar[Listener] = ContextVar("listener", default=_SILENT)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def warn(message: str) -> None:
    _listener.get().warn(message)


def remark(message: str) -> None:
    _listener.get().remark(message)


def notice(message: str) -> None:
    _listener.get().notice(message)


def progress(label: str, total: int) -> AbstractContextManager[Advance]:
    """Track long work. The context gives a function that takes the steps just done."""
    return _listener.get().progress(label, total)
