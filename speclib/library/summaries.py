"""The catalog as tables."""

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import pyarrow as pa

from speclib.storage.catalog import Catalog, Part, Version
from speclib.storage.checksums import DamagedError
from speclib.storage.folder import Snapshot
from speclib_schema import tables


def versions(snapshot: Snapshot, library: str | None = None) -> pa.Table:
    """List the versions of one library, or of all."""
    catalog = snapshot.catalog
    entries = catalog.libraries if library is None else {library: catalog.history(library)}
    rows = [
        _row(snapshot, name, version) | {"is_current": version is entry.current}
        for name, entry in sorted(entries.items())
        for version in entry.versions
    ]
    return pa.Table.from_pylist(rows, tables.VERSION_SUMMARY)


def libraries(snapshot: Snapshot) -> pa.Table:
    rows = [_row(snapshot, *each) for each in snapshot.catalog.current_versions().items()]
    return pa.Table.from_pylist(rows, tables.LIBRARY_SUMMARY)


def _row(snapshot: Snapshot, name: str, version: Version) -> dict[str, Any]:
    parts = snapshot.catalog.parts_of(version)
    gone = [part.patch.kinds for part in parts if part.patch]
    row = {
        "name": name,
        "version": version.number,
        "spectra": sum(part.count for part in parts) - sum(sum(each.values()) for each in gone),
        "comment": version.comment,
        "made_by": version.made_by,
        "imported_at": datetime.fromisoformat(version.made_at),
        "description": version.description,
        "action": version.action,
    }
    # Format 1 is counted from its files. A damaged one must not hide the versions to restore.
    with suppress(DamagedError):
        row |= {f"{kind}_spectra": count for kind, count in kind_counts(snapshot, parts).items()}
    return row


def kind_counts(snapshot: Snapshot, parts: Sequence[Part]) -> dict[str, int]:
    counts = dict.fromkeys(tables.KINDS, 0)
    for part in parts:
        own, gone = _kind_counts(snapshot, part), part.patch.kinds if part.patch else {}
        counts = {kind: count + own[kind] - gone.get(kind, 0) for kind, count in counts.items()}
    return counts


def _kind_counts(snapshot: Snapshot, part: Part) -> dict[str, int]:
    if part.format_version > 1:
        return part.candidates
    # Imported here, since it slows the start of a listing.
    from speclib.library.part_reader import PartReader

    return PartReader(snapshot, part).kind_counts()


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
