"""Running the cases of a target. A case depends only on the seed, the target and its number."""

import itertools
import signal
import tempfile
import time
import traceback
import warnings
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from random import Random

import speclib
from tests.fuzz.mutations import mutated, stretched
from tests.fuzz.targets import FILE, TARGETS, Case

_STRETCHED_BYTES = 40_000
_SMOKE_CASES = 40
_HANG_SECONDS = 20
_MOST_GROWTH_KB = 500_000


class FindingError(BaseException):
    """Not an Exception, so that no reader can take it for a fault of the file."""


def content_of(name, key, stretch=0):
    target, draw = TARGETS[name], Random(key)
    seed = draw.choice(target.seeds)
    return stretched(draw, seed, stretch) if stretch else target.mutate(draw, seed)


def is_read(name, content, key, goes_on=False):
    """Say whether the content was accepted. Any exception is a finding."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        # numpy's, for an overflow or a NaN.
        warnings.simplefilter("error", RuntimeWarning)
        (path := Path(folder) / FILE).write_bytes(content)
        try:
            TARGETS[name].check(Case(path, Random(key), goes_on))
        except speclib.SpeclibError as error:
            # A file that was left out is named in a warning.
            said = (
                error if not warned or "No spectrum could" not in str(error) else warned[-1].message
            )
            assert FILE in str(said), f"the error names no file: {error}"
            return False
    return True


@contextmanager
def _watched():
    import resource  # Not on Windows, where only the smoke run works.

    def give_up(*_):
        raise FindingError(f"it took more than {_HANG_SECONDS} s")

    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, _HANG_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    if resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before > _MOST_GROWTH_KB:
        raise FindingError("it took too much memory")


def _check_growth(name, key):
    def seconds(size):
        content, start = content_of(name, key, size), time.process_time()
        with suppress(Exception):
            is_read(name, content, key)
        return time.process_time() - start

    # Four times the input may take four times as long. Quadratic code takes sixteen.
    if all(seconds(2 * _STRETCHED_BYTES) > 10 * seconds(_STRETCHED_BYTES // 2) for _ in range(2)):
        raise FindingError("the time grows faster than the input")


class Run:
    """The cases of one target."""

    def __init__(self, name, seed):
        self.name, self._seed = name, seed
        self.read = self.refused = self.stretched = self.failed = 0
        # The first case of each kind of failure: its number, content and traceback.
        self.findings = {}

    def for_seconds(self, seconds):
        # This also compiles the kernels, before any time is taken.
        for seed in TARGETS[self.name].seeds:
            assert is_read(self.name, seed, "", goes_on=True), f"a seed of {self.name} is refused"
        end, can_stretch = time.process_time() + seconds, TARGETS[self.name].mutate is mutated
        for number in itertools.count():
            self._case(number, _watched, can_stretch and number % 16 == 15, number % 64 == 0)
            if time.process_time() > end:
                return

    def smoke(self):
        """Run the same few cases on any machine: no clock is read, and no store is made."""
        for number in range(_SMOKE_CASES):
            self._case(number, nullcontext, stretches=False, goes_on=False)

    def _case(self, number, watched, stretches, goes_on):
        key = f"{self._seed} {self.name} {number}"
        content = content_of(self.name, key, _STRETCHED_BYTES * stretches)
        self.stretched += stretches
        try:
            with watched():
                start = time.process_time()
                accepted = is_read(self.name, content, key, goes_on)
                if stretches and time.process_time() - start > 0.15:
                    _check_growth(self.name, key)
        except (Exception, FindingError) as error:
            self.failed += 1
            frames = traceback.extract_tb(error.__traceback__)
            kind = (type(error), *((frame.filename, frame.lineno) for frame in frames[-2:]))
            self.findings.setdefault(kind, (number, content, traceback.format_exc(-3)))
            return
        self.read += accepted
        self.refused += not accepted
