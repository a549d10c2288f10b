"""Centroided MS/MS scans from mzML, as queries."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from types import SimpleNamespace
from typing import IO, Any

from speclib.errors import FormatError, counted
from speclib.formats.field import new_field
from speclib.formats.records import REFUSED, WARNING, Note, PeakLayout, RawRecord

_ROOT = re.compile(r"<(?:\w+:)?(?:indexed)?mzML\b")


def looks_like_mzml(lines: list[str]) -> bool:
    start = "".join(lines[:20])[:10_000]
    return start.startswith("<") and _ROOT.search(start) is not None


def read_mzml(stream: IO[bytes], file: str) -> Iterator[RawRecord | Note]:
    """Yield a record a scan, named by its id. Other scans are counted in one note a kind."""
    from lxml import etree
    from pyteomics import mzml
    from pyteomics.auxiliary import PyteomicsError

    # Given no vocabulary, pyteomics downloads one. It needs it only to tell text from numbers.
    vocabulary: dict[str, Any] = defaultdict(lambda: SimpleNamespace(name=None, relationship=()))
    skipped: Counter[str] = Counter()
    try:
        with mzml.MzML(stream, use_index=False, read_schema=False, cv=vocabulary) as scans:
            for scan in scans:
                if _number(scan.get("ms level")) < 2:
                    skipped["other"] += 1
                elif "profile spectrum" in scan:
                    skipped["profile"] += 1
                else:
                    yield _record(scan, file)
    except etree.XMLSyntaxError as error:
        raise FormatError(
            f"{file}:{error.lineno}: the mzML is damaged or cut off ({error.msg})."
        ) from error
    except (PyteomicsError, zlib.error, ValueError, LookupError, TypeError) as error:
        raise FormatError(f"{file}: a scan of the mzML cannot be decoded ({error}).") from error
    if skipped["profile"]:
        message = f"{counted(skipped['profile'], 'MS/MS scan')} in profile mode; centroid the file"
        yield Note(file, None, None, REFUSED, "profile scans", message)
    if skipped["other"]:
        message = f"skipped {counted(skipped['other'], 'scan')} that are not MS/MS"
        yield Note(file, None, None, WARNING, "scans skipped", message)


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else 0.0


def _first(parent: dict[str, Any], name: str) -> dict[str, Any]:
    children: list[dict[str, Any]] = parent.get(f"{name}List", {}).get(name) or [{}]
    return children[0]


def _record(scan: dict[str, Any], file: str) -> RawRecord:
    precursor = _first(scan, "precursor")
    ion = _first(precursor, "selectedIon")
    target = precursor.get("isolationWindow", {}).get("isolation window target m/z")
    time = _first(scan, "scan").get("scan start time")
    in_seconds = getattr(time, "unit_info", None) in ("second", "UO:0000010")
    stated = {
        "name": scan.get("id") or f"index={scan.get('index')}",
        "title": scan.get("spectrum title"),
        "ms level": scan["ms level"],
        "precursor m/z": ion.get("selected ion m/z", target),
        "charge": ion.get("charge state"),
        "polarity": next((key for key in ("positive scan", "negative scan") if key in scan), None),
        "rt in seconds" if in_seconds else "rt in minutes": time,
        "collision energy": precursor.get("activation", {}).get("collision energy"),
    }
    fields = [new_field(key, _text(value)) for key, value in stated.items() if value is not None]
    record = RawRecord(file, None, PeakLayout.COLUMNS, fields)
    mz, intensity = scan.get("m/z array", ()), scan.get("intensity array", ())
    if "Numpress" in " ".join(scan):
        record.refuse("unreadable peak line", "it is packed with Numpress; convert it without")
    elif len(mz) != len(intensity) or len(mz) != scan.get("defaultArrayLength", len(mz)):
        record.refuse("unreadable peak line", "its arrays are not of the length that it states")
    else:
        record.peak_lines = [f"{float(x)} {float(y)}" for x, y in zip(mz, intensity, strict=True)]
    return record


def _text(value: Any) -> str:
    return str(float(value)).removesuffix(".0") if isinstance(value, int | float) else str(value)
