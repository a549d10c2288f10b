"""Giving a table a row for each protein that its cells list, and telling which are decoys."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from speclib.psm.formats import columns, engines
from speclib.psm.protein_lists import CELL_BREAK, Listed, decoys_among, proteins_in
from speclib.support.arrays import owners_of
from speclib.support.errors import FormatError, excerpt

_MAY_BE_A_LIST = rf"[;,{CELL_BREAK}]|@@|\)$"
_PROTEINS = pa.list_(
    pa.struct(
        [
            *((name, pa.string()) for name in ("accession", "pre", "post")),
            ("pep_start", pa.int32()),
            ("is_decoy", pa.bool_()),
        ]
    )
)


class Spread(NamedTuple):
    # The table's row of each protein.
    rows: pa.Array
    # What the lists tell of each protein, with NULL where they are silent.
    columns: dict[str, pa.Array]


def spread(lists: pa.Array, flanks: pa.Array | None, has_starts: bool) -> Spread | None:
    """Return None if every cell is one plain accession. `flanks` has Tide's `KA,RG`."""
    if flanks is None and not pc.any(pc.match_substring_regex(lists, _MAY_BE_A_LIST)).as_py():
        return None
    pairs = pa.repeat("", len(lists)) if flanks is None else flanks.fill_null("")
    keys = pc.binary_join_element_wise(lists.fill_null(""), pairs, "\0").dictionary_encode()
    distinct = [_proteins(key, has_starts) for key in keys.dictionary.to_pylist()]
    listed = pa.array(distinct, _PROTEINS).take(keys.indices)
    flat = listed.flatten()
    found = {each.name: flat.field(each.name) for each in flat.type}
    rows = owners_of(listed.offsets.to_numpy())
    told = {k: v for k, v in found.items() if k == "accession" or v.null_count < len(v)}
    return Spread(pa.array(rows), told)


def _proteins(key: str, has_starts: bool) -> list[tuple[object, ...]]:
    text, _, flanks = key.rpartition("\0")
    proteins, pairs = proteins_in(text, has_starts=has_starts), flanks.split(",")
    if len(pairs) == 1:
        pairs *= len(proteins)
    if len(pairs) == len(proteins) and all(len(pair) == 2 for pair in pairs):
        proteins = [
            Listed(each.accession, pair[0], pair[1], each.start)
            for each, pair in zip(proteins, pairs, strict=True)
        ]
    proteins = list(dict.fromkeys(proteins))
    flags: Sequence[bool | None] = decoys_among(proteins) or [None] * len(proteins)
    return [(*each, flag) for each, flag in zip(proteins, flags, strict=True)] or [(None,) * 5]


def usual_labels(header: str, texts: pa.Array) -> Mapping[str, bool]:
    """Recognise Percolator's and MaxQuant's labels in another table, by its first rows."""
    labels = {"label": engines.SIGNED_LABELS, "reverse": engines.PLUS_LABELS}.get(
        header.lower(), {}
    )
    return labels if set(texts.fill_null("").unique().to_pylist()) <= labels.keys() else {}


def labelled_decoys(
    texts: pa.Array, labels: Mapping[str, bool], header: str, place: columns.Place
) -> pa.Array:
    at = pc.index_in(pc.utf8_lower(texts.fill_null("")), pa.array(list(labels)))
    if (row := columns.first_false(at.is_valid())) is not None:
        wanted = "+ for a decoy, or empty" if "" in labels else "1 for a target or -1 for a decoy"
        value = excerpt(texts[row].as_py() or "")
        raise FormatError(f"{place(row)}: {header} must be {wanted}, not {value}.")
    return pa.array(list(labels.values())).take(at)
