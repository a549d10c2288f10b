"""Which part holds each spectrum of a version.

An edit never touches an import's files. It adds a *patch*: a part with the new rows, and the
numbers of the earlier rows that it replaces or deletes.

    import   1 2 3 4 5        the version has 1, 3 and 5 of these,
    patch      2       6      and 2 and 6 of these
    replaces   2   4
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.library.part_reader import PartReader
from speclib.storage.catalog import Part
from speclib.storage.folder import Snapshot
from speclib.support.arrays import Integers

# The place of a number that is no spectrum's.
NOWHERE = -1
# A server's clients may ask for each of a thousand versions.
_MOST_REMEMBERED = 64


class Places(NamedTuple):
    """By spectrum_no."""

    # Counts the version's parts.
    part: Integers
    row: Integers


def places_in(snapshot: Snapshot, parts: Sequence[Part]) -> Places:
    known: dict[tuple[str, ...], Places] = snapshot.cache.setdefault(Places, {})
    key = tuple(part.spectra.path for part in parts)
    if (places := known.get(key)) is None:
        readers = [PartReader(snapshot, part) for part in parts]
        numbers = [reader.numbers() for reader in readers]
        end = 1 + max(int(own.max(initial=0)) for own in numbers)
        places = Places(np.full(end, NOWHERE, np.int64), np.zeros(end, np.int64))
        for place, (reader, own) in enumerate(zip(readers, numbers, strict=True)):
            places.part[reader.replaced()] = NOWHERE
            places.part[own], places.row[own] = place, np.arange(len(own))
        if len(known) >= _MOST_REMEMBERED:
            known.clear()
        known[key] = places
    return places


def hidden_in(snapshot: Snapshot, parts: Sequence[Part]) -> list[Integers]:
    """Return for each part the numbers of its rows that a later patch has replaced or deleted."""
    owner = places_in(snapshot, parts).part
    numbers = (PartReader(snapshot, part).numbers() for part in parts)
    return [own[owner[own] != place] for place, own in enumerate(numbers)]
