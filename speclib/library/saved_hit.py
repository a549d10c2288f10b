"""One saved hit, with the two spectra behind it."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.fields.extras import with_columns
from speclib.library.hitlists import is_from_nist, is_identification, read_hits, read_queries
from speclib.library.stored import StoredLibrary
from speclib.search.pair import Side, compared_peaks
from speclib.search.settings import MSMS_ALGORITHMS, Settings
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
    saved = entry.settings
    known = {name: saved[name] for name in saved.keys() & Settings().as_dict().keys()}
    query = read_queries(snapshot, hitlist).slice(query_no - 1, 1)
    # Release 1.0.0 may have chosen another score than the query's kind would today.
    kind = MSMS if hit["algorithm"] in MSMS_ALGORITHMS else EI
    query = with_columns(query, {"kind": pa.array([kind])})
    library = StoredLibrary(snapshot, hit["library"], hit["library_version"])
    reference, scorer = library.spectrum(hit["spectrum_no"]), None
    if kind == MSMS and is_identification(entry):
        from speclib.identify.msms import scorer_of_hit

        scorer = scorer_of_hit(query, reference, saved)
    return hit, *compared_peaks(query, reference, from_keywords(Settings, known), scorer)
