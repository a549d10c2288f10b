import subprocess
import sys

from tests.helpers import ROOT


def test_a_few_cases_of_every_target_with_bounds_checks_on():
    command = [sys.executable, "-m", "tests.fuzz", "--smoke"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    rows = [line.split() for line in done.stdout.splitlines()[1:]]
    assert all(int(read) > 0 for _, read, *_ in rows)
    assert sum(int(refused) for _, _, refused, *_ in rows) > 100
