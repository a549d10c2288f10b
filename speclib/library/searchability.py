"""Warning at import of spectra that a search will not find where a chemist would look."""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from speclib.chemistry.adducts import parse_adduct
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.kinds import ELECTRON, ionizations_of, is_kind, stated_kinds
from speclib.formats.records import WARNING, Note
from speclib.search.msms.entropy import EntropyScorer
from speclib.search.settings import Settings
from speclib.support import feedback
from speclib.support.errors import counted
from speclib_schema.tables import MSMS

_NO_PRECURSOR = (
    "not searchable",
    "it is MS/MS with no precursor m/z, so no search compares with it",
)
_NO_FRAGMENT = (
    "not searchable",
    "it has no peak below its precursor, so only a search with --keep-precursor can find it",
)


def with_search_warnings(
    batches: Iterable[SpectrumBatch], is_kind_given: bool
) -> Iterator[SpectrumBatch]:
    doubted = 0
    for batch in batches:
        doubted += 0 if is_kind_given else _count_possible_msms(batch.spectra)
        yield _with_notes(batch)
    if doubted:
        feedback.remark(
            f"Not taken for MS/MS: {counted(doubted, 'spectrum', 'spectra')} with an adduct but "
            "no MS level or precursor m/z. If that is wrong, import them with --kind msms."
        )


def _with_notes(batch: SpectrumBatch) -> SpectrumBatch:
    spectra = batch.spectra
    is_msms, has_precursor = is_kind(spectra, MSMS), np.asarray(spectra["precursor_mz"].is_valid())
    flags = {_NO_PRECURSOR: is_msms & ~has_precursor}
    if is_msms.any():
        fragments = np.diff(EntropyScorer(Settings()).preprocess(spectra).offsets)
        flags[_NO_FRAGMENT] = is_msms & (fragments == 0)
    notes = [
        (Note(batch.files[row], batch.lines[row], spectra["name"][row].as_py(), WARNING, *why), row)
        for why, flagged in flags.items()
        for row in np.flatnonzero(flagged).tolist()
    ]
    return dataclasses.replace(batch, notes=[*batch.notes, *notes])


def _count_possible_msms(spectra: pa.RecordBatch) -> int:
    """Count those with an adduct that EI does not make, and nothing to say that they are MS1."""
    is_open = np.asarray(spectra["ms_level"].is_null()) & np.asarray(spectra["adduct"].is_valid())
    is_open &= ~is_kind(spectra, MSMS) & np.asarray(stated_kinds(spectra).is_null())
    rows = np.flatnonzero(is_open)
    if not len(rows):
        return 0
    adducts = map(parse_adduct, spectra["adduct"].take(rows).to_pylist())
    is_soft = np.array([bool(adduct and adduct.change) for adduct in adducts])
    return int(np.sum(is_soft & (ionizations_of(spectra, rows) != ELECTRON)))
