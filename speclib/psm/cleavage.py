"""Counting a data set's missed cleavages and irregular termini anew."""

import pyarrow as pa

from speclib.psm.enzymes import cleavage_columns, patterns_of
from speclib.psm.rows import Rows


def assess_cleavage(
    rows: Rows, enzyme: str | None, missed_pattern: str | None, termini_pattern: str | None
) -> Rows:
    """A pattern overrides the enzyme's. Given alone, it leaves the other column as it is."""
    if enzyme is not None or (missed_pattern is None and termini_pattern is None):
        own_missed, own_termini = patterns_of("trypsin" if enzyme is None else enzyme)
        missed_pattern = own_missed if missed_pattern is None else missed_pattern
        termini_pattern = own_termini if termini_pattern is None else termini_pattern
    peptides = [peptide for (peptide,) in rows.distinct("peptide")]
    columns = cleavage_columns(peptides, missed_pattern, termini_pattern)
    return rows.joined(pa.table({"key": pa.array(peptides, pa.string()), **columns}), ["peptide"])
