"""Spectra after the steps that learn nothing from other spectra, and so are done only once."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import IO, NamedTuple, TypeVar

import numpy as np

from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.options import Processing
from speclib.maldi.processing.detection import PeakList, PeakRule, detect
from speclib.maldi.processing.intensities import UnusableSpectrumError, cleaned
from speclib.support.temporary import temporary_file
from speclib.support.threads import in_order

Item = TypeVar("Item")
Result = TypeVar("Result")

_SPECTRA_A_TASK = 8
_SHELF_BYTES_IN_MEMORY = 16 << 20


class Shelf:
    """Processed profiles in a temporary file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._lock = threading.Lock()

    def put(self, spectrum: Spectrum) -> "Shelved":
        with self._lock:
            start = self._file.seek(0, 2)
            self._file.write(spectrum.mz.tobytes() + spectrum.intensity.tobytes())
        return Shelved(self, start, len(spectrum.mz))

    def take(self, name: str, start: int, points: int) -> Spectrum:
        with self._lock:
            self._file.seek(start)
            values = np.frombuffer(self._file.read(16 * points))
        return Spectrum(name, values[:points], values[points:])


class Shelved(NamedTuple):
    shelf: Shelf
    start: int
    points: int


class Sample(NamedTuple):
    name: str
    peaks: PeakList
    # The peaks that alignment goes by.
    landmarks: PeakList
    mz_range: tuple[float, float]
    shelved: Shelved | None

    def profile(self) -> Spectrum:
        assert self.shelved is not None
        return self.shelved.shelf.take(self.name, self.shelved.start, self.shelved.points)


class Unusable(NamedTuple):
    name: str
    message: str


def peak_rule(options: Processing) -> PeakRule:
    return PeakRule(options.noise, options.half_window, options.snr)


def _landmark_rule(options: Processing) -> PeakRule:
    return PeakRule(
        options.align_noise or options.noise,
        options.align_half_window or options.half_window,
        options.snr if options.align_snr is None else options.align_snr,
    )


@contextmanager
def shelf_for(options: Processing, keep_profiles: bool = False) -> Iterator[Shelf | None]:
    """Give a shelf if a later step needs more than peaks.

    Warping moves no intensity, so MAD peaks are the same before and after it. The
    SuperSmoother's noise depends on m/z, and PQN on the whole profile.
    """
    if keep_profiles or options.calibration == "pqn" or options.noise == "supersmoother":
        with temporary_file(_SHELF_BYTES_IN_MEMORY) as file:
            yield Shelf(file)
    else:
        yield None


def sample_of(raw: Spectrum, options: Processing, shelf: Shelf | None) -> Sample | Unusable:
    try:
        spectrum = cleaned(raw, options)
    except UnusableSpectrumError as error:
        return Unusable(raw.name, str(error))
    rule, landmark_rule = peak_rule(options), _landmark_rule(options)
    peaks = detect(spectrum, rule)
    if len(peaks.mz) == 0:
        return Unusable(raw.name, f"{raw.name}: has no peak above {rule.snr:g} times the noise.")
    landmarks = peaks if landmark_rule == rule else detect(spectrum, landmark_rule)
    mz_range = float(spectrum.mz[0]), float(spectrum.mz[-1])
    return Sample(raw.name, peaks, landmarks, mz_range, shelf.put(spectrum) if shelf else None)


def samples_of(
    spectra: Iterable[Spectrum], options: Processing, shelf: Shelf | None, threads: int
) -> Iterator[Sample | Unusable]:
    """Process spectra in order, holding only a few raw ones for each thread."""

    def process(batch: list[Spectrum]) -> list[Sample | Unusable]:
        return [sample_of(raw, options, shelf) for raw in batch]

    for results in in_batches(process, spectra, _SPECTRA_A_TASK, threads):
        yield from results


def in_batches(
    work: Callable[[list[Item]], Result], items: Iterable[Item], size: int, threads: int
) -> Iterator[Result]:
    """Yield the result of each batch of items, in order."""
    remaining = iter(items)
    batches = iter(lambda: list(islice(remaining, size)), [])
    return in_order((partial(work, batch) for batch in batches), threads)
