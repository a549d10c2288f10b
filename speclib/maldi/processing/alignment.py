"""What spectra learn from each other: the PQN reference and the reference peaks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.options import Processing, tolerance
from speclib.maldi.processing.averaging import average
from speclib.maldi.processing.binning import binned_mz, frequent_mz
from speclib.maldi.processing.detection import PeakList, detect
from speclib.maldi.processing.intensities import pqn_quotient
from speclib.maldi.processing.samples import Sample, peak_rule
from speclib.maldi.processing.warping import Warp, anchors_of, warp_through
from speclib.support.arrays import Floats


class Reference(NamedTuple):
    mz: Floats
    pqn: Spectrum | None


class Aligned(NamedTuple):
    sample: Sample
    peaks: PeakList
    warp: Warp | None
    quotient: float
    # What could not be done to this spectrum.
    problems: list[str]

    def profile(self) -> Spectrum:
        name, mz, intensity = self.sample.profile()
        return Spectrum(name, self.warp(mz) if self.warp else mz, intensity / self.quotient)


def learn_reference(samples: Sequence[Sample], options: Processing) -> Reference:
    pqn = None
    if options.calibration == "pqn":
        pqn = average("PQN reference", (each.profile() for each in samples), "median")
    if options.alignment == "none":
        return Reference(np.empty(0), pqn)
    if options.reference_mz is not None:
        return Reference(np.array(options.reference_mz), pqn)
    if options.reference_sample is not None and options.reference_sample < len(samples):
        random = np.random.default_rng(options.seed)
        drawn = random.choice(len(samples), options.reference_sample, replace=False)
        samples = [samples[at] for at in np.sort(drawn)]
    landmarks = [each.landmarks for each in samples]
    return Reference(frequent_mz(landmarks, options.reference_binning, options.min_frequency), pqn)


def align_together(
    samples: Sequence[Sample], reference: Reference, options: Processing
) -> list[Aligned]:
    """Align as MALDIquant does, where a spectrum's anchors depend on the others' peaks."""
    if options.alignment == "none":
        return [_aligned(each, None, reference, options) for each in samples]
    window = tolerance("align_tolerance", options.align_tolerance)
    landmarks = [each.landmarks for each in samples]
    anchors = anchors_of(landmarks, reference.mz, options.alignment, window)
    return [
        _aligned(each, warp_through(*pairs, options.alignment), reference, options)
        for each, pairs in zip(samples, anchors, strict=True)
    ]


def align_alone(sample: Sample, reference: Reference, options: Processing) -> Aligned:
    """Align a query, so that its result does not depend on what it is sent with."""
    return align_together([sample], reference, options)[0]


def _aligned(
    sample: Sample, warp: Warp | None, reference: Reference, options: Processing
) -> Aligned:
    problems, quotient = [], 1.0
    if reference.pqn is not None:
        quotient = pqn_quotient(sample.profile(), reference.pqn)
        if math.isnan(quotient):
            problems.append("has no PQN quotient, and is calibrated by TIC alone")
            quotient = 1.0
    mz, intensity, snr = sample.peaks
    warped = warp(mz) if warp else mz
    if (np.diff(warped) < 0).any():
        problems.append("is not aligned, since the warp would reorder its peaks")
        warp, warped = None, mz
    elif warp is None and options.alignment != "none":
        problems.append("is not aligned, since too few of its peaks match reference peaks")
    aligned = Aligned(sample, PeakList(warped, intensity / quotient, snr), warp, quotient, problems)
    if options.noise == "supersmoother" and warp is not None:
        return aligned._replace(peaks=detect(aligned.profile(), peak_rule(options)))
    return aligned


def members_by_label(labels: Sequence[str]) -> dict[str, list[int]]:
    members: dict[str, list[int]] = {}
    for at, label in enumerate(labels):
        members.setdefault(label, []).append(at)
    return members


def averaged(label: str, members: Sequence[Aligned], options: Processing) -> Spectrum:
    return average(label, (each.profile() for each in members), options.average_method)


def peaks_of(
    aligned: Sequence[Aligned], average_by: Sequence[str] | None, options: Processing
) -> list[PeakList]:
    """Return the peaks of each spectrum, or of each label's average in order of appearance."""
    if average_by is None:
        return [each.peaks for each in aligned]
    return [
        detect(averaged(label, [aligned[at] for at in members], options), peak_rule(options))
        for label, members in members_by_label(average_by).items()
    ]


def bins_of(lists: Sequence[PeakList], options: Processing) -> list[Floats]:
    return binned_mz(lists, options.binning, tolerance("bin_tolerance", options.bin_tolerance))
