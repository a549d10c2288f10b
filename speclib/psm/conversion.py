"""Conversion tables as callers give them, and remapping a FASTA file with one."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa

from speclib.files.sources import STANDARD_INPUT, PathLike, one_source
from speclib.psm.formats.conversion import read_conversion_table
from speclib.psm.formats.fasta import read_entries, write_proteins
from speclib.psm.remapping import remap_entries
from speclib.support.errors import SettingsError

Conversion: TypeAlias = PathLike | Mapping[str, str] | Iterable[tuple[str, str]] | pa.Table


def pairs_of(conversion: Conversion) -> list[tuple[str, str]]:
    given: Any = conversion
    if isinstance(given, str | os.PathLike):
        given = read_conversion_table(given)
    if hasattr(given, "__arrow_c_stream__"):
        given = zip(*(each.to_pylist() for each in pa.table(given).columns), strict=True)
    pairs = list(given.items() if isinstance(given, Mapping) else given)
    if any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise SettingsError("A conversion table has two columns: the old and the new identifier.")
    return [(str(old), str(new)) for old, new in pairs if old is not None and new is not None]


def remap_fasta(
    fasta: PathLike,
    table: Conversion,
    *,
    pattern: str = "uniprot",
    output: PathLike | None = None,
) -> Path:
    """Write a FASTA file's entries under new names. `x.fasta.gz` gives `x_remapped.fasta.gz`."""
    if str(fasta if output is None else output) == STANDARD_INPUT:
        raise SettingsError("The new FASTA file needs a name. Give one with --output.")
    with one_source(fasta) as source:
        entries = ((entry.header, entry.sequence) for entry in read_entries(source))
        proteins = remap_entries(entries, pairs_of(table), pattern)
    target = _remapped_path(Path(fasta)) if output is None else Path(output)
    write_proteins(target, proteins)
    return target


def _remapped_path(path: Path) -> Path:
    plain = Path(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", path.name))
    packing = "" if plain.name == path.name else ".gz"
    return path.with_name(f"{plain.stem}_remapped{plain.suffix}{packing}")
