"""The served store, and what all requests share."""

import time
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext

import speclib
from speclib.files.sources import PathLike
from speclib.storage.folder import Snapshot
from speclib.store import HostedStore
from speclib.support import feedback
from speclib.support.arrays import Flags
from speclib_api import jobs
from speclib_api.gate import Gate
from speclib_api.limits import Limits, TooCostlyError
from speclib_api.sandbox import Sandbox
from speclib_api.warming import warm_up


class Host:
    def __init__(self, path: PathLike, limits: Limits) -> None:
        self.limits = limits
        self.sandbox = Sandbox(speclib.open(path).path, limits)
        self.store = HostedStore(path, self._run_in_sandbox, limits.cache_mb)
        self.searches = Gate("searches", limits)
        self.listings = Gate("listings", limits)
        self.exports = Gate("exports", limits)

    def _run_in_sandbox(
        self, snapshot: Snapshot, versions: Mapping[str, int], condition: str
    ) -> list[Flags]:
        return self.sandbox.run(jobs.spectra_where, versions, condition)

    def warm_up(self) -> None:
        self.store.libraries()
        warm_up()
        self.sandbox.start()


class RequestListener(feedback.Collector):
    """Collects a request's warnings, and stops a search that passes its time."""

    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self._seconds = limits.search_seconds
        self._deadline: float | None = None

    def start_clock(self) -> None:
        self._deadline = time.monotonic() + self._seconds

    def progress(self, label: str, total: int) -> AbstractContextManager[feedback.Advance]:
        def advance(steps: int) -> None:
            if self._deadline is not None and time.monotonic() > self._deadline:
                raise TooCostlyError(
                    f"The search was stopped after {self._seconds} s (--search-seconds). "
                    "Send fewer spectra at a time."
                )

        return nullcontext(advance)
