"""Centroided MS/MS scans from mzML, as queries."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from speclib.files import limits
from speclib.formats.readers.xml_scans import Scan, UnreadableScanError, read_scans
from speclib.formats.records import REFUSED, WARNING, Note, PeakLayout, RawRecord
from speclib.formats.rows import number_text, peak_lines
from speclib.support.errors import counted

_ROOT = re.compile(r"<(?:\w+:)?(?:indexed)?mzML\b")
_TIME_KEYS = {
    **dict.fromkeys(("second", "seconds", "s", "uo:0000010"), "rt in seconds"),
    **dict.fromkeys(("minute", "minutes", "min", "uo:0000031", "ms:1000038", ""), "rt in minutes"),
}


def looks_like_mzml(lines: list[str]) -> bool:
    start = "".join(lines[:20])[:10_000]
    return start.startswith("<") and _ROOT.search(start) is not None


def read_mzml(stream: IO[bytes], file: str) -> Iterator[RawRecord | Note]:
    """Yield a record a scan, named by its id. Other scans are counted in one note a kind."""
    skipped: Counter[str] = Counter()
    for scan in read_scans(stream, file, "mzML"):
        if not _number(scan.fields.get("ms level")) >= 2:
            skipped["other"] += 1
        elif "profile spectrum" in scan.fields:
            skipped["profile"] += 1
        else:
            yield _record(scan, file)
    if skipped["profile"]:
        message = f"{counted(skipped['profile'], 'MS/MS scan')} in profile mode; centroid the file"
        yield Note(file, None, None, REFUSED, "profile scans", message)
    if skipped["other"]:
        message = f"skipped {counted(skipped['other'], 'scan')} that are not MS/MS"
        yield Note(file, None, None, WARNING, "scans skipped", message)


def _number(value: Any) -> float:
    return value if isinstance(value, int | float) else 0.0


def _child(parent: dict[str, Any], name: str) -> dict[str, Any]:
    """Return the first such element. pyteomics gives a list, a dict or a text, as it sees fit."""
    found = parent.get(name)
    found = found[0] if isinstance(found, list) and found else found
    return found if isinstance(found, dict) else {}


def _first(parent: dict[str, Any], name: str) -> dict[str, Any]:
    return _child(_child(parent, f"{name}List"), name)


def _record(scan: Scan, file: str) -> RawRecord:
    record = RawRecord(file, scan.line, PeakLayout.COLUMNS)
    for key, value in _stated(scan.fields).items():
        if value is not None:
            record.add(key, number_text(float(value)) if isinstance(value, float) else str(value))
    try:
        mz, intensity = scan.points(limits.PEAKS)
    except UnreadableScanError as reason:
        record.refuse("unreadable peak line", f"it {reason}")
        return record
    if not (np.isfinite(mz).all() and np.isfinite(intensity).all()):
        record.refuse("impossible peak", "a peak is not finite")
    lines = peak_lines({"mz": mz.tolist(), "intensity": intensity.tolist()})
    record.add_peak_lines(scan.line or 0, "\n".join(lines))
    return record


def _stated(scan: dict[str, Any]) -> dict[str, Any]:
    precursor = _first(scan, "precursor")
    ion = _first(precursor, "selectedIon")
    target = _child(precursor, "isolationWindow").get("isolation window target m/z")
    time = _first(scan, "scan").get("scan start time")
    unit = (getattr(time, "unit_info", None) or "").lower()
    return {
        "name": scan.get("id") or f"index={scan.get('index')}",
        "title": scan.get("spectrum title"),
        "ms level": scan["ms level"],
        "precursor m/z": ion.get("selected ion m/z", target),
        "charge": ion.get("charge state"),
        "polarity": next((key for key in ("positive scan", "negative scan") if key in scan), None),
        _TIME_KEYS.get(unit, f"scan start time ({unit})"): time,
        "collision energy": _child(precursor, "activation").get("collision energy"),
    }
