"""The work that runs in a sandbox process. Each function takes that process's store first."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from speclib.library import conditions
from speclib.library.finding import criteria as finding
from speclib.store import HostedStore
from speclib.support.arrays import Flags, Integers, floats_of
from speclib.support.options import check_choice, from_keywords, names_in
from speclib_api.limits import Limits
from speclib_api.tables import Encoded, Page, encode


def sql(store: HostedStore, query: str, params: Any, page: Page) -> Encoded:
    return encode(store.sql_batches(query, params), page)


def spectra_where(store: HostedStore, versions: Mapping[str, int], condition: str) -> list[Flags]:
    return conditions.spectra_where(store.snapshot(), versions, condition)


def find(
    store: HostedStore,
    criteria: dict[str, Any],
    libraries: list[str] | None,
    sort: str | None,
    page: Page,
) -> pa.Table:
    """Return one row more than the page, which tells whether more follow."""
    wanted = from_keywords(finding.Criteria, criteria)
    rows = page.limit + 1, page.offset
    return finding.find(store.snapshot(), names_in(libraries), wanted, *rows, sort)


def found_numbers(
    store: HostedStore, criteria: dict[str, Any], libraries: list[str] | None
) -> dict[tuple[str, int], Integers]:
    wanted = from_keywords(finding.Criteria, criteria)
    return finding.numbers_by_version(store.snapshot(), names_in(libraries), wanted)


def diff(
    store: HostedStore, name: str, old: int | None, new: int | None, sort: str | None, page: Page
) -> Encoded:
    changes = store.diff(name, old, new)
    if sort is not None:
        column = sort.removeprefix("-")
        check_choice("sort", column, changes.column_names)
        changes = changes.sort_by([(column, "ascending" if column == sort else "descending")])
    return encode(changes, page)


def fdr(
    store: HostedStore, name: str, where: str | None, levels: Any, per_file: bool, page: Page
) -> Encoded:
    return encode(store.psm.open(name).fdr(where, level=levels, per_file=per_file), page)


def confidence(store: HostedStore, name: str, options: Mapping[str, Any], page: Page) -> Encoded:
    return encode(store.psm.open(name).confidence(**options), page)


def fdr_curve(
    store: HostedStore,
    name: str,
    where: str | None,
    score: str,
    level: str,
    corners: bool,
    page: Page,
) -> Encoded:
    psms = store.psm.open(name)
    curve = (psms if where is None else psms.filter(where)).fdr_curve(score, level)
    if corners and len(curve):
        curve = curve.filter(np.diff(floats_of(curve["q_value"]), append=np.inf) != 0)
    return encode(curve, page)


def read(store: HostedStore, name: str, content: bytes, rt_unit: str, limits: Limits) -> pa.Table:
    """Read queries. A small upload may unpack to anything, hence the sandbox."""
    from speclib.files.sources import Source
    from speclib.formats.fields.columns import ReadOptions
    from speclib.formats.reader import read_queries

    spectra = read_queries([Source.of_bytes(name, content)], ReadOptions(rt_unit=rt_unit))
    check_size(spectra["num_peaks"].to_pylist(), limits)
    return spectra


def check_size(counts: list[int], limits: Limits) -> None:
    """`counts` has each spectrum's number of peaks."""
    limits.check("max_spectra", len(counts), "spectra")
    limits.check("max_peaks", sum(counts), "peaks")
    limits.check("max_spectrum_peaks", max(counts, default=0), "peaks in one spectrum")


def structure(store: HostedStore, smiles: str) -> str | None:
    from speclib.chemistry.structures import drawing

    return drawing(smiles)
