"""Counting modifications, and marking them in the peptide with symbols."""

import re

import pyarrow as pa

from speclib.psm.peptides import parse_peptide
from speclib.psm.rows import Rows
from speclib.support import feedback
from speclib.support.errors import SettingsError, counted, suggestion

_LOCATED = r"^(.*) \(([^()]*)\)$"


def check_symbol(symbol: str) -> None:
    if not isinstance(symbol, str) or not re.fullmatch(
        r"[^A-Za-z0-9\s.()\[\]{}\ud800-\udfff]", symbol
    ):
        raise SettingsError(
            "A symbol must be one character such as * or #, and no letter, digit, dot or "
            f"bracket, not {symbol!r}."
        )


def count_modifications(rows: Rows) -> pa.Table:
    rows.require("modification")
    return rows.query(
        rf"""SELECT regexp_replace(entry, '{_LOCATED}', '\1') AS label, count(*) AS occurrences
        FROM (SELECT unnest(string_split(modification, ', ')) AS entry FROM {rows.source})
        GROUP BY label ORDER BY occurrences DESC, label"""
    )


def add_symbol(rows: Rows, label: str, symbol: str) -> Rows:
    check_symbol(symbol)
    rows.require("modification")
    start = "coalesce(peptide_mod, peptide)" if rows.has("peptide_mod") else "peptide"
    rows = rows.with_columns({"peptide_mod": start})
    keys = rows.distinct("peptide_mod", "modification")
    marked, labels, unplaced = [], set[str](), 0
    for peptide, modification in keys:
        entries = [_entry(text) for text in modification.split(", ")] if modification else []
        labels.update(each for each, _ in entries)
        locations = [location for each, location in entries if each == label]
        if locations and peptide is not None:
            peptide, missed = _marked(peptide, locations, symbol)
            unplaced += missed
        marked.append(peptide)
    if label not in labels:
        feedback.warn(f"No row has the modification {label!r}.{suggestion(label, labels)}")
    if unplaced:
        feedback.warn(
            f"{label} got no symbol in {counted(unplaced, 'peptide')}, where its location is "
            "unknown or lies outside the peptide."
        )
    texts = ([key[0] for key in keys], [key[1] for key in keys], marked)
    lookup = pa.table([pa.array(each, pa.string()) for each in texts], ["a", "b", "peptide_mod"])
    return rows.joined(lookup, ["peptide_mod", "modification"])


def _entry(text: str) -> tuple[str, str]:
    found = re.match(_LOCATED, text)
    return (found[1], found[2]) if found else (text, "?")


def _marked(text: str, locations: list[str], symbol: str) -> tuple[str, bool]:
    """Return the peptide with its symbols, and whether one could not be placed."""
    peptide = parse_peptide(text)
    slots = peptide.by_location()
    places = [int(each) for each in locations if each.isdecimal() and int(each) <= len(slots)]
    for place in places:
        # The C-terminus, one past the last residue, shares that residue's slot.
        slots[min(place, len(slots) - 1)] += symbol
    return str(peptide._replace(body="".join(slots))), len(places) < len(locations)
