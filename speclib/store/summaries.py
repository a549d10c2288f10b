"""The catalog as tables."""

import json
from datetime import datetime

import pyarrow as pa

from speclib.store.catalog import Catalog
from speclib_schema import tables


def versions(catalog: Catalog) -> pa.Table:
    rows = []
    for name, entry in sorted(catalog.libraries.items()):
        for version in entry.versions:
            parts = [catalog.parts[identifier] for identifier in version.parts]
            rows.append(
                {
                    "name": name,
                    "version": version.number,
                    "spectra": sum(part.count for part in parts),
                    "ei_spectra": sum(part.candidates["ei"] for part in parts),
                    "msms_spectra": sum(part.candidates["msms"] for part in parts),
                    "imported_at": datetime.fromisoformat(version.made_at),
                    "description": version.description,
                    "action": version.action,
                    "is_current": version is entry.current,
                }
            )
    return pa.Table.from_pylist(rows, tables.VERSION_SUMMARY)


def libraries(catalog: Catalog) -> pa.Table:
    table = versions(catalog)
    return table.filter(table["is_current"]).select(tables.LIBRARY_SUMMARY.names)


def hitlists(catalog: Catalog) -> pa.Table:
    rows = [
        {
            **vars(entry),
            "name": name,
            "saved_at": datetime.fromisoformat(entry.saved_at),
            "settings": json.dumps(entry.settings),
        }
        for name, entry in catalog.hitlists.items()
    ]
    return pa.Table.from_pylist(rows, tables.HITLIST_SUMMARY)


def membership(catalog: Catalog) -> pa.Table:
    rows = [
        {"part": part, "library": name, "library_version": version.number, "position": position}
        for name, entry in catalog.libraries.items()
        for version in entry.versions
        for position, part in enumerate(version.parts)
    ]
    return pa.Table.from_pylist(rows, tables.MEMBERSHIP)
