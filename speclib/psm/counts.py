"""Lists of what was identified, and the matrix of spectral counts."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.psm.rows import Rows


def distinct_values(rows: Rows, column: str) -> list[str]:
    return sorted(value for (value,) in rows.distinct(column) if value is not None)


def spectral_counts(rows: Rows) -> pa.Table:
    """Return a row for each peptide: its accessions, then its distinct spectra in each file."""
    identified = f"{rows.source} WHERE peptide IS NOT NULL"
    matrix = rows.query(
        f"""SELECT peptide, list_sort(list_distinct(list(accession))) AS accessions
        FROM {identified} GROUP BY peptide ORDER BY peptide"""
    )
    cells = rows.query(
        f"""SELECT peptide, spectrum_file, count(DISTINCT spectrum_id) AS spectra
        FROM {identified} GROUP BY peptide, spectrum_file"""
    )
    files = pa.array(distinct_values(rows, "spectrum_file"), pa.string())
    counts = np.zeros((len(files), len(matrix)), np.int32)
    counts[
        pc.index_in(cells["spectrum_file"], files).to_numpy(),
        pc.index_in(cells["peptide"], matrix["peptide"]).to_numpy(),
    ] = cells["spectra"].to_numpy()
    return pa.table([*matrix.columns, *counts], [*matrix.column_names, *files.to_pylist()])
