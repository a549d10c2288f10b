"""Profile spectra from mzML and mzXML."""

import re

from speclib.files import limits
from speclib.formats.readers.xml_scans import Scan, UnreadableScanError
from speclib.maldi.formats.profile import Spectrum, centroided, checked_profile
from speclib.support.errors import FormatError

_ROOT = re.compile(rb"<(?:\w+:)?(?:indexed)?(mzML|mzXML)\b")


def xml_format(start: bytes) -> str | None:
    """Tell "mzML" or "mzXML" from the first bytes of a file."""
    root = _ROOT.search(start.replace(b"\0", b""))
    return root[1].decode() if root else None


def profile_of(scan: Scan, name: str) -> Spectrum:
    fields = scan.fields
    if str(fields.get("ms level", fields.get("msLevel", 1))) not in ("0", "1", "1.0"):
        raise FormatError(f"{name}: is an MS/MS scan.")
    if "centroid spectrum" in fields or fields.get("centroided") in (True, "1", "true"):
        raise centroided(name)
    try:
        return checked_profile(name, *scan.points(limits.PROFILE_POINTS))
    except UnreadableScanError as reason:
        place = name if scan.line is None else f"{name}:{scan.line}"
        raise FormatError(f"{place}: {reason}.") from reason
