"""A sandbox process: `python -m speclib_api.worker STORE MEGABYTES`."""

import os
import pickle
import signal
import sys
import threading
import time
import traceback
from typing import Any

import speclib
from speclib.storage.sql import connection
from speclib.store import HostedStore
from speclib.support import feedback
from speclib.support.errors import SqlError
from speclib_api.sandbox import too_much_memory

_OUT_OF_MEMORY = ("Out of Memory", "bad_alloc", "Could not allocate")


def _cap_memory(megabytes: int) -> None:
    connection.CONFIG |= {"memory_limit": f"{megabytes * 2 // 3}MB", "threads": 2}
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20, megabytes << 20))


def _leave_with_the_server(server: int) -> None:
    while os.getppid() == server:
        time.sleep(1)
    os._exit(1)


def _outcome(store: HostedStore, job: Any, arguments: Any, megabytes: int) -> tuple[Any, bool]:
    """Return a job's result or error, and whether this process is fit for another."""
    try:
        return job(store, *arguments), True
    except (speclib.SpeclibError, MemoryError) as error:
        if isinstance(error, MemoryError) or any(mark in str(error) for mark in _OUT_OF_MEMORY):
            return too_much_memory(megabytes), False
        # After an internal error, DuckDB refuses all further queries.
        return error, "INTERNAL" not in str(error) and "FATAL" not in str(error)
    except Exception as error:
        traceback.print_exc()
        return SqlError(f"It could not be carried out ({type(error).__name__})."), False


def main(path: str, megabytes: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_the_server, args=[os.getppid()], daemon=True).start()
    # Nothing that a library prints may get among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _cap_memory(megabytes)
    store = HostedStore(path)
    store.sql("SELECT 1")
    reply: Any = True
    while True:
        replies.write(pickle.dumps(reply))
        replies.flush()
        reply = None
        try:
            job, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        with feedback.listening(collector := feedback.Collector()):
            result, is_reusable = _outcome(store, job, arguments, megabytes)
        reply = result, collector.warnings, collector.remarks, is_reusable


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
