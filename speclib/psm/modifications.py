"""Counting modifications, and marking them in the peptide with symbols."""

import bisect
import re
from collections import Counter
from collections.abc import Iterable

import pyarrow as pa

from speclib.psm import marks
from speclib.psm.peptides import parse_peptide
from speclib.psm.rows import Rows
from speclib.support import feedback
from speclib.support.errors import SettingsError, counted, suggestion

_COUNTS = pa.schema([("label", pa.string()), ("occurrences", pa.int64())])
# Engines cut masses off after four decimals, as in 57.0214 for 57.021464.
_SAME_MASS = 1.1e-4


def check_symbol(symbol: str) -> None:
    if not isinstance(symbol, str) or not re.fullmatch(
        r"[^A-Za-z0-9\s.()\[\]{}\ud800-\udfff]", symbol
    ):
        raise SettingsError(
            "A symbol must be one character such as * or #, and no letter, digit, dot or "
            f"bracket, not {symbol!r}."
        )


def with_modifications(rows: Rows) -> Rows:
    """Release 1.0.0 stored a table's marks in peptide_mod alone."""
    if rows.has("modification") or not rows.has("peptide_mod"):
        return rows
    marked = [text for (text,) in rows.distinct("peptide_mod")]
    found = [text and marks.from_marks(parse_peptide(text).body) for text in marked]
    lookup = pa.table([pa.array(x, pa.string()) for x in (marked, found)], ["a", "modification"])
    return rows.joined(lookup, ["peptide_mod"])


def count_modifications(rows: Rows) -> pa.Table:
    """Count once for each match, however many proteins it has."""
    rows = with_modifications(rows)
    rows.require("modification")
    charge = ", charge" if rows.has("charge") else ""
    lists = rows.query(
        f"""SELECT modification, count(*) AS matches
        FROM (SELECT DISTINCT spectrum_file, spectrum_id, sequence, modification{charge}
            FROM {rows.source} WHERE modification IS NOT NULL)
        GROUP BY modification"""
    )
    written: Counter[str] = Counter()
    for row in lists.to_pylist():
        for label, _ in marks.entries_of(row["modification"]):
            written[label] += row["matches"]
    counts: Counter[str] = Counter()
    for label, common in common_labels(written).items():
        counts[common] += written[label]
    ordered = sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))
    return pa.Table.from_pylist(
        [dict(zip(_COUNTS.names, x, strict=True)) for x in ordered], _COUNTS
    )


def common_labels(labels: Iterable[str]) -> dict[str, str]:
    """Give the labels that name or round one mass the most exact among them."""
    common = {label: label for label in labels}
    weighed = [(label, mass) for label in common if (mass := marks.mass_of(label)) is not None]
    # Sorted by mass. A label that could be either of two stays as it is.
    chosen: list[tuple[float, str]] = []
    for label, mass in sorted(weighed, key=lambda pair: (-_decimals(pair[0]), pair[0])):
        reach = _reach(label)
        low = bisect.bisect_left(chosen, mass - reach, key=lambda pair: pair[0])
        high = bisect.bisect_right(chosen, mass + reach, key=lambda pair: pair[0])
        if high - low == 1:
            common[label] = chosen[low][1]
        else:
            bisect.insort(chosen, (mass, label))
    return common


def _reach(label: str) -> float:
    """Return how far a more exact mass may lie from a label's, and still be the same."""
    decimals = _decimals(label)
    if decimals < 0:
        return _SAME_MASS
    # A mass such as 42 or 42.0 is too coarse to say which modification is meant.
    return 0.0 if decimals < 2 else max(_SAME_MASS, 0.5 * 10.0**-decimals)


def _decimals(label: str) -> int:
    """A name has -1, so that a mass is preferred to it."""
    return len(label.partition(".")[2]) if label.lstrip("+-")[:1].isdigit() else -1


def add_symbol(rows: Rows, label: str, symbol: str) -> Rows:
    check_symbol(symbol)
    rows = with_modifications(rows)
    rows.require("modification")
    start = "coalesce(peptide_mod, peptide)" if rows.has("peptide_mod") else "peptide"
    rows = rows.with_columns({"peptide_mod": start})
    keys = rows.distinct("peptide_mod", "modification")
    labels = common_labels(each for _, text in keys for each, _ in marks.entries_of(text))
    marked, unplaced = [], 0
    for peptide, modification in keys:
        entries = marks.entries_of(modification)
        locations = [at for each, at in entries if labels[each] == labels.get(label)]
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


def _marked(text: str, locations: list[str], symbol: str) -> tuple[str, bool]:
    """Return the peptide with its symbols, and whether one could not be placed."""
    peptide = parse_peptide(text)
    slots = peptide.by_location()
    places = [int(each) for each in locations if each.isdecimal() and int(each) <= len(slots)]
    for place in places:
        # The C-terminus, one past the last residue, shares that residue's slot.
        slots[min(place, len(slots) - 1)] += symbol
    return str(peptide._replace(body="".join(slots))), len(places) < len(locations)
