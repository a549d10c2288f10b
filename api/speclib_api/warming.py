"""Loading every kernel that a request can need, or compiling them on two cores.

As a program, this compiles the MS/MS kernels into the cache, from which the server loads them.
"""

import contextvars
import subprocess
import sys
from contextlib import ExitStack

import speclib
from speclib.files.sources import Source
from speclib.formats.fields.columns import ReadOptions
from speclib.formats.reader import read_queries
from speclib.identify.warming import warm_up as warm_up_identifying
from speclib.search.settings import EI_ALGORITHMS, MSMS_ALGORITHMS
from speclib.search.top import Top, merge
from speclib.support import feedback
from speclib.support.options import thread_count
from speclib_schema.tables import EI, MSMS

_SPECTRUM = {"mz": [41], "intensity": [1], "precursor_mz": 99}
# Enough text for the reader's fast path.
_LIBRARY = b"Name: a\nPrecursorMZ: 99\nNum Peaks: 1\n41 1\n\n" * 3000


class _Helped(feedback.Listener):
    """Starts a second process at the first notice that a kernel has to be compiled."""

    def __init__(self, stack: ExitStack) -> None:
        self.helper: subprocess.Popen[bytes] | None = None
        self._stack, self._outside = stack, contextvars.copy_context()

    def notice(self, message: str) -> None:
        self._outside.run(feedback.notice, f"{message} The server will listen in 10 to 60 s.")
        # numba compiles one function at a time, whatever the threads.
        if self.helper is None and thread_count(None) > 1:
            self.helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            self._stack.enter_context(self.helper)
            self._stack.callback(self.helper.kill)


def warm_up() -> None:
    with ExitStack() as stack, feedback.listening(listener := _Helped(stack)):
        read_queries([Source.of_bytes("", _LIBRARY)], ReadOptions())
        merge(Top.empty(1, 1, 0.0, False), Top.empty(1, 1, 0.0, False))
        _warm_up(EI)
        if listener.helper is not None:
            listener.helper.wait()
    _warm_up(MSMS)


def _warm_up(kind: str) -> None:
    for algorithm in EI_ALGORITHMS if kind == EI else MSMS_ALGORITHMS:
        speclib.score_pair(_SPECTRUM, _SPECTRUM, algorithm=algorithm)
    warm_up_identifying(kind)


if __name__ == "__main__":
    _warm_up(MSMS)
