"""Processes that run what clients wrote, and that are killed at a deadline.

DuckDB's own limits bound neither time nor memory in every case.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from speclib.support import feedback
from speclib.support.errors import SpeclibError
from speclib_api.gate import Gate
from speclib_api.limits import BusyError, Limits, TooCostlyError

Result = TypeVar("Result")


class _Worker:
    def __init__(self, store: Path, limits: Limits) -> None:
        # -P keeps the working directory off the import path.
        command = [sys.executable, "-P", "-m", "speclib_api.worker"]
        # A process that is killed cannot remove its temporary files.
        self._scratch: dict[str, str] = {}
        with suppress(OSError):
            self._scratch["TMPDIR"] = tempfile.mkdtemp(prefix="speclib-")
        self._process = subprocess.Popen(
            [*command, str(store), str(limits.sql_memory_mb)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Out of reach of a terminal's Ctrl-C, which is the server's to act on.
            start_new_session=True,
            env={name: value for name, value in os.environ.items() if name != "SPECLIB_TOKEN"}
            | {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
            | self._scratch,
        )
        self._is_ready = False

    def wait_until_ready(self) -> None:
        if not self._is_ready:
            try:
                self._is_ready = self._receive()
            except EOFError:
                raise BusyError("A SQL process did not start. Raise --sql-memory-mb.") from None

    def call(self, request: tuple[Any, ...], seconds: float) -> Any:
        """Return the reply. Raises EOFError or OSError if the process died or was killed."""
        assert self._process.stdin is not None
        timer = threading.Timer(seconds, self._process.kill)
        timer.start()
        try:
            self._process.stdin.write(pickle.dumps(request))
            self._process.stdin.flush()
            return self._receive()
        finally:
            timer.cancel()

    def _receive(self) -> Any:
        assert self._process.stdout is not None
        try:
            return pickle.load(self._process.stdout)
        except pickle.UnpicklingError as error:
            raise EOFError from error

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass
        for folder in self._scratch.values():
            shutil.rmtree(folder, ignore_errors=True)


class Sandbox:
    def __init__(self, store: Path, limits: Limits) -> None:
        self._store, self._limits = store, limits
        self._gate = Gate("SQL queries", limits)
        # The last one is taken first, so that a quiet server keeps only one warm.
        self._idle: list[_Worker] = []
        self._lock = threading.Lock()

    def start(self) -> None:
        self._idle.append(_Worker(self._store, self._limits))
        self._idle[-1].wait_until_ready()

    def stop(self) -> None:
        while self._idle:
            self._idle.pop().stop()

    def run(self, job: Callable[..., Result], *arguments: Any) -> Result:
        """Return `job(store, *arguments)`, where `job` is a function of jobs.py."""
        with self._gate.turn():
            worker, seconds = self._take(), self._limits.sql_seconds
            is_reusable = False
            try:
                worker.wait_until_ready()
                started = time.monotonic()
                result, warnings, remarks, is_reusable = worker.call((job, arguments), seconds)
            except (EOFError, OSError):
                if time.monotonic() - started >= seconds:
                    raise TooCostlyError(
                        f"It was stopped after {seconds} s (--sql-seconds). Ask for less."
                    ) from None
                raise too_much_memory(self._limits.sql_memory_mb) from None
            finally:
                if is_reusable:
                    self._idle.append(worker)
                else:
                    worker.stop()
                    self._idle.insert(0, _Worker(self._store, self._limits))
        for message in warnings:
            feedback.warn(message)
        for message in remarks:
            feedback.remark(message)
        if isinstance(result, SpeclibError):
            raise result
        found: Result = result
        return found

    def _take(self) -> _Worker:
        with self._lock:
            while self._idle:
                worker = self._idle.pop()
                if worker.is_alive():
                    return worker
                worker.stop()
        return _Worker(self._store, self._limits)


def too_much_memory(megabytes: int) -> TooCostlyError:
    return TooCostlyError(f"It needs more than {megabytes:,} MB (--sql-memory-mb). Ask for less.")
