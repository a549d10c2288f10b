"""Peptide identifications: FDR, filters, and what else is worked out from a table of matches.

Only the names in `__all__` are public. Data sets are reached through `store.psm`.
"""

from speclib.psm.conversion import remap_fasta
from speclib.psm.filters import Criterion, Filter
from speclib.psm.formats.conversion import read_conversion_table

__all__ = ["Criterion", "Filter", "read_conversion_table", "remap_fasta"]
