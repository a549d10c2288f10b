"""Formats that speclib does not read: what each is called, and the way to one that it does."""

import re
from collections.abc import Iterable

CENTROID = 'centroid it first, with ProteoWizard: msconvert FILE --filter "peakPicking true 1-"'
DECONVOLUTE = (
    "deconvolute a GC-MS run first, with AMDIS (which writes .ELU), MS-DIAL or mzmine (MSP or MGF)"
)
_CONVERT = (
    'convert it to centroided mzML with ProteoWizard: msconvert FILE --filter "peakPicking vendor"'
)
_FROM_RUN = f"for MS/MS, {_CONVERT}; or {DECONVOLUTE}"
_LIB2NIST = "convert it to MSP or SDF with Lib2NIST, if its licence allows"
_UNPACK = "unpack it and name the folder"
_AS_TEXT = "save the spectra as plain text"
_BLIB = "a BiblioSpec library (.blib); convert it to mzSpecLib text with `mzspeclib convert`"
_AGILENT_RUN = f"an Agilent raw run; {_FROM_RUN}"
_ANDI = f"an ANDI (netCDF) run; {DECONVOLUTE}"
_NIST = f"a NIST binary library; {_LIB2NIST}"

# A pattern for the first bytes, and what follows "it is". The first that fits counts.
_SIGNATURES = {
    rb"\x01\xa1F\0i\0n\0n\0": f"a Thermo raw file; {_FROM_RUN}",
    rb"CDF[\x01\x02\x05]": _ANDI,
    rb"\x89HDF.*scan_acquisition_time": _ANDI,
    rb"\x89HDF": f"HDF5, such as mzMLb, mz5 or netCDF-4; {_FROM_RUN}",
    rb"SQLite format 3\0.*RefSpectra": _BLIB,
    rb"SQLite format 3\0.*SpectrumTable": "an mzVault library; export it as MSP from mzVault",
    rb"SQLite format 3\0.*(?:TimsId|GlobalMetadata)": f"a Bruker raw run; {_FROM_RUN}",
    rb"\x01\x32\0\0.{0,8}(?:GC / MS|MSD Spectral)": _AGILENT_RUN,
    rb".{257}ustar": f"a tar archive; {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": f"a 7z, RAR or Zstandard archive; {_UNPACK}",
    rb"\{\\rtf": "rich text (RTF); save it as plain text",
    rb"%PDF-": f"a PDF document; {_AS_TEXT}",
    rb"\x80[\x02-\x05][\x95\]}c]": "a Python pickle; save the spectra as MSP, MGF or JSON",
}
# For binary files whose bytes do not tell more. Patterns for the end of the name, in lower case.
_BINARY_NAMES = {
    r"\.blib": _BLIB,
    r"\.[de]lib": "an EncyclopeDIA library; convert it to text with `mzspeclib convert`",
    r"\.(?:dbu|inu|in6|inr)|nist\.db": _NIST,
    r"\.wiff2?(?:\.scan)?": f"a SCIEX raw file; {_CONVERT}",
    r"\.(?:qgd|lcd)": f"a Shimadzu raw file; export it as mzML or ANDI .cdf; {_FROM_RUN}",
    r"\.(?:raw|baf|tdf|tdf_bin|tsf|yep|sms|xms|peg|smp|abf|ibd)": f"a raw file; {_FROM_RUN}",
    r"\.(?:cdf|nc)": _ANDI,
    r"data\.ms": _AGILENT_RUN,
    r"\.(?:msp2|lbm2?)": "MS-DIAL's binary copy of a library; use the MSP that it was made from",
    r"\.splib": "a SpectraST library; use the .sptxt beside it",
    r"\.(?:xls|doc)": f"an Office document; {_AS_TEXT}",
}
_CONTAINERS = {
    rb"SQLite format 3\0": "an SQLite database; export its spectra as MSP or MGF",
    rb"\xd0\xcf\x11\xe0": f"an Office document or a SCIEX or Shimadzu raw file; {_FROM_RUN}",
}
_MARKUP = r"\s*+(?:<[?!][^>]*+>\s*+)*+"
_OPENINGS = {
    rf"{_MARKUP}<CEF\b": "Agilent's compound exchange format (.cef); export the spectra as MGF or "
    "JCAMP-DX from MassHunter",
    rf"{_MARKUP}<mzData\b": "mzData; convert it to mzML with OpenMS's FileConverter",
    rf"{_MARKUP}<MzIdentML\b": "mzIdentML, which has no peaks; it is for `speclib psm import`",
    rf"{_MARKUP}<LibraryDataSet\b": "a MassHunter library; export it as JCAMP-DX with MassHunter's "
    "Library Editor",
    r"(?i)\s*+<(?:!doctype html|html)": "a web page; download the file itself, not its page",
    r"\s*+<\?xml": "XML, but not mzML or mzXML; export the spectra as MSP or MGF",
    r"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
    r'(?s)\s*+\{(?=.*"format_version").*"attributes"': "mzSpecLib JSON; convert it to mzSpecLib "
    "text with `mzspeclib convert`",
    r'\s*+(?:\[\s*+)?\{\s*+"': "JSON, but not the spectra of MoNA, GNPS, mzmine or matchms",
}
_LINES = {
    r"\nS\t[0-9]+\t[0-9]+": "an .ms1 or .ms2 file; convert it to MGF with ProteoWizard's "
    "msconvert --mgf",
    r"\nMTD\tmzTab": "mzTab, which has no peaks; export the spectra as MSP or MGF",
}
_STRUCTURE = "a structure with no spectrum; SDF needs an item <MASS SPECTRAL PEAKS>"
# These look like bare peaks, but their first line is the precursor.
_TEXT_NAMES = {
    r"\.(?:dta|pkl)": "a .dta or .pkl file; convert it to MGF, or take out its first line and "
    "give that m/z as --precursor-mz",
}
# The file that marks a folder, or an archive, as one of these.
_FOLDERS = {
    r"acqdata/(?:msscan\.bin|contents\.xml)|(?<=\.d/)data\.ms": _AGILENT_RUN,
    r"_func[0-9]+\.dat": f"a Waters raw run; {_FROM_RUN}",
    r"analysis\.(?:baf|tdf|tsf|yep)": f"a Bruker raw run; {_FROM_RUN}",
    r"(?:[^/]+\.(?:dbu|inu|in6|inr)|nist\.db)": _NIST,
    r"(?:header\.ind|full\.d)": f"an Agilent library; {_LIB2NIST}",
    r"\[content_types\]\.xml": f"an Office document; {_AS_TEXT}",
}
_FOLDER_MARKS = re.compile("(.*?/)(?:" + "|".join(f"({mark})" for mark in _FOLDERS) + ")")
# Programs leave such results inside a vendor's folder.
_RESULT = re.compile(r".*\.(?:msp|msl|mgf|elu|jdx|hpj|mat|sdf|json|mzml|mzxml)(?:\.gz)?")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
_MOST_CONTROL = 0.02


