"""What an identification says about itself."""

import numpy as np
import pyarrow as pa

from speclib.identify.options import IdentifyOptions
from speclib.search.plan import Group
from speclib.search.queries import no_hits_for
from speclib.search.settings import Settings
from speclib.support import feedback
from speclib.support.arrays import floats_of
from speclib_schema.tables import KIND_LABELS, MSMS

USUAL_FDR = 0.05


def summary_of(
    hits: pa.Table, queries: int, shares: dict[str, float], options: IdentifyOptions
) -> str:
    fdr = options.fdr or USUAL_FDR
    accepted = int(np.sum(floats_of(hits["q_value"]) <= fdr))
    found = f"{accepted:,} of {queries:,} identified at {_percent(fdr)} FDR"
    if options.expect is not None:
        return f"{found}; {_percent(options.expect)} taken to be in the libraries."
    if not shares:
        return f"{found}."
    if queries == 1:
        [share] = shares.values()
        return (
            f"{found}; a {_percent(share)} chance of being in the libraries was assumed (--expect)."
        )
    parts = [
        f"{_percent(share)} of the {KIND_LABELS[kind]} queries"
        if len(shares) > 1
        else _percent(share)
        for kind, share in shares.items()
    ]
    return f"{found}; about {' and '.join(parts)} seem to be in the libraries."


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def explain_misses(queries: pa.Table, missed: Group, settings: Settings) -> None:
    if not len(missed.rows):
        return
    lack = "no candidate that shares " + (
        "its precursor, its polarity and a peak" if missed.kind == MSMS else "enough of its peaks"
    )
    passing = " and passes the filters" if settings.has_filters else ""
    feedback.remark(no_hits_for(queries, missed.rows, lack + passing))
