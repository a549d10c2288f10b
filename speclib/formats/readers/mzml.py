"""Centroided MS/MS scans from mzML, as queries."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import IO

import numpy as np

from speclib.files import limits
from speclib.formats.readers.scan import Precursor, Scan, UnreadableScanError
from speclib.formats.readers.xml_scans import read_scans
from speclib.formats.records import REFUSED, WARNING, Note, PeakLayout, RawRecord
from speclib.formats.rows import number_text, peak_lines
from speclib.support.errors import counted

_ROOT = re.compile(r"<(?:\w+:)?(?:indexed)?mzML\b")


def looks_like_mzml(lines: list[str]) -> bool:
    start = "".join(lines[:20])[:10_000]
    return start.startswith("<") and _ROOT.search(start) is not None


def read_mzml(stream: IO[bytes], file: str) -> Iterator[RawRecord | Note]:
    """Yield a record a scan, named by its id. Other scans are counted in one note a kind."""
    skipped: Counter[str] = Counter()
    for scan in read_scans(stream, file, "mzML"):
        if (scan.ms_level or 0) < 2:
            skipped["other"] += 1
        elif scan.is_centroided is False:
            skipped["profile"] += 1
        else:
            yield _record(scan, file)
    if skipped["profile"]:
        message = f"{counted(skipped['profile'], 'MS/MS scan')} in profile mode; centroid the file"
        yield Note(file, None, None, REFUSED, "profile scans", message)
    if skipped["other"]:
        message = f"skipped {counted(skipped['other'], 'scan')} that are not MS/MS"
        yield Note(file, None, None, WARNING, "scans skipped", message)


def _record(scan: Scan, file: str) -> RawRecord:
    record = RawRecord(file, scan.line, PeakLayout.COLUMNS)
    for key, value in [*_stated(scan).items(), *scan.unreadable.items()]:
        if value is not None:
            record.add(key, number_text(value) if isinstance(value, float) else str(value))
    try:
        mz, intensity = scan.points(limits.PEAKS)
    except UnreadableScanError as reason:
        record.refuse("unreadable peak line", f"it {reason}")
        return record
    if not (np.isfinite(mz).all() and np.isfinite(intensity).all()):
        record.refuse("impossible peak", "a peak is not finite")
    lines = peak_lines({"mz": mz.tolist(), "intensity": intensity.tolist()})
    record.add_peak_lines(scan.line, "\n".join(lines))
    return record


def _stated(scan: Scan) -> dict[str, object]:
    precursor = scan.precursors[0] if scan.precursors else Precursor()
    return {
        "name": scan.id,
        "title": scan.title,
        "ms level": scan.ms_level,
        "precursor m/z": precursor.target_mz if precursor.mz is None else precursor.mz,
        "charge": precursor.charge,
        "polarity": scan.polarity,
        "rt in minutes": scan.minutes,
        "collision energy": precursor.collision_energy,
    }
