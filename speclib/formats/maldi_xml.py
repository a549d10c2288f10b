"""Profile spectra from mzML and mzXML."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from types import SimpleNamespace
from typing import IO, Any, NamedTuple

from speclib.errors import FormatError
from speclib.formats.maldi_profile import Spectrum, centroided, checked_profile

_ROOT = re.compile(rb"<(?:\w+:)?(?:indexed)?(mzML|mzXML)\b")


class Scan(NamedTuple):
    id: str
    fields: dict[str, Any]

    def spectrum(self, name: str) -> Spectrum:
        scan = self.fields
        mz, intensity = scan.get("m/z array", ()), scan.get("intensity array", ())
        if str(scan.get("ms level", scan.get("msLevel", 1))) not in ("0", "1", "1.0"):
            raise FormatError(f"{name}: is an MS/MS scan.")
        if "centroid spectrum" in scan or scan.get("centroided") in (True, "1", "true"):
            raise centroided(name)
        if "Numpress" in " ".join(scan):
            raise FormatError(f"{name}: is packed with Numpress. Convert it without.")
        stated = scan.get("defaultArrayLength", scan.get("peaksCount", len(mz)))
        if str(stated) != str(len(mz)):
            raise FormatError(f"{name}: declares {stated} points but has {len(mz)}.")
        return checked_profile(name, mz, intensity)


def xml_format(start: bytes) -> str | None:
    """Tell "mzML" or "mzXML" from the first bytes of a file."""
    root = _ROOT.search(start.replace(b"\0", b""))
    return root[1].decode() if root else None


def read_scans(stream: IO[bytes], file: str, file_format: str) -> Iterator[Scan]:
    from lxml import etree
    from pyteomics import mzml, mzxml
    from pyteomics.auxiliary import PyteomicsError

    # Given no vocabulary, pyteomics downloads one.
    vocabulary: dict[str, Any] = defaultdict(lambda: SimpleNamespace(name=None, relationship=()))
    # The points of one long spectrum can exceed lxml's usual limit for a text node.
    options = {"use_index": False, "read_schema": False, "huge_tree": True}
    try:
        if file_format == "mzML":
            reader = mzml.MzML(stream, cv=vocabulary, **options)
        else:
            reader = mzxml.MzXML(stream, **options)
        with reader as scans:
            for number, scan in enumerate(scans, 1):
                yield Scan(str(scan.get("id") or number), scan)
    except etree.XMLSyntaxError as error:
        raise FormatError(
            f"{file}:{error.lineno}: the {file_format} is damaged or cut off ({error.msg})."
        ) from error
    except (PyteomicsError, zlib.error, ValueError, LookupError, TypeError) as error:
        raise FormatError(
            f"{file}: a scan of the {file_format} cannot be decoded ({error})."
        ) from error
