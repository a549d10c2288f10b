"""One saved hit, with the two spectra behind it."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.fields.extras import with_columns
from speclib.formats.fields.kinds import is_kind
from speclib.library.hitlists import is_from_nist, is_identification, read_hits, read_queries
from speclib.library.stored import StoredLibrary
from speclib.search.pair import Side, compared_peaks
from speclib.search.settings import MSMS_ALGORITHMS, Settings
from speclib.storage.catalog import HitlistEntry
from speclib.storage.folder import Snapshot
from speclib.support.errors import NotFoundError
from speclib.support.options import from_keywords
from speclib_schema.tables import EI, MSMS


def compared_hit(
    snapshot: Snapshot, hitlist: str, query_no: int, rank: int
) -> tuple[dict[str, Any], Side, Side]:
    """Return a hit's row, and the peaks of the query and of the library version searched."""
    entry = snapshot.catalog.hitlist(hitlist)
    if is_from_nist(entry):
        raise NotFoundError("MS Search gives no library spectra, so its hits cannot be drawn.")
    hits = read_hits(snapshot, hitlist)
    found = hits.filter(pc.and_(pc.equal(hits["query_no"], query_no), pc.equal(hits["rank"], rank)))
    if not len(found):
        raise NotFoundError(f"{hitlist!r} has no hit of rank {rank} for query {query_no}.")
    hit = found.to_pylist()[0]
    query = read_queries(snapshot, hitlist).slice(query_no - 1, 1)
    library = StoredLibrary(snapshot, hit["library"], hit["library_version"])
    return hit, *compared_sides(entry, hit, query, library.spectrum(hit["spectrum_no"]))


def compared_sides(
    entry: HitlistEntry, hit: dict[str, Any], query: pa.Table, reference: pa.Table
) -> tuple[Side, Side]:
    # Release 1.0.0 may have chosen another score than the query's kind would today.
    kind = MSMS if hit["algorithm"] in MSMS_ALGORITHMS else EI
    query = with_columns(query, {"kind": pa.array([kind])})
    return compared_as(entry.settings, is_identification(entry), query, reference)


def compared_as(
    options: dict[str, Any], is_identified: bool, query: pa.Table, reference: pa.Table
) -> tuple[Side, Side]:
    """Pair the peaks as a search or an identification with these options does."""
    known = {name: options[name] for name in options.keys() & Settings().as_dict().keys()}
    scorer = None
    if is_identified and is_kind(query, MSMS).all():
        from speclib.identify.msms.comparer import scorer_of_hit

        scorer = scorer_of_hit(query, reference, options)
    return compared_peaks(query, reference, from_keywords(Settings, known), scorer)
