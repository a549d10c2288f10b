"""Named things besides libraries and hitlists: data sets, sample sets and models."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from speclib.storage.catalog import Catalog, Item, StoredFile, check_name
from speclib.storage.folder import Folder, Transaction
from speclib.support.errors import NotFoundError, StoreError, suggestion
from speclib.support.options import check_flags


@dataclass(frozen=True)
class Kind:
    # Its name in the catalog.
    key: str
    # Its name in messages.
    noun: str

    def items(self, catalog: Catalog) -> dict[str, Item]:
        return catalog.items.get(self.key, {})

    def get(self, catalog: Catalog, name: str) -> Item:
        items = self.items(catalog)
        if name not in items:
            raise NotFoundError(f"There is no {self.noun} {name!r}.{suggestion(name, items)}")
        return items[name]

    def check_free(self, catalog: Catalog, name: str, replace: bool) -> None:
        check_flags(replace=replace)
        check_name(self.noun, name)
        if name in self.items(catalog) and not replace:
            raise StoreError(
                f"The {self.noun} {name!r} exists already. Use --replace, or another name."
            )

    @contextmanager
    def saving(
        self, folder: Folder, name: str, replace: bool
    ) -> Iterator[tuple[Transaction, dict[str, StoredFile]]]:
        """Give a transaction, and a dict to fill with files by role. All is published after."""
        with folder.writing(create=True) as transaction:
            self.check_free(transaction.catalog, name, replace)
            files: dict[str, StoredFile] = {}
            yield transaction, files
            items = self.items(transaction.catalog) | {name: Item(files)}
            transaction.publish(transaction.catalog.with_entry("items", self.key, items))

    def remove(self, folder: Folder, name: str) -> None:
        with folder.writing() as transaction:
            self.get(transaction.catalog, name)
            items = dict(self.items(transaction.catalog))
            del items[name]
            transaction.publish(transaction.catalog.with_entry("items", self.key, items))
