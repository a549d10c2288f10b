import os
import subprocess
import sys

from tests.helpers import ROOT


def test_mutated_files_are_read_or_refused_with_bounds_checks_on():
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(ROOT / "build" / "checked-kernels")}
    done = subprocess.run(
        [sys.executable, "-m", "tests.formats.mutate", "1500"],
        env=os.environ | checked,
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    read, refused = map(int, done.stdout.split())
    assert min(read, refused) > 100
