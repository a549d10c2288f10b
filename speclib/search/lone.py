"""A shortcut past `as_spectra` for one query in which there is nothing to mend or to report.

Arrow's functions take tens of microseconds each, however short the column. For one query they add
up to ten times its search, and so its fields are read as Python's values.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from speclib.formats.fields.kinds import UNSTATED, ionization_of, kind_of
from speclib.formats.origins import remembered_file
from speclib.search.charges import charge_of
from speclib.search.queries import Asked, Spectra
from speclib.search.traits import Traits
from speclib.support.arrays import MAX_INTENSITY, MAX_MZ, Integers, Peaks, frozen
from speclib_schema import tables

_TEXTS = ("name", "adduct", "ion_mode", "instrument_type", "collision_energy", "kind")
_NUMBERS = ("precursor_mz", "retention_index", "retention_time")
_PLACES = {name: tables.QUERY.get_field_index(name) for name in (*_TEXTS, *_NUMBERS, "ms_level")}
_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys((*_TEXTS, "query_file"), (str,)),
    **dict.fromkeys(_NUMBERS, (float, int, np.float64)),
    **dict.fromkeys(("mz", "intensity"), (list, np.ndarray)),
    "ms_level": (int,),
    "extra": (dict,),
    # A caller's own `kind` has rules of its own.
    "kind": (),
}
_POLARITIES = {None: 0, "positive": 1, "negative": -1}
_ZERO = frozen(np.zeros(1, np.int64))

Fields = dict[str, Any]


class LoneQuery(NamedTuple):
    asked: Asked
    peaks: Peaks
    charges: Integers
    kind: str
    # It is EI only for want of any statement.
    is_vague: bool


def lone_query(given: Spectra) -> LoneQuery | None:
    """Return None for whatever `as_spectra` has to deal with."""
    if type(given) is list and len(given) == 1:
        given = given[0] if type(given[0]) is dict else None
    # Text that is not Unicode, lists of lists and the like.
    with suppress(ValueError, OverflowError):
        if type(given) is dict and (fields := _fields_of_dict(given)):
            return _checked(fields, None)
        if isinstance(given, pa.Table) and (fields := _fields_of_table(given)):
            return _checked(fields, given.schema.metadata)
    return None


def _fields_of_dict(given: Fields) -> Fields | None:
    for name, value in given.items():
        if name not in _TYPES or (value is not None and type(value) not in _TYPES[name]):
            return None
    fields = dict.fromkeys(_TYPES) | given
    fields["extra"] = extra = fields["extra"] or {}
    texts = [*extra, *extra.values(), *(fields[name] or "" for name in _TEXTS)]
    if not all(type(each) is str for each in texts) or not 0 <= (fields["ms_level"] or 0) < 100:
        return None
    "".join(texts).encode()
    return fields | {name: np.asarray(fields[name]) for name in ("mz", "intensity")}


def _fields_of_table(given: pa.Table) -> Fields | None:
    has_file = given.schema == tables.QUERY
    if given.num_rows != 1 or not (has_file or given.schema == tables.SPECTRUM):
        return None
    [row] = filter(len, given.to_batches())
    fields = {name: row.column(place).to_pylist()[0] for name, place in _PLACES.items()}
    pairs = row.column("extra").to_pylist()[0] or []
    fields["extra"] = dict(pairs)
    fields["query_file"] = row.column("query_file").to_pylist()[0] if has_file else None
    for name in ("mz", "intensity"):
        if (values := row.column(name)[0].values) is None:
            return None
        fields[name] = values.to_numpy(zero_copy_only=False)
    return fields if len(pairs) == len(fields["extra"]) else None


def _checked(fields: Fields, metadata: dict[bytes, bytes] | None) -> LoneQuery | None:
    peaks = _peaks(fields["mz"], fields["intensity"])
    numbers = [fields[name] for name in _NUMBERS]
    are_plain = all(each is None or 0 < each <= MAX_MZ for each in numbers)
    if peaks is None or not are_plain or fields["ion_mode"] not in _POLARITIES:
        return None
    kind = kind_of(fields)
    if fields["kind"] not in (None, kind):
        return None
    known = frozen(np.array([math.nan if each is None else each for each in numbers], np.float64))
    polarity = frozen(np.array([_POLARITIES[fields["ion_mode"]]], np.int64))
    traits = Traits(_ZERO, known[0:1], known[1:2], known[2:3], polarity, _ZERO)
    file = fields["query_file"]
    if file is None:
        file = remembered_file(peaks, traits.retention_time, metadata)
    texts = pa.array([fields["name"], file], tables.TEXT)
    is_vague = (
        kind == tables.EI and fields["ms_level"] is None and ionization_of(fields) == UNSTATED
    )
    charges = np.array([charge_of(fields)], np.int64)
    return LoneQuery(
        Asked(texts.slice(0, 1), texts.slice(1), traits), peaks, charges, kind, is_vague
    )


def _peaks(mz: Any, intensity: Any) -> Peaks | None:
    are_numbers = mz.dtype.kind in "fi" and intensity.dtype.kind in "fi"
    if not are_numbers or mz.ndim != 1 or mz.shape != intensity.shape or not len(mz):
        return None
    mz, intensity = (frozen(each.astype(np.float64, copy=False)) for each in (mz, intensity))
    # NaN fails each of these.
    is_rising = 0 <= mz[0] <= mz[-1] <= MAX_MZ and (mz[1:] >= mz[:-1]).all()
    if not (is_rising and 0 <= intensity.min() <= intensity.max() <= MAX_INTENSITY):
        return None
    return Peaks(frozen(np.array([0, len(mz)], np.int64)), mz, intensity)
