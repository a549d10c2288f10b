"""The formats of an export, and the endings of their files."""

import os
from typing import IO

from speclib.files.endings import check_ending
from speclib.files.sources import PathLike
from speclib.support.errors import SettingsError
from speclib.support.options import check_choice

# The first ending is the usual one.
ENDINGS = {
    "msp": (".msp",),
    "mgf": (".mgf",),
    "parquet": (".parquet",),
    "mzspeclib": (".mzSpecLib.txt", ".mzlib.txt", ".mzSpecLib"),
}


def export_format(target: PathLike | IO[bytes], given: str | None) -> str:
    check_choice("format", given, tuple(ENDINGS))
    if not isinstance(target, str | os.PathLike):
        return given or "msp"
    if given:
        check_ending(target, given, f"End it in {ENDINGS[given][0]}.", is_stated=True)
        return given
    name = os.fspath(target).lower().removesuffix(".gz")
    for file_format, endings in ENDINGS.items():
        if name.endswith(tuple(map(str.lower, endings))):
            return file_format
    *others, last = (endings[0] for endings in ENDINGS.values())
    raise SettingsError(f"End {target} in {', '.join(others)} or {last}, or give a --format.")
