"""A hitlist by compound: which queries have it as their best hit, and the best of those."""

from collections import defaultdict
from typing import Any, NamedTuple

import pyarrow as pa

Hit = dict[str, Any]

_MOST_RUNNERS_UP = 3


class Compound(NamedTuple):
    # The first hit of each query that has it first, the best of them first.
    firsts: list[Hit]
    # The next compounds of that best query.
    runners_up: list[Hit]

    @property
    def best(self) -> Hit:
        return self.firsts[0]


def compounds_of(hits: pa.Table) -> list[Compound]:
    """Return the compounds, the best first."""
    ranks = hits["rank"].to_numpy()
    firsts: dict[object, list[Hit]] = defaultdict(list)
    for hit in sorted(hits.filter(ranks == 1).to_pylist(), key=_merit, reverse=True):
        firsts[_identity(hit)].append(hit)
    hits = hits.sort_by([("query_no", "ascending"), ("rank", "ascending")]).combine_chunks()
    query_nos = hits["query_no"].to_numpy()
    found = []
    for own in firsts.values():
        start, end = query_nos.searchsorted([own[0]["query_no"], own[0]["query_no"] + 1])
        found.append(Compound(own, _runners_up(hits.slice(start, end - start))))
    return found


def _runners_up(of_query: pa.Table) -> list[Hit]:
    distinct: dict[object, Hit] = {}
    # A search may have kept a thousand hits, of which the first few nearly always do.
    for batch in of_query.to_batches(16):
        for hit in batch.to_pylist():
            distinct.setdefault(_identity(hit), hit)
        if len(distinct) > _MOST_RUNNERS_UP:
            break
    return list(distinct.values())[1 : _MOST_RUNNERS_UP + 1]


def _identity(hit: Hit) -> object:
    """Spectra do not tell stereoisomers apart, so the InChIKey counts up to its first hyphen."""
    if hit["inchikey"]:
        return hit["inchikey"][:14]
    if hit["name"]:
        return hit["name"].lower(), hit["formula"]
    return hit["library"], hit["spectrum_no"]


def _merit(hit: Hit) -> tuple[float, float]:
    score = hit["score"] or 0
    return hit.get("probability") or 0, score / 1000 if is_match_factor(hit) else score


def is_match_factor(hit: Hit) -> bool:
    return hit["algorithm"] in ("identity", "similarity", "nist")
