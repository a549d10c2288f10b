"""Hitlists from NIST MS Search, reached as `store.nist`."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from speclib.files.sources import PathLike, one_source
from speclib.formats.fields.extras import with_columns
from speclib.library import hitlists
from speclib.nist import results
from speclib.nist.exchange import find_installation, search_with_nist
from speclib.search.queries import Spectra, as_spectra
from speclib.storage.folder import Folder
from speclib.support.options import check_flags, check_number


class Nist:
    """Both methods return hits with the columns of `Store.search`, and three of NIST's own."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def search(
        self,
        queries: Spectra,
        *,
        folder: PathLike | None = None,
        overwrite: bool = False,
        timeout: float = 300,
        save: str | None = None,
        comment: str | None = None,
        replace: bool = False,
    ) -> pa.Table:
        """Have MS Search do a search, with the libraries and options that are set in it.

        `overwrite` clears its spectrum list first. `timeout` is in seconds for each 100 queries.
        """
        check_flags(overwrite=overwrite)
        check_number("timeout", timeout, 0)
        target = hitlists.Target(save, comment, replace)
        target.check(self._folder.snapshot_or_empty().catalog)
        spectra = as_spectra(queries)
        names = [name or f"Query {at}" for at, name in enumerate(spectra["name"].to_pylist(), 1)]
        named = with_columns(spectra, {"name": pa.array(names, pa.string())})
        unknowns = search_with_nist(find_installation(folder), named, overwrite, timeout)
        return self._finish(unknowns, spectra, target, {})

    def import_results(
        self,
        path: PathLike,
        *,
        queries: Spectra | None = None,
        save: str | None = None,
        comment: str | None = None,
        replace: bool = False,
    ) -> pa.Table:
        """Read a SRCRESLT.TXT. Given its `queries`, the hitlist keeps their peaks too."""
        target = hitlists.Target(save, comment, replace)
        target.check(self._folder.snapshot_or_empty().catalog)
        with one_source(path) as source:
            unknowns, file = results.read_results(source), source.name
        bare = [{"name": each.name, "mz": [], "intensity": []} for each in unknowns]
        spectra = as_spectra(bare if queries is None else queries)
        results.check_answers(unknowns, [name or "" for name in spectra["name"].to_pylist()], file)
        return self._finish(unknowns, spectra, target, {"file": file})

    def _finish(
        self,
        unknowns: Sequence[results.Unknown],
        queries: pa.Table,
        target: hitlists.Target,
        settings: dict[str, Any],
    ) -> pa.Table:
        hits = results.hit_table(unknowns, queries)
        target.save(self._folder, hits, queries, {}, {"algorithm": results.ALGORITHM, **settings})
        return hits
