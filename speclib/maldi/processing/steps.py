"""From files to a matrix without a store. These functions are public."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from speclib.files.sources import Paths, as_list
from speclib.maldi.formats.files import EMPTY, SKIPPED, reading
from speclib.maldi.formats.profile import Spectrum, checked_profile
from speclib.maldi.options import CHOICES, Matching, Processing, names_of, recipe_from
from speclib.maldi.processing import alignment
from speclib.maldi.processing.alignment import Aligned
from speclib.maldi.processing.matrices import matched_matrix, sparse_matrix
from speclib.maldi.processing.reporting import usable, warn_of_problems
from speclib.maldi.processing.samples import Sample, samples_of, shelf_for
from speclib.support import feedback
from speclib.support.arrays import Floats
from speclib.support.errors import FormatError, SettingsError, shortlist
from speclib.support.options import check_choice, check_flags, from_keywords, thread_count


def read_spectra(paths: Paths, *, threads: int | None = None) -> Iterator[Spectrum]:
    """Yield raw spectra from files, folders or archives.

    Empty ones are left out with a warning. It is an error if none is left.
    """
    any_read, paths = False, as_list(paths)
    with reading(paths, thread_count(threads)) as found:
        for each in found:
            if each.spectrum is not None:
                any_read = True
                yield each.spectrum
            elif each.problem in (EMPTY, SKIPPED):
                feedback.warn(f"{each.message} It is left out.")
            else:
                raise FormatError(each.message)
    if not any_read:
        raise FormatError(f"No spectrum could be read from {shortlist(paths)}.")


def process(
    spectra: Iterable[Spectrum],
    *,
    average: Mapping[str, str] | None = None,
    threads: int | None = None,
    **options: Any,
) -> list[Spectrum]:
    """Return processed and aligned profiles. `average` gives each name a label to average by."""
    settings = _processing(options)
    with _samples(spectra, settings, threads, keep_profiles=True) as samples:
        aligned, labels = _aligned_with_warnings(samples, settings), _labels(samples, average)
        if labels is None:
            return [each.profile() for each in aligned]
        return [
            alignment.averaged(label, [aligned[at] for at in members], settings)
            for label, members in alignment.members_by_label(labels).items()
        ]


def find_peaks(
    spectra: Iterable[Spectrum],
    *,
    average: Mapping[str, str] | None = None,
    threads: int | None = None,
    **options: Any,
) -> list[Spectrum]:
    """Process raw spectra as `process` does, and return their binned peaks."""
    settings = _processing(options)
    with _samples(spectra, settings, threads, keep_profiles=average is not None) as samples:
        return binned_peaks(samples, _labels(samples, average), settings)


def reference_peaks(
    spectra: Iterable[Spectrum], *, threads: int | None = None, **options: Any
) -> Floats:
    """Return the m/z that these raw spectra would be aligned to, for use as `reference_mz`."""
    settings = _processing(options)
    with _samples(spectra, settings, threads, keep_profiles=False) as samples:
        return alignment.learn_reference(samples, settings).mz


def intensity_matrix(
    peaks: Iterable[Spectrum], *, normalize: str = "max", sparse: bool = False
) -> tuple[Floats, Any]:
    """Return the m/z of the bins, and a numpy or CSR array with a row a spectrum. Absent is 0."""
    check_flags(sparse=sparse)
    check_choice("normalize", normalize, CHOICES["normalize"])
    bins, matrix = sparse_matrix(_peak_lists(peaks), normalize)
    return bins, matrix if sparse else matrix.toarray()


def match_peaks(peaks: Iterable[Spectrum], mz: Sequence[float] | Floats, **options: Any) -> Floats:
    """Return a row a spectrum, with its nearest peak's intensity at each `mz`, in that order."""
    targets = np.asarray(mz, np.float64)
    if targets.ndim != 1 or not np.isfinite(targets).all():
        raise SettingsError("mz must be a list of finite numbers.")
    return matched_matrix(_peak_lists(peaks), targets, from_keywords(Matching, options))[0]


def _aligned_with_warnings(samples: Sequence[Sample], options: Processing) -> list[Aligned]:
    aligned = alignment.align_together(
        samples, alignment.learn_reference(samples, options), options
    )
    warn_of_problems([each.name for each in samples], [each.problems for each in aligned])
    return aligned


def binned_peaks(
    samples: Sequence[Sample], average_by: Sequence[str] | None, options: Processing
) -> list[Spectrum]:
    lists = alignment.peaks_of(_aligned_with_warnings(samples, options), average_by, options)
    names = [each.name for each in samples] if average_by is None else dict.fromkeys(average_by)
    binned = zip(names, alignment.bins_of(lists, options), lists, strict=True)
    return [_sorted(name, bins, peaks.intensity) for name, bins, peaks in binned]


def _sorted(name: str, mz: Floats, intensity: Floats) -> Spectrum:
    order = np.argsort(mz, kind="stable")
    return Spectrum(name, mz[order], intensity[order])


def _peak_lists(peaks: Iterable[Spectrum]) -> list[Spectrum]:
    lists = []
    for name, mz, intensity in peaks:
        mz, intensity = np.asarray(mz, np.float64), np.asarray(intensity, np.float64)
        if mz.ndim != 1 or mz.shape != intensity.shape or not np.isfinite(mz + intensity).all():
            raise FormatError(f"{name}: needs a finite intensity for each finite m/z.")
        lists.append(_sorted(str(name), mz, intensity))
    if not lists:
        raise SettingsError("No peaks were given.")
    return lists


def _processing(options: Mapping[str, Any]) -> Processing:
    return recipe_from(options, names_of(Processing)).processing


@contextmanager
def _samples(
    spectra: Iterable[Spectrum], options: Processing, threads: int | None, keep_profiles: bool
) -> Iterator[list[Sample]]:
    checked = (checked_profile(*each) for each in spectra)
    with shelf_for(options, keep_profiles) as shelf:
        results = samples_of(checked, options, shelf, thread_count(threads))
        yield [sample for _, sample in usable(results)]


def _labels(samples: Sequence[Sample], by_name: Mapping[str, str] | None) -> list[str] | None:
    if by_name is None:
        return None
    for sample in samples:
        if sample.name not in by_name:
            raise SettingsError(f"`average` has no label for the spectrum {sample.name!r}.")
    return [str(by_name[sample.name]) for sample in samples]