def foreign_binary(name: str, start: bytes, text: str) -> str | None:
    """Say what a file is and what to do, by its first bytes and the same as text."""
    if found := _first(_SIGNATURES, start):
        return found
    container = _first(_CONTAINERS, start)
    if container or len(_CONTROL.findall(text)) > 2 + _MOST_CONTROL * len(text):
        return _by_name(_BINARY_NAMES, name) or container or f"not text; {_AS_TEXT}"
    return None


def foreign_text(name: str, text: str) -> str | None:
    """Look for text formats that would pass for MSP or for bare peaks."""
    found = [what for pattern, what in _OPENINGS.items() if re.match(pattern, text)]
    found += [what for pattern, what in _LINES.items() if re.search(pattern, f"\n{text}")]
    if "\nM  END" in text and "num peaks" not in text.lower():
        found.append(_STRUCTURE)
    return found[0] if found else _by_name(_TEXT_NAMES, name)


def foreign_by_name(name: str) -> str | None:
    """The last resort, for a file whose content is like nothing known."""
    return _by_name(_BINARY_NAMES, name)


def foreign_folders(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Return the files that belong to a vendor's folder, each with the folder and what it is."""
    names = list(names)
    folders: dict[str, str] = {}
    for name in names:
        if mark := _FOLDER_MARKS.fullmatch(name.lower()):
            what = list(_FOLDERS.values())[(mark.lastindex or 2) - 2]
            folders.setdefault(mark[1].removesuffix("/"), what)
    members = {}
    for name in names if folders else ():
        parents = (name[: slash.start()] for slash in re.finditer("/", name))
        folder = next((each for each in parents if each.lower() in folders), None)
        if folder and not _RESULT.fullmatch(name.lower()):
            members[name] = folder, folders[folder.lower()]
    return members


def _first(patterns: dict[bytes, str], start: bytes) -> str | None:
    return next((what for each, what in patterns.items() if re.match(each, start, re.DOTALL)), None)


def _by_name(patterns: dict[str, str], name: str) -> str | None:
    plain = name.lower().removesuffix(".gz")
    return next((what for each, what in patterns.items() if re.search(f"(?:{each})$", plain)), None)
