"""What `check` and `gc` report."""

import pyarrow as pa

from speclib_schema.tables import COUNT, ORDINAL, TEXT, column

DAMAGE = pa.schema(
    [
        column("file", TEXT, "Path within the store"),
        column("problem", TEXT, "What is wrong with it"),
        column("kind", TEXT, "library, index, hitlist, psm_dataset, maldi_set and so on"),
        column("name", TEXT, "Name of what it belongs to; for an index, the library"),
        column("detail", TEXT, "What the file holds"),
        column("remedy", TEXT, "What to do"),
    ]
)

FREED, WAITING, KEPT = "freed", "waiting", "kept"

GARBAGE = pa.schema(
    [
        column("kind", TEXT, "version, indexes, retired files or leftovers"),
        column("library", TEXT, "The library of a version or of its indexes"),
        column("version", COUNT, "That version"),
        column("bytes", ORDINAL, "Size; what versions share counts once"),
        column("outcome", TEXT, "freed, waiting or kept"),
        column("reason", TEXT, "Why it waits or is kept"),
    ]
)
