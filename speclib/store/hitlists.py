"""Saving a search, and reading it back."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

import speclib
from speclib.errors import StoreError
from speclib.store.catalog import Catalog, HitlistEntry, check_name, now
from speclib.store.folder import Folder, Snapshot
from speclib_schema import tables


def check_free(catalog: Catalog, name: str, replace: bool) -> None:
    check_name("hitlist", name)
    if name in catalog.hitlists and not replace:
        raise StoreError(f"The hitlist {name!r} exists already. Use --replace, or another name.")


def save(
    folder: Folder,
    name: str,
    hits: pa.Table,
    queries: pa.Table,
    *,
    library_versions: dict[str, int],
    settings: dict[str, Any],
    comment: str | None,
    replace: bool,
) -> None:
    further = hits.drop_columns(tables.HIT.names)
    stored_hits = pa.Table.from_arrays(
        [
            pa.repeat(name, len(hits)),
            *hits.select(tables.HIT.names).columns,
            _as_text_map(further, len(hits)),
            *further.columns,
        ],
        schema=pa.schema([*tables.STORED_HIT, *further.schema]),
    )
    stored_queries = pa.Table.from_arrays(
        [pa.repeat(name, len(queries)), np.arange(1, len(queries) + 1), *queries.columns],
        schema=tables.STORED_QUERY,
    )
    with folder.writing() as transaction:
        check_free(transaction.catalog, name, replace)
        entry = HitlistEntry(
            transaction.write_table(stored_hits),
            transaction.write_table(stored_queries),
            len(hits),
            len(queries),
            library_versions,
            settings,
            comment,
            now(),
            speclib.__version__,
        )
        transaction.publish(transaction.catalog.with_entry("hitlists", name, entry))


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


def read_hits(snapshot: Snapshot, name: str) -> pa.Table:
    with snapshot.parquet(snapshot.catalog.hitlist(name).hits_file) as file:
        return file.read().drop_columns(["hitlist", "extra"])


def read_queries(snapshot: Snapshot, name: str) -> pa.Table:
    with snapshot.parquet(snapshot.catalog.hitlist(name).queries_file) as file:
        return file.read(tables.SPECTRUM.names)
