"""Fuzz the parsers: `python -m tests.fuzz --seconds 600 [--seed 1] [TARGET...]`.

A finding is an exception that is not a SpeclibError, an error that names no file, a wrong or
non-finite value, two parsers that disagree, a hang, much memory, or time that grows faster than
the input. Its input is saved in build/fuzz. The same seed gives the same cases in the same order.
"""

import argparse
import os
import sys
from pathlib import Path

BUILD = Path(__file__).parents[2] / "build"


def main():
    # Before numba is loaded. Checked kernels must not get into the usual cache.
    os.environ |= {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(BUILD / "checked-kernels")}
    from tests.fuzz.runner import Run
    from tests.fuzz.targets import TARGETS

    parser = argparse.ArgumentParser("python -m tests.fuzz", description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="CPU time for all targets")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--smoke", action="store_true", help="a few fixed cases, as in the tests")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    given = parser.parse_args()
    if unknown := set(given.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}")

    runs = [Run(name, given.seed) for name in given.targets or TARGETS]
    print(f"{'target':12}{'read':>9}{'refused':>9}{'failed':>9}{'stretched':>11}")
    for run in runs:
        if given.smoke:
            run.smoke()
        else:
            run.for_seconds(given.seconds / len(runs))
        print(
            f"{run.name:12}{run.read:9}{run.refused:9}{run.failed:9}{run.stretched:11}", flush=True
        )
        for number, content, trace in run.findings.values():
            path = BUILD / "fuzz" / f"{run.name}-{given.seed}-{number}"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            print(f"{path}\n{trace[:2000]}", file=sys.stderr)
    return int(any(run.failed for run in runs))


if __name__ == "__main__":
    sys.exit(main())
