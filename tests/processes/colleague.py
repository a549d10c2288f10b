"""`python -m tests.processes.colleague USER GROUP UMASK STORE WORDS...`: a command as another user.

Python may be installed where only root can read it. So the command first runs on a copy of the
store, to load all that it needs.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

from speclib_cli.main import main

if __name__ == "__main__":
    user, group, umask, store, *words = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(store, Path(scratch, "store"))
        CliRunner().invoke(main, ["--store", str(copy), *words])
    os.setgroups([int(group)])
    os.setgid(int(user))
    os.setuid(int(user))
    os.umask(int(umask, 8))
    main(["--store", store, *words])
