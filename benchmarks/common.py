"""What the benchmarks share."""

import argparse
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import speclib


@contextmanager
def started(description: str | None, **sizes: int) -> Iterator[tuple[argparse.Namespace, Path]]:
    """Read the arguments, and give them with a scratch folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="folder with the MassBank files")
    for name, default in sizes.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", speclib.SpeclibWarning)
    print(f"{platform.machine()}, {psutil.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory(prefix="speclib-benchmark-") as folder:
        yield arguments, Path(folder)


def seconds(action: Callable[[], Any]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def medians(actions: Mapping[str, Callable[[], Any]], rounds: int = 3) -> dict[str, float]:
    """Time the actions in turns, so that a busy moment of the machine hits them all alike."""
    times = [{name: seconds(action) for name, action in actions.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in times) for name in actions}


def megabytes_of(process: Any) -> float:
    """Return the memory of a process and its workers, without mapped files."""
    usages = [each.memory_info() for each in (process, *process.children(True))]
    return float(sum(each.rss - getattr(each, "shared", 0) for each in usages) / 1e6)


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run_speclib(store: Path, *arguments: Any) -> Usage:
    """Run a whole command, and return its time and peak memory."""
    command = [sys.executable, "-m", "speclib_cli", "--store", store, *arguments]
    start, peak = time.perf_counter(), 0.0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, megabytes_of(process))
            time.sleep(0.03)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read().decode())
    return Usage(time.perf_counter() - start, peak)


@contextmanager
def serving(store: Path) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "speclib_cli", "--store", str(store), "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr or () if line.startswith("Serving"))
            yield f"{line.split()[-1]}api/v1", psutil.Process(process.pid)
        finally:
            process.terminate()
