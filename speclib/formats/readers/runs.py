"""Centroided MS/MS scans from mzML and mzXML, as queries."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import IO

import numpy as np

from speclib.files import limits
from speclib.formats.foreign import CENTROID, DECONVOLUTE
from speclib.formats.readers.scan import Precursor, Scan, UnreadableScanError
from speclib.formats.readers.scan_precursors import PrecursorChooser
from speclib.formats.readers.xml_scans import read_scans
from speclib.formats.records import REFUSED, Note, PeakLayout, RawRecord
from speclib.formats.rows import number_text, peak_lines
from speclib.support import feedback
from speclib.support.arrays import Floats
from speclib.support.errors import counted

# Fewer points, or points further apart, are no profile of peaks.
_PROFILE_POINTS, _PROFILE_STEP = 50, 0.15


def has_root(file_format: str, text: str) -> bool:
    start = text.lstrip()[:10_000]
    root = re.search(rf"<(?:\w+:)?(?:indexed)?{file_format}\b", start)
    return start.startswith("<") and root is not None


def read_run(stream: IO[bytes], file: str, file_format: str) -> Iterator[RawRecord | Note]:
    """Yield a record a scan, named by its id. Other scans are counted, and reported once."""
    counts: Counter[str] = Counter()
    chooser = PrecursorChooser(file)
    for scan in read_scans(stream, file, file_format):
        level = scan.ms_level or (2 if scan.precursors else 1)
        if level < 2:
            counts["ms1"] += 1
            continue
        precursor = chooser.choose(scan)
        if (scan.declared_points or "").strip() == "0":
            counts["empty"] += 1
        elif record := _record(scan, precursor, file, file_format):
            counts["read"] += 1
            yield record
        else:
            counts["profile"] += 1
    yield from chooser.notes()
    yield from _report_skipped(counts, file)


def _report_skipped(counts: Counter[str], file: str) -> Iterator[Note]:
    if counts["profile"]:
        message = f"{counted(counts['profile'], 'MS/MS scan')} in profile mode; {CENTROID}"
        yield Note(file, None, None, REFUSED, "profile scans", message)
    nouns = {"ms1": "MS1 scan", "empty": "empty MS/MS scan"}
    skipped = " and ".join(counted(counts[key], noun) for key, noun in nouns.items() if counts[key])
    if counts["read"] and skipped:
        feedback.remark(f"{file}: left out {skipped}.")
    elif not counts["read"] and not counts["profile"]:
        message = f"it has only {skipped}" if skipped else "it has no scan, at most chromatograms"
        advice = f"; {DECONVOLUTE}" if counts["ms1"] else ""
        yield Note(file, None, None, REFUSED, "no MS/MS scans", message + advice)


def _record(scan: Scan, precursor: Precursor, file: str, file_format: str) -> RawRecord | None:
    """Return None for a profile."""
    if scan.is_centroided is False:
        return None
    record = RawRecord(file, scan.line, PeakLayout.COLUMNS)
    stated = {
        "name": f"scan={scan.id}" if file_format == "mzXML" and scan.id else scan.id,
        "title": scan.title,
        "ms level": scan.ms_level,
        "precursor m/z": precursor.mz,
        "charge": precursor.charge or None,
        "polarity": scan.polarity,
        "rt in minutes": scan.minutes,
        "collision energy": precursor.collision_energy,
    }
    for key, value in [*stated.items(), *scan.unreadable.items()]:
        if value is not None:
            record.add(key, number_text(value) if isinstance(value, float) else str(value))
    try:
        mz, intensity = scan.points(limits.PEAKS)
    except UnreadableScanError as reason:
        record.refuse("unreadable peak line", f"it {reason}")
        return record
    if not (np.isfinite(mz).all() and np.isfinite(intensity).all()):
        record.refuse("impossible peak", "a peak is not finite")
    elif scan.is_centroided is None and _is_profile(mz, intensity):
        return None
    lines = peak_lines({"mz": mz.tolist(), "intensity": intensity.tolist()})
    record.add_peak_lines(scan.line, "\n".join(lines))
    return record


def _is_profile(mz: Floats, intensity: Floats) -> bool:
    """In a profile the points lie close, and few are summits. Of centroids, a third are."""
    if len(mz) < _PROFILE_POINTS:
        return False
    middle = intensity[1:-1]
    summits = np.count_nonzero((middle > intensity[:-2]) & (middle >= intensity[2:]))
    is_close = np.mean(np.abs(mz[1:] / 2 - mz[:-1] / 2) < _PROFILE_STEP / 2) > 0.75
    return bool(is_close and summits < np.count_nonzero(intensity) / 4)
