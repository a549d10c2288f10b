"""Profile spectra from mzML and mzXML."""

import re

from speclib.files import limits
from speclib.formats.readers.scan import Scan, UnreadableScanError
from speclib.maldi.formats.profile import Spectrum, centroided, checked_profile
from speclib.support.errors import FormatError

_ROOT = re.compile(rb"<(?:\w+:)?(?:indexed)?(mzML|mzXML)\b")


def xml_format(start: bytes) -> str | None:
    """Tell "mzML" or "mzXML" from the first bytes of a file."""
    root = _ROOT.search(start.replace(b"\0", b""))
    return root[1].decode() if root else None


def profile_of(scan: Scan, name: str) -> Spectrum:
    if (scan.ms_level or 0) > 1:
        raise FormatError(f"{name}: is an MS/MS scan.")
    if scan.is_centroided:
        raise centroided(name)
    try:
        return checked_profile(name, *scan.points(limits.PROFILE_POINTS))
    except UnreadableScanError as reason:
        raise FormatError(f"{name}:{scan.line}: {reason}.") from reason
