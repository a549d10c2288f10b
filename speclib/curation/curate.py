"""Curating a stream of batches."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Generator, Iterable
from contextlib import closing

from speclib import feedback
from speclib.arrays import flat_peaks
from speclib.chemistry.adducts import Adduct, common_adducts
from speclib.curation.identifiers import settle_identifiers
from speclib.curation.options import ImportOptions
from speclib.curation.precursors import normalize_adduct, settle_precursor
from speclib.curation.splash import splashes
from speclib.curation.workers import with_structures
from speclib.formats.records import SpectrumBatch


def curate(
    batches: Iterable[SpectrumBatch], options: ImportOptions, processes: int
) -> Generator[SpectrumBatch]:
    """Yield the batches curated, once all are read.

    An adduct stated on a file's last line may be guessed for its first record, so the batches
    wait in a temporary file, which has no name and is gone however the process ends.
    """
    stated_adducts: dict[str, set[Adduct]] = defaultdict(set)
    tolerance, count = options.adduct_tolerance, 0
    with (
        tempfile.TemporaryFile(prefix="speclib-") as waiting,
        closing(with_structures(batches, options.neutralize, processes)) as resolved,
    ):
        for batch, structures in resolved:
            for record, structure in zip(batch.records, structures, strict=True):
                settle_identifiers(record, structure, options.prefer_calculated)
                if adduct := normalize_adduct(record, structure, tolerance):
                    stated_adducts[record.file].add(adduct)
            if options.calculate_splash:
                _fill_splashes(batch)
            pickle.dump(batch, waiting, pickle.HIGHEST_PROTOCOL)
            count += 1

        waiting.seek(0)
        own, common = set(options.own_adducts()), set(common_adducts())
        file, candidates = None, own or common if options.guess_adducts else set()
        extends_by_file = options.guess_adducts and options.adducts_from_file and not own
        with feedback.progress("Curating", count) as advance:
            for _ in range(count):
                batch = pickle.load(waiting)
                for record in batch.records:
                    if extends_by_file and record.file != file:
                        file, candidates = record.file, common | stated_adducts[record.file]
                    settle_precursor(record, candidates, tolerance)
                yield batch
                advance(1)


def _fill_splashes(batch: SpectrumBatch) -> None:
    rows = [row for row, record in enumerate(batch.records) if "splash" not in record.values]
    if rows:
        for row, splash in zip(rows, splashes(flat_peaks(batch.peaks.take(rows))), strict=True):
            batch.records[row].values["splash"] = splash
