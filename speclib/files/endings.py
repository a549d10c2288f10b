"""Keeping a file's name from promising another format than it holds."""

import os
from pathlib import Path

from speclib.support.errors import SettingsError

# A file so named is of use only if it is just that.
_STRICT = """7z arrow avro bmp bz2 db doc docx duckdb eps feather gif h5 hdf5 jpeg jpg npy npz
    numbers odp ods odt orc parquet pdf pickle pkl png ppt pptx ps rar rda rdata rds rtf sav sqlite
    sqlite3 svg tar tgz tif tiff webp xls xlsb xlsm xlsx xz zip zst"""
# Programs differ in what they expect under these, so whoever states a format may choose.
_LOOSE = """cef csv dx fasta htm html jcamp jdx json jsonl md mgf mol msp mzid mzml mztab mzxml
    ndjson pepxml pin sdf tex toml tsv xml yaml yml"""


def check_ending(
    path: str | os.PathLike[str], file_format: str, advice: str, *, is_stated: bool = False
) -> None:
    """Refuse an ending that names another format. One that names none, as `.out`, passes."""
    ending = Path(os.fspath(path).lower().removesuffix(".gz")).suffix[1:]
    if {"htm": "html"}.get(ending, ending) == file_format:
        return
    if ending in _STRICT.split() or (ending in _LOOSE.split() and not is_stated):
        raise SettingsError(f"{path} would not be a .{ending} file. {advice}")
