"""Columns that a user calculates."""

import pyarrow as pa

from speclib.psm.mass_error import with_ppm
from speclib.psm.rows import Rows
from speclib.support.errors import SettingsError, excerpt
from speclib_schema.psm import PSM, ROW_NUMBER, SITE_LISTS

# Changing one of these would leave the counts, or a column that follows from it, silently wrong.
_FIXED = {
    *("dataset", "id_file", "is_decoy", "ppm_error", ROW_NUMBER),
    *SITE_LISTS,
    *("peptide", "sequence", "pre", "post"),
}
_NEVER_NULL = ("spectrum_file", "spectrum_id")
_SQL_TYPES = {
    pa.string(): "VARCHAR",
    pa.float64(): "DOUBLE",
    pa.int32(): "INTEGER",
    pa.int64(): "BIGINT",
    pa.bool_(): "BOOLEAN",
}


def with_column(rows: Rows, name: str, expression: str) -> Rows:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise SettingsError(f"{excerpt(str(name))} cannot name a column.")
    if name.lower() in _FIXED:
        raise SettingsError(f"The column {name} is one that only speclib sets.")
    sql, kind = rows.checked(expression)
    if name.lower() in PSM.names:
        name = name.lower()
        kind = PSM.field(name).type
        sql = f"CAST({sql} AS {_SQL_TYPES[kind]})"
    if name in _NEVER_NULL and rows.values(f"count(*) - count({sql})")[0]:
        raise SettingsError(f"{excerpt(expression)} leaves {name} empty on some rows.")
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # As at import: NaN would pass every test for a high score.
        sql = f"nullif(CAST({sql} AS DOUBLE), 'NaN'::DOUBLE)"
    rows = rows.with_columns({name: sql})
    return with_ppm(rows) if name in ("experimental_mz", "calculated_mz") else rows
