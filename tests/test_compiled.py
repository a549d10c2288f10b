import os
import subprocess
import sys

from tests.helpers import ROOT

SCRIPT = """import resource, sys, numpy as np
from speclib.arrays import Peaks
from speclib.search.nominal import nominal_peaks
if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(nominal_peaks(Peaks(np.array([0, 1]), np.array([41.2]), np.ones(1)), 0.5, 9, False).mz)"""


def test_a_cut_or_unwritable_cache_of_kernels_does_no_harm(tmp_path):
    def run(*words):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-B", "-c", SCRIPT, *words]
        done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
        assert done.stdout == "[41.]\n", done.stderr
        return list(tmp_path.rglob("*.nb?"))

    if os.name == "posix":
        assert not run("with no room")
    for path in run():
        os.truncate(path, 30)
    assert min(path.stat().st_size for path in run()) > 30
