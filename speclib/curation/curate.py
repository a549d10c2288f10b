"""Curating a stream of batches."""

import dataclasses
import pickle
from collections import defaultdict
from collections.abc import Generator, Iterable
from contextlib import closing

import pyarrow as pa
import pyarrow.compute as pc

from speclib.chemistry.adducts import Adduct, common_adducts
from speclib.curation.identifiers import settle_identifiers
from speclib.curation.options import ImportOptions
from speclib.curation.precursors import normalize_adduct, settle_precursor
from speclib.curation.revision import Revision
from speclib.curation.splash import splashes
from speclib.curation.workers import with_structures
from speclib.formats.batch import SpectrumBatch
from speclib.formats.fields.extras import with_columns
from speclib.support import feedback
from speclib.support.arrays import flat_peaks
from speclib.support.temporary import temporary_file
from speclib_schema import tables

_PRECURSOR_COLUMNS = ("exact_mass", "adduct", "precursor_mz", "ion_mode", "ms_level")
_CHEMISTRY_COLUMNS = ("inchi", "smiles", "inchikey", "formula", *_PRECURSOR_COLUMNS)


def curate(
    batches: Iterable[SpectrumBatch], options: ImportOptions, processes: int
) -> Generator[SpectrumBatch]:
    """Yield the batches curated, once all are read.

    An adduct stated on a file's last line may be guessed for its first record, so the batches
    wait in a temporary file, which has no name and is gone however the process ends.
    """
    stated_adducts: dict[str, set[Adduct]] = defaultdict(set)
    revisions = (Revision(batch, _CHEMISTRY_COLUMNS) for batch in batches)
    with (
        temporary_file() as waiting,
        closing(with_structures(revisions, options.neutralize, processes)) as resolved,
    ):
        count = 0
        for revision, structures in resolved:
            for record, structure in zip(revision.records, structures, strict=True):
                settle_identifiers(record, structure, options.prefer_calculated)
                if adduct := normalize_adduct(record, structure, options.adduct_tolerance):
                    stated_adducts[record.file].add(adduct)
            batch = revision.revised()
            pickle.dump(_with_splashes(batch) if options.calculate_splash else batch, waiting, 5)
            count += 1

        waiting.seek(0)
        with feedback.progress("Curating", count) as advance:
            for _ in range(count):
                yield _with_precursors(pickle.load(waiting), stated_adducts, options)
                advance(1)


def _with_splashes(batch: SpectrumBatch) -> SpectrumBatch:
    stated = batch.spectra["splash"]
    if not stated.null_count:
        return batch
    lacking = batch.spectra.select(["mz", "intensity"]).filter(stated.is_null())
    calculated = pa.array(splashes(flat_peaks(lacking)), tables.TEXT)
    filled = {"splash": pc.replace_with_mask(stated, stated.is_null(), calculated)}
    return dataclasses.replace(batch, spectra=with_columns(batch.spectra, filled))


def _with_precursors(
    batch: SpectrumBatch, stated_adducts: dict[str, set[Adduct]], options: ImportOptions
) -> SpectrumBatch:
    own = set(options.own_adducts())
    listed = (own or set(common_adducts())) if options.guess_adducts else set()
    extends = options.guess_adducts and options.adducts_from_file and not own
    candidates = {
        file: listed | stated_adducts[file] if extends else listed for file in set(batch.files)
    }
    revision = Revision(batch, _PRECURSOR_COLUMNS)
    for record in revision.records:
        settle_precursor(record, candidates[record.file], options.adduct_tolerance)
    return revision.revised()
