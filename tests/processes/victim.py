"""`python -m tests.processes.victim WRITE FAULT STORE FOLDER`: fail a write at each of its steps.

Step N runs in a process of its own, on the copy FOLDER/N of the store. The last one runs to its
end. Their exit codes are printed. They are forked, since starting Python would take most
of the time.
"""

import errno
import itertools
import os
import shutil
import signal
import sys
import traceback
from pathlib import Path

import pyarrow.parquet as pq

import speclib
from speclib.storage.arrow_files import AlignedWriter
from tests.processes.writes import WRITES

UNREACHED = 99


def fail(fault):
    if fault == "full":
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    signal.raise_signal(getattr(signal, fault))


def run_until(write, fault, store, last_step):
    steps = itertools.count(1)

    def step():
        # A disk stays full.
        if (number := next(steps)) == last_step or (number > last_step and fault == "full"):
            fail(fault)

    def with_a_step_after(function):
        def stepping(*arguments, **options):
            result = function(*arguments, **options)
            step()
            return result

        return stepping

    # These are all the ways in which a store's files change.
    for owner, names in (
        (os, ["fsync"] if fault == "full" else ["fsync", "replace"]),
        (pq.ParquetWriter, ["write_table"]),
        (AlignedWriter, ["write"]),
    ):
        for name in names:
            setattr(owner, name, with_a_step_after(getattr(owner, name)))

    def before(event, arguments):
        is_step = event == "os.mkdir" or (event == "os.remove" and fault != "full")
        if is_step and str(arguments[0]).startswith(str(store)):
            step()

    sys.addaudithook(before)
    write(speclib.open(store))
    return 0 if next(steps) > last_step else UNREACHED


def main(name, fault, original, folder):
    def copy(name):
        target = Path(folder, name)
        return shutil.copytree(original, target) if Path(original).exists() else target

    # This loads what the write needs.
    WRITES[name](speclib.open(copy("done")))
    for last_step in itertools.count(1):
        store = copy(str(last_step))
        if not (child := os.fork()):
            signal.alarm(120)
            code = 70
            try:
                code = run_until(WRITES[name], fault, store, last_step)
            except KeyboardInterrupt:
                code = 130
            except speclib.SpeclibError as error:
                code = 1 if os.strerror(errno.ENOSPC) in str(error) else 71
            except Exception:
                traceback.print_exc()
            finally:
                os._exit(code)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if code == UNREACHED:
            return
        print(code, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
