"""What one request may cost."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from speclib.support.errors import SpeclibError
from speclib.support.options import check_number, flag


def _limit(default: int, meaning: str) -> Any:
    return field(default=default, metadata={"help": meaning})


@dataclass(frozen=True)
class Limits:
    max_body_mb: int = _limit(64, "Size of a request.")
    max_spectra: int = _limit(10_000, "Spectra in one search.")
    max_peaks: int = _limit(2_000_000, "Peaks in one search.")
    max_spectrum_peaks: int = _limit(20_000, "Peaks in one query spectrum.")
    max_hits: int = _limit(1000, "Hits for each query.")
    max_rows: int = _limit(200_000, "Rows in one reply.")
    max_reply_mb: int = _limit(64, "Size of a table in one reply, before it is encoded.")
    sql_seconds: int = _limit(10, "Time for a client's SQL, or for reading an uploaded file.")
    sql_memory_mb: int = _limit(1500, "Memory for each process that does so.")
    cache_mb: int = _limit(512, "Memory for names, records, conditions and indexes to reuse.")
    search_seconds: int = _limit(120, "Time for a search.")
    max_running: int = _limit(4, "Searches at once; likewise SQL queries, listings and exports.")
    max_waiting: int = _limit(32, "Requests of each of those kinds that may wait for their turn.")
    wait_seconds: int = _limit(30, "Time that a request may wait.")

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            check_number(
                name, value, 0 if "wait" in name or "cache" in name else 1, 10**9, whole=True
            )

    def check(self, name: str, amount: int, what: str) -> None:
        if amount > (most := getattr(self, name)):
            raise TooLargeError(
                f"{amount:,} {what} are more than this server's {most:,} ({flag(name)}). "
                "Ask for less at a time."
            )


class TooLargeError(SpeclibError):
    """A request is beyond a limit."""


class TooCostlyError(SpeclibError):
    """Work was stopped for its time or its memory."""


class BusyError(SpeclibError):
    """Too many requests of a kind are running."""
