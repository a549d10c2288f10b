"""Runs that are named inside a spectrum's name."""

import re

import pyarrow as pa
import pyarrow.compute as pc

# The TPP's run.scan.scan.charge, to which MSFragger adds a rank.
DOTTED = r"^(?P<run>.+)\.0*(?P<scan>[1-9]\d*)\.\d+\.\d+(?:_\d+)?$"
# The universal spectrum identifier.
_USI = r"^mzspec:[^:]+:(?P<run>.+?):(?:scan|index|nativeId):"
# MS-GF+ adds the id of the mzIdentML element.
_WITH_ITEM = r"^(?P<run>.+)_SII_\d+_"
# Comet's and Crux's run_scan_charge_rank.
_UNDERSCORED = r"^(?P<run>.+)_(?P<scan>\d+)_\d+_\d+$"
# Crux begins with the label, and numbers the runs of each search.
_CRUX_RUN = re.compile(r"(?:target|decoy)_(\d+)")


def part_of(titles: pa.Array, pattern: str, part: str) -> pa.Array:
    return pc.struct_field(pc.extract_regex(titles, pattern), part)


def runs_in_ids(ids: pa.Array) -> pa.Array:
    """NULL where an id names none."""
    return pc.coalesce(part_of(ids, DOTTED, "run"), part_of(ids, _USI, "run"))


def runs_in_pin(titles: pa.Array, scans: pa.Array, own_name: str) -> pa.Array:
    # Many ids end in three numbers, so that form must have the row's scan number to be believed.
    is_underscored = pc.equal(part_of(titles, _UNDERSCORED, "scan"), scans)
    runs = pc.coalesce(
        part_of(titles, DOTTED, "run"),
        part_of(titles, _WITH_ITEM, "run"),
        pc.if_else(is_underscored, part_of(titles, _UNDERSCORED, "run"), None),
    ).dictionary_encode()
    names = [_pin_run(name, own_name) for name in runs.dictionary.to_pylist()]
    return pa.array(names, pa.string()).take(runs.indices)


def _pin_run(name: str, own_name: str) -> str:
    if numbered := _CRUX_RUN.fullmatch(name):
        return own_name if numbered[1] == "0" else f"{own_name} run {numbered[1]}"
    return own_name if name in ("target", "decoy") else name
