"""Saving a search, and reading it back."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

import speclib
from speclib.formats.fields.keys import look_up
from speclib.storage.catalog import Catalog, HitlistEntry, check_name, check_text, now
from speclib.storage.folder import Folder, Snapshot
from speclib.support.errors import SettingsError, StoreError
from speclib.support.options import check_flags
from speclib_schema import FORMAT_VERSION, tables

# Only an identification has this among its settings.
SHARES = "share_in_libraries"
_CONFIDENCE = [field.name for field in tables.CONFIDENCE]


@dataclass(frozen=True)
class Target:
    """Where a search is saved, if it has a name."""

    name: str | None
    comment: str | None
    replace: bool

    def check(self, catalog: Catalog) -> None:
        check_flags(replace=self.replace)
        check_text("--comment", self.comment)
        if self.name is None:
            if self.comment is not None or self.replace:
                raise SettingsError("--comment and --replace go with --save.")
            return
        check_name("hitlist", self.name)
        if self.name in catalog.hitlists and not self.replace:
            raise StoreError(
                f"The hitlist {self.name!r} exists already. Use --replace, or another name."
            )

    def save(
        self,
        folder: Folder,
        hits: pa.Table,
        queries: pa.Table,
        library_versions: dict[str, int],
        settings: dict[str, Any],
    ) -> None:
        if self.name is None:
            return
        stored_hits, stored_queries = _as_stored(self.name, hits, queries, settings)
        with folder.writing(create=True) as transaction:
            self.check(transaction.catalog)
            # A gc may have freed one during the search.
            for library, version in library_versions.items():
                transaction.catalog.version(library, version)
            entry = HitlistEntry(
                transaction.write_table(stored_hits),
                transaction.write_table(stored_queries),
                len(hits),
                len(queries),
                library_versions,
                settings,
                self.comment,
                now(),
                speclib.__version__,
                FORMAT_VERSION,
            )
            transaction.publish(transaction.catalog.with_entry("hitlists", self.name, entry))


def _as_stored(
    name: str, hits: pa.Table, queries: pa.Table, settings: dict[str, Any]
) -> tuple[pa.Table, pa.Table]:
    fixed = tables.STORED_HIT
    if SHARES not in settings:
        # A search may show a library's own field of such a name. `read_hits` gives it back so.
        own = [each for each in hits.column_names if each.lower() in _CONFIDENCE]
        hits = hits.rename_columns({each: f"extra.{each}" for each in own})
    further = hits.select([each for each in hits.column_names if each not in fixed.names])
    columns = {each.name: pa.nulls(len(hits), each.type) for each in fixed}
    named = {look_up(each).column for each in settings.get("columns", [])}
    asked = further.drop_columns([each for each in tables.ION_LABELS if each not in named])
    columns |= {"hitlist": pa.repeat(name, len(hits)), "extra": _as_text_map(asked, len(hits))}
    columns |= dict(zip(hits.column_names, hits.columns, strict=True))
    numbered = [pa.repeat(name, len(queries)), np.arange(1, len(queries) + 1), *queries.columns]
    return (
        pa.table(columns, schema=pa.schema([*fixed, *further.schema])),
        pa.Table.from_arrays(numbered, schema=tables.STORED_QUERY),
    )


def _as_text_map(further: pa.Table, count: int) -> pa.Array:
    """The view `hits` has fixed columns, so that one person's search cannot break another's SQL."""
    rows = further.to_pylist() if further.num_columns else [{}] * count
    texts = [
        {
            name.removeprefix("extra.").lower(): value
            if isinstance(value, str)
            else json.dumps(value)
            for name, value in row.items()
            if value is not None
        }
        for row in rows
    ]
    return pa.array(texts, tables.TEXT_MAP)


def is_from_nist(entry: HitlistEntry) -> bool:
    return bool(entry.settings.get("algorithm") == "nist")


def is_identification(entry: HitlistEntry) -> bool:
    return SHARES in entry.settings


def read_hits(snapshot: Snapshot, name: str) -> pa.Table:
    entry = snapshot.catalog.hitlist(name)
    unused = [] if is_from_nist(entry) else [each.name for each in tables.NIST_COLUMNS]
    with snapshot.parquet(entry.hits_file) as file:
        hits = file.read().drop_columns(["hitlist", "extra", *unused])
    # Format 1 lacks these, unless its search asked for them.
    for field in tables.HIT_END:
        if field.name not in hits.column_names:
            hits = hits.append_column(field, pa.nulls(len(hits), field.type))
    last = [field.name for field in tables.QUERY_ORIGIN]
    if is_identification(entry):
        last += _CONFIDENCE
    elif entry.format_version > 1:
        plain = {each: each.removeprefix("extra.") for each in hits.column_names}
        own = {stored: each for stored, each in plain.items() if each.lower() in _CONFIDENCE}
        hits = hits.drop_columns(_CONFIDENCE)
        hits = hits.rename_columns([own.get(each, each) for each in hits.column_names])
    return hits.select([name for name in hits.column_names if name not in last] + last)


def read_queries(snapshot: Snapshot, name: str) -> pa.Table:
    entry = snapshot.catalog.hitlist(name)
    with snapshot.parquet(entry.queries_file) as file:
        queries = file.read().drop_columns(["hitlist", "query_no"])
    if entry.format_version == 1:
        from speclib.formats.fields.kinds import kinds_of

        queries = queries.append_column(tables.KIND, kinds_of(queries))
        queries = queries.append_column(tables.QUERY_FILE, pa.nulls(len(queries), tables.TEXT))
    return queries
