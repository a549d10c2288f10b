"""SQL that gives the files of format 1 the columns that came later."""

from collections.abc import Collection

import pyarrow as pa

from speclib.storage.catalog import Catalog, StoredFile
from speclib.storage.folder import Snapshot
from speclib_schema import tables

# What release 1.0.0 took a spectrum for. format1.py lists those that are of another kind.
_OLD_KIND = f"""
    WHEN ms_level >= 2 OR (ms_level IS NULL AND precursor_mz IS NOT NULL) THEN '{tables.MSMS}'
    ELSE '{tables.EI}'"""


def outdated_files(catalog: Catalog) -> set[StoredFile]:
    parts = (part for part in catalog.parts.values() if part.format_version == 1)
    hitlists = (entry for entry in catalog.hitlists.values() if entry.format_version == 1)
    return {part.spectra for part in parts}.union(*(each.files.values() for each in hitlists))


def reclassified(snapshot: Snapshot, files: Collection[StoredFile]) -> pa.Table:
    """List the spectra or queries in these files that 1.0.0 took for another kind."""
    # Imported here, since they slow the start of every query.
    from speclib.library import format1
    from speclib.library.part_reader import PartReader

    catalog = snapshot.catalog
    of_parts = [
        format1.reclassified(PartReader(snapshot, part).findings(), name, part.first_spectrum_no)
        for name, part in catalog.parts.items()
        if part.spectra in files
    ]
    of_hitlists = [
        format1.reclassified(format1.query_findings(snapshot, entry), name, 1)
        for name, entry in catalog.hitlists.items()
        if entry.queries_file in files
    ]
    return pa.concat_tables(of_parts + of_hitlists)


def select_hits(scan: str) -> str:
    later = [*tables.QUERY_ORIGIN, *tables.CONFIDENCE]
    stored = [f'"{field.name}"' for field in tables.STORED_HIT if field not in later]
    return f"SELECT {', '.join([*stored, *map(_null, later)])} FROM {scan}"


def select_spectra(scan: str, reclassified_table: str, are_queries: bool) -> str:
    """Subqueries, not a join, so that the rows keep their order."""
    key = "(hitlist, query_no)" if are_queries else "(part, spectrum_no)"
    cases = " ".join(
        f"WHEN {key} IN (SELECT owner, number FROM {reclassified_table} r "
        f"WHERE r.kind = '{kind}') THEN '{kind}'"
        for kind in (tables.EI, tables.MS1, tables.MSMS)
    )
    origin = f", {_null(tables.QUERY_FILE)}" if are_queries else ""
    return f"SELECT *, CASE {cases} {_OLD_KIND} END AS kind{origin} FROM {scan}"


def _null(field: pa.Field) -> str:
    return f"NULL::{'VARCHAR' if field.type == tables.TEXT else 'DOUBLE'} AS {field.name}"
