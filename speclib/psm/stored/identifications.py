"""A store's peptide identifications, reached as `store.psm`."""

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from speclib.files.sources import Paths
from speclib.psm.stored.chain import Psms, open_dataset
from speclib.psm.stored.datasets import DATASETS, read_summary
from speclib.storage.folder import Folder
from speclib.support.options import from_keywords
from speclib_schema.psm import DATASET_SUMMARY

if TYPE_CHECKING:
    from speclib.psm.stored.importing import ImportOptions


class Identifications:
    """Named data sets, which never change. docs/identifications.md lists the options."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def import_files(self, paths: Paths, name: str, **options: Any) -> Psms:
        """Store mzIdentML, pepXML, text or Parquet tables as one data set, and open it."""
        from speclib.psm.stored.importing import import_files

        import_files(self._folder, paths, name, _import_options(options))
        return self.open(name)

    def import_table(self, table: Any, name: str, **options: Any) -> Psms:
        """Store an Arrow table, or a data frame that speaks Arrow, as a data set, and open it."""
        from speclib.psm.stored.importing import import_table

        import_table(self._folder, table, name, _import_options(options))
        return self.open(name)

    def datasets(self) -> pa.Table:
        """List the data sets, with their counts and where they came from."""
        snapshot = self._folder.snapshot()
        items = DATASETS.items(snapshot.catalog)
        summaries = [read_summary(snapshot, items[name]) for name in sorted(items)]
        return pa.Table.from_pylist(summaries, DATASET_SUMMARY)

    def open(self, dataset: str) -> Psms:
        """Return a data set as it is now, without reading its rows."""
        return open_dataset(self._folder, dataset)

    def remove(self, dataset: str) -> None:
        """Remove a data set. Those that were made from it stay."""
        DATASETS.remove(self._folder, dataset)


def _import_options(keywords: dict[str, Any]) -> "ImportOptions":
    from speclib.psm.stored.importing import ImportOptions

    return from_keywords(ImportOptions, keywords)
