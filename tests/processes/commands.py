"""Running the real command."""

import subprocess
import sys

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def command(store, *words):
    return list(map(str, [sys.executable, "-m", "speclib_cli", "--store", store, *words]))


def start(store, *words, **options):
    return subprocess.Popen(command(store, *words), **PIPES | options)


def run(store, *words, code=0, under=(), **options):
    words = [*map(str, under), *command(store, *words)]
    done = subprocess.run(words, timeout=300, **PIPES | options)
    assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
    return done
