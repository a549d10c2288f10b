"""The `speclib` command."""

import os
import signal
import sys
import threading
import time

_INTERRUPTED = 128 + signal.SIGINT
_SECONDS_TO_TIDY_UP = 3


def _on_ctrl_c(*details: object) -> None:
    """A second one would break off the tidying up, so it counts only after a while."""
    deadline = time.monotonic() + _SECONDS_TO_TIDY_UP

    def again(*details: object) -> None:
        if time.monotonic() > deadline:
            os._exit(_INTERRUPTED)

    signal.signal(signal.SIGINT, again)
    raise KeyboardInterrupt


def run() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_ctrl_c)
    # Ctrl-C may come while the commands still load.
    try:
        from speclib_cli.main import main

        main()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    finally:
        is_interrupted = signal.getsignal(signal.SIGINT) not in (_on_ctrl_c, signal.SIG_IGN)
        if is_interrupted and any("speclib-compile" in each.name for each in threading.enumerate()):
            # All is tidy, but Python would wait for the compiler.
            os._exit(_INTERRUPTED)


if __name__ == "__main__":
    run()
