"""Missed cleavages and irregular termini. DuckDB's regular expressions lack look-ahead."""

from collections.abc import Iterable

import pyarrow as pa

from speclib.psm.peptides import PROTEIN_END, UNKNOWN_FLANK, cleaned_text
from speclib.support.errors import SettingsError, suggestion
from speclib.support.options import compile_pattern

# The residues before and after a cut.
ENZYMES = {
    "trypsin": ("[KR]", "[^P]"),
    "trypsin/p": ("[KR]", "."),
    "lys-c": ("K", "."),
    "lys-n": (".", "K"),
    "arg-c": ("R", "[^P]"),
    "asp-n": (".", "D"),
    "glu-c": ("E", "[^P]"),
    "glu-c/d": ("[DE]", "[^P]"),
    "chymotrypsin": ("[FLWY]", "[^P]"),
    "pepsin": ("[FL]", "."),
    "cnbr": ("M", "."),
}


def patterns_of(enzyme: str) -> tuple[str, str]:
    """Return the patterns of a site inside a peptide, and of one at a flank's dot."""
    by_spelling = {name.replace("-", ""): sides for name, sides in ENZYMES.items()}
    spelling = str(enzyme).lower().replace("-", "")
    if spelling not in by_spelling:
        raise SettingsError(f"There is no enzyme {enzyme!r}.{suggestion(str(enzyme), ENZYMES)}")
    before, after = by_spelling[spelling]
    return f"{before}(?={after})", rf"{before}\.{after}"


def cleavage_columns(
    peptides: Iterable[str | None], missed_pattern: str | None, termini_pattern: str | None
) -> dict[str, pa.Array]:
    """Return a column for each pattern that is given."""
    cleaned = [None if text is None else cleaned_text(text) for text in peptides]
    columns = {}
    if missed_pattern is not None:
        sites = compile_pattern("--missed-pattern", missed_pattern).findall
        missed = [None if each is None else len(sites(each[2:-2])) for each in cleaned]
        columns["num_missed_cleavages"] = pa.array(missed, pa.int32())
    if termini_pattern is not None:
        at_start = compile_pattern("--termini-pattern", termini_pattern).match
        at_end = compile_pattern("--termini-pattern", rf"(?:{termini_pattern})\Z").search
        irregular = [
            None
            if each is None or UNKNOWN_FLANK in (each[0], each[-1])
            else (each[0] != PROTEIN_END and not at_start(each))
            + (each[-1] != PROTEIN_END and not at_end(each))
            for each in cleaned
        ]
        columns["num_irregular_termini"] = pa.array(irregular, pa.int32())
    return columns
