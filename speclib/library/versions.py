"""Removing a library, and going back to an earlier version."""

from speclib.storage.folder import Folder


def remove(folder: Folder, library: str) -> None:
    with folder.writing() as transaction:
        catalog = transaction.catalog
        catalog.version(library)
        transaction.publish(
            catalog.with_entry("libraries", library, catalog.history(library).ended())
        )


def restore(folder: Folder, library: str, number: int, threads: int) -> int:
    with folder.writing() as transaction:
        catalog = transaction.catalog
        earlier = catalog.version(library, number)
        for identifier in earlier.parts:
            part = catalog.parts[identifier]
            for file in part.data_files().values():
                transaction.snapshot.verify(file)
            # `gc` takes all indexes from an old version, and `reindex` does if one is damaged.
            if not part.indexes:
                from speclib.library.indexes import with_default_indexes

                indexed = with_default_indexes(transaction, part, threads)
                catalog = catalog.with_entry("parts", identifier, indexed)
        catalog = catalog.with_version(
            library, earlier.parts, "restore", earlier.description, f"As version {number}"
        )
        transaction.publish(catalog)
    return catalog.version(library).number
