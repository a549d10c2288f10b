"""Preprocessing and the score of one pair, without a store."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from speclib.formats.fields.extras import with_columns
from speclib.formats.fields.kinds import is_kind
from speclib.search.engine import LibraryBatch, best_hits, filters_for
from speclib.search.queries import Spectra, as_spectra
from speclib.search.query_options import QueryOptions
from speclib.search.scorer import SCORED_COLUMNS, IndexBatch, Queries, Scorer
from speclib.search.scorers import scorer_for
from speclib.search.settings import EI_ALGORITHMS, MSMS_ALGORITHMS, Settings
from speclib.search.top import Top
from speclib.search.traits import Traits, traits_of
from speclib.support.arrays import Flags, Floats, list_array
from speclib.support.errors import SettingsError
from speclib.support.options import from_keywords
from speclib_schema.tables import MSMS


def preprocess(spectra: Spectra, **options: Any) -> pa.Table:
    """Return the spectra with the peaks that a search with these options would compare.

    EI spectra get nominal m/z and whole intensities; MS/MS spectra are cleaned and sum to 1.
    Peak annotations are dropped.
    """
    table = QueryOptions.taken_from(options).applied_to(as_spectra(spectra))
    settings = from_keywords(Settings, options)
    algorithms = _algorithms(table, settings)
    if len(table):
        settings.check_fit(np.unique(algorithms).tolist())
    parts, places = [table.slice(0, 0)], [np.empty(0, np.int64)]
    for algorithm in np.unique(algorithms):
        rows = np.flatnonzero(algorithms == algorithm)
        part = table.take(rows)
        scorer = scorer_for(str(algorithm), settings)
        offsets, mz, intensity = scorer.preprocess(part)
        columns = {
            "mz": list_array(offsets, mz),
            "intensity": list_array(offsets, intensity),
            "annotation": pa.nulls(len(part), part["annotation"].type),
            "num_peaks": pa.array(np.diff(offsets), pa.int32()),
        }
        parts.append(with_columns(part, columns))
        places.append(rows)
    return pa.concat_tables(parts).take(np.argsort(np.concatenate(places)))


def score_pair(query: Spectra, reference: Spectra, **options: Any) -> dict[str, Any]:
    """Score one query against one library spectrum, as `Store.search` would.

    Each is a dict with `mz` and `intensity`, and `precursor_mz` for MS/MS, or a table of one row.
    Returns `algorithm`, `score`, `mf`, `rmf` and `matched_peaks`. A pair that would be no hit
    scores 0 with no matched peak, but one that rests on a sliver of the query keeps its score.
    """
    ours = QueryOptions.taken_from(options).applied_to(as_spectra(query))
    theirs, settings = as_spectra(reference), from_keywords(Settings, options)
    if len(ours) != 1 or len(theirs) != 1:
        raise SettingsError(
            f"score_pair takes one spectrum each, not {len(ours)} and {len(theirs)}."
        )
    if settings.where is not None:
        raise SettingsError("score_pair has no library for 'where' to filter.")
    algorithm = _algorithm_for_pair(ours, theirs, settings)
    settings.check_fit([algorithm])
    scorer = scorer_for(algorithm, settings.only_for(algorithm))
    prepared, traits, batch = _one_pair(scorer, ours, theirs)
    hits = best_hits(
        scorer, prepared, traits, [LibraryBatch(batch, 0, None)], settings, 1, 1
    ).ranked()[1]
    score, mf, rmf, matched_peaks = hits[0].item()[:4] if len(hits) else (0.0, 0.0, 0.0, 0)
    is_ei = algorithm in EI_ALGORITHMS
    return {
        "algorithm": algorithm,
        "score": score,
        "mf": mf if is_ei else None,
        "rmf": rmf if is_ei else None,
        "matched_peaks": matched_peaks,
    }


class Side(NamedTuple):
    """One half of a mirror plot."""

    mz: Floats
    intensity: Floats
    is_matched: Flags


def compared_peaks(
    query: pa.Table, reference: pa.Table, settings: Settings, scorer: Scorer | None = None
) -> tuple[Side, Side]:
    """Return the peaks that a search compared for one of its hits."""
    scorer = scorer or scorer_for(_algorithm_for_pair(query, reference, settings), settings)
    prepared, traits, batch = _one_pair(scorer, query, reference)
    if not prepared.offsets[-1]:
        raise SettingsError("The query has no usable peak.")
    source, top = LibraryBatch(batch, 0, None), Top.empty(1, 1, -np.inf, False)
    matched = scorer.matched_mz(
        prepared, batch, filters_for(traits, batch, source, settings, scorer), top
    )
    sides = []
    for spectrum, matched_mz in zip((query, reference), matched, strict=True):
        _, mz, intensity = scorer.preprocess(spectrum)
        sides.append(Side(mz, intensity, np.isin(mz, matched_mz)))
    return sides[0], sides[1]


def _algorithm_for_pair(ours: pa.Table, theirs: pa.Table, settings: Settings) -> str:
    algorithm = str(_algorithms(ours, settings)[0])
    lacks_precursor = ours["precursor_mz"].null_count or theirs["precursor_mz"].null_count
    if algorithm in MSMS_ALGORITHMS and settings.match != "open" and lacks_precursor:
        raise SettingsError(
            f"match={settings.match!r} needs a precursor_mz in both spectra. Or use match='open'."
        )
    return algorithm


def _one_pair(
    scorer: Scorer, query: pa.Table, reference: pa.Table
) -> tuple[Queries, Traits, IndexBatch]:
    traits = traits_of(query, np.zeros(1, np.int64))
    numbered = reference.select(SCORED_COLUMNS).append_column("spectrum_no", pa.array([1]))
    batch = scorer.index.build(numbered)
    return scorer.prepare(query), traits, batch


def _algorithms(spectra: pa.Table, settings: Settings) -> np.typing.NDArray[np.str_]:
    if settings.algorithm:
        return np.full(len(spectra), settings.algorithm)
    return np.where(is_kind(spectra, MSMS), "entropy", "identity")
