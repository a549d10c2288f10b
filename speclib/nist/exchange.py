"""The file protocol by which another program has MS Search do a search.

AUTOIMP.MSD names a locator file, which names the spectra. MS Search answers in SRCRESLT.TXT, and
then writes the number of spectra into SRCREADY.TXT. The names are fixed, so searches take turns.
"""

import configparser
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa

from speclib.files.sources import PathLike, Source
from speclib.formats.writers.encoding import encoded_spectra
from speclib.nist.results import Unknown, check_answers, read_results
from speclib.support import feedback
from speclib.support.errors import NotFoundError, SpeclibError
from speclib.support.locks import exclusively

_PROGRAM = "nistms$.exe"
_POINTER, _READY, _RESULTS = "AUTOIMP.MSD", "SRCREADY.TXT", "SRCRESLT.TXT"
_LOCATOR, _SPECTRA, _KEPT_POINTER = "SPECLIB.FIL", "SPECLIB.MSP", "SPECLIB.OLD"
_SPECTRA_A_RUN = 100
_SENT_COLUMNS = ("name", "precursor_mz", "retention_index", "mz", "intensity")
_CODE_PAGE = "cp1252"


def find_installation(given: PathLike | None) -> Path:
    folder = given
    if folder is None:
        settings = configparser.ConfigParser(strict=False, interpolation=None, allow_no_value=True)
        # The file belongs to all programs, and what they got wrong does not matter here.
        with suppress(configparser.Error):
            settings.read(Path(os.environ.get("WINDIR", "C:/Windows")) / "win.ini", "latin-1")
        sections = (settings[name] for name in settings if name.upper() == "NISTMS")
        folder = next((section.get("Path32") for section in sections), None)
    if not folder:
        raise NotFoundError(
            "win.ini names no NIST MS Search. Give its MSSEARCH folder with --folder."
        )
    if not (Path(folder) / _PROGRAM).is_file():
        raise NotFoundError(
            f"There is no {_PROGRAM} in {folder}. --folder names the MSSEARCH folder."
        )
    return Path(folder).resolve()


def search_with_nist(
    folder: Path, queries: pa.Table, overwrite: bool, seconds: float
) -> list[Unknown]:
    unknowns: list[Unknown] = []
    try:
        with (
            exclusively(folder / "SPECLIB.LCK", "Waiting for another search in NIST MS Search."),
            _borrowed_pointer(folder),
            feedback.progress("Searching", len(queries)) as advance,
        ):
            for start in range(0, len(queries), _SPECTRA_A_RUN):
                some = queries.slice(start, _SPECTRA_A_RUN).select(_SENT_COLUMNS)
                # Later runs must not clear the earlier ones from the user's list.
                unknowns += _one_run(folder, some, overwrite and not start, seconds)
                advance(len(some))
    except OSError as error:
        raise SpeclibError(f"Cannot use {error.filename or folder}: {error.strerror}.") from error
    return unknowns


def _windows_path(path: Path) -> bytes:
    try:
        return str(path).replace("/", "\\").encode("mbcs" if os.name == "nt" else _CODE_PAGE)
    except UnicodeError:
        raise SpeclibError(f"MS Search cannot read a path with the characters of {path}.") from None


@contextmanager
def _borrowed_pointer(folder: Path) -> Iterator[None]:
    """Point AUTOIMP.MSD at our locator. Another program's waits on disk, so it survives a kill."""
    pointer, kept, ours = (
        folder / _POINTER,
        folder / _KEPT_POINTER,
        _windows_path(folder / _LOCATOR),
    )
    if pointer.exists() and pointer.read_bytes().strip() != ours:
        pointer.replace(kept)
    try:
        pointer.write_bytes(ours + b"\r\n")
        yield
    finally:
        if kept.exists():
            kept.replace(pointer)
        else:
            pointer.unlink(missing_ok=True)
        for name in (_LOCATOR, _SPECTRA, _READY):
            with suppress(OSError):
                (folder / name).unlink()


def _one_run(folder: Path, queries: pa.Table, overwrite: bool, seconds: float) -> list[Unknown]:
    text = b"".join(encoded_spectra([queries], queries.schema, "msp")).decode()
    (folder / _SPECTRA).write_text(text, _CODE_PAGE, "replace", newline="\r\n")
    mode = b" OVERWRITE\r\n" if overwrite else b" APPEND\r\n"
    (folder / _LOCATOR).write_bytes(_windows_path(folder / _SPECTRA) + mode)
    for name in (_READY, _RESULTS):
        (folder / name).unlink(missing_ok=True)

    quiet = subprocess.DEVNULL
    command = [str(folder / _PROGRAM), "/INSTRUMENT", "/PAR=2"]
    # It may stay open as the user's window, so it is neither waited for nor killed.
    program = subprocess.Popen(command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet)
    count = _wait_for_count(folder / _READY, seconds)
    program.poll()
    if count != len(queries):
        raise SpeclibError(
            f"MS Search searched {count} spectra of the {len(queries)} that it was sent."
        )
    unknowns = read_results(Source.of_bytes(_RESULTS, (folder / _RESULTS).read_bytes()))
    check_answers(unknowns, queries["name"].to_pylist(), _RESULTS)
    return unknowns


def _wait_for_count(ready: Path, seconds: float) -> int:
    deadline, last = time.monotonic() + seconds, b""
    while time.monotonic() < deadline:
        # The file may be missing, locked or half written, so the same number has to stand twice.
        with suppress(OSError, ValueError, IndexError):
            if (text := ready.read_bytes()) == last:
                return int(text.split()[0])
            last = text
        time.sleep(0.05)
    raise SpeclibError(
        f"MS Search gave no answer within {seconds:g} s (--timeout). In its search options, tick "
        "'Automatic Search On' and set 'Number of Hits to Print'."
    )
