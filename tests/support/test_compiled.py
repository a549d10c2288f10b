import os
import shutil
import subprocess
import sys

from speclib.support.compiled import kernel
from tests.helpers import ROOT

SCRIPT = """import resource, sys, numpy as np
from speclib.support.arrays import Peaks
from speclib.search.ei.nominal import nominal_peaks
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


def test_a_kernel_is_compiled_again_when_a_step_in_another_folder_changes(tmp_path):
    package = tmp_path / "speclib"
    shutil.copytree(ROOT / "speclib", package, ignore=shutil.ignore_patterns("__pycache__"))
    decorator = f"from {kernel.__module__} import kernel, step\n"
    (package / "search" / "outer.py").write_text(
        f"{decorator}from speclib.chemistry import inner\n"
        "@kernel\ndef outer():\n    return inner.number()\n"
    )
    command = [sys.executable, "-c", "from speclib.search.outer import outer; print(outer())"]
    for number in (1, 20):
        step = f"{decorator}@step\ndef number():\n    return {number}\n"
        (package / "chemistry" / "inner.py").write_text(step)
        assert int(subprocess.check_output(command, cwd=tmp_path)) == number


def test_a_cache_that_names_a_class_which_is_gone_does_no_harm(tmp_path):
    for name in ("Old", "Renamed"):
        (tmp_path / "module.py").write_text(
            f"import collections, {kernel.__module__} as compiled\n"
            f"{name} = collections.namedtuple('{name}', 'a')\n"
            f"first, seven = compiled.kernel(lambda given: given.a), {name}(7)\n"
        )
        command = [sys.executable, "-c", "from module import *; print(first(seven))"]
        assert subprocess.check_output(command, cwd=tmp_path, timeout=100) == b"7\n"


def test_kernels_still_run_where_numba_is_switched_off(tmp_path):
    script = """import numba, speclib
spectrum = {"mz": [41, 43], "intensity": [5, 9], "precursor_mz": 99}
print(speclib.score_pair(spectrum, spectrum, match="open")["score"], numba.config.DISABLE_JIT)"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=ROOT)
    assert printed.split() == [b"1.0", b"1"]
