"""Finding the spectra that meet a user's SQL condition."""

import re
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from speclib.storage.folder import Snapshot
from speclib.support.arrays import Flags, frozen

# Takes a snapshot, library versions by name, and a condition. A server passes its own.
ConditionRunner: TypeAlias = Callable[[Snapshot, Mapping[str, int], str], list[Flags]]

# What may give another answer next time. To match too much costs only time.
_VOLATILE = re.compile(
    r"random|uuid|sample|now|today|current|localtime|timestamp|\bag[eo]\b", re.IGNORECASE
)


def remembered_flags(
    run: ConditionRunner, snapshot: Snapshot, versions: Mapping[str, int], condition: str
) -> list[Flags]:
    """Run a condition, unless this snapshot has been asked the same before."""
    if not isinstance(condition, str) or _VOLATILE.search(condition):
        return run(snapshot, versions, condition)
    key = None, (condition, *versions.items())
    flags: list[Flags] | None = snapshot.memory.get(key)
    if flags is None:
        flags = list(map(frozen, run(snapshot, versions, condition)))
        snapshot.memory.keep(key, flags, 4 * len(condition) + sum(map(len, flags)))
    return flags


def spectra_where(snapshot: Snapshot, versions: Mapping[str, int], condition: str) -> list[Flags]:
    """Return for each library, by spectrum_no, which spectra meet the condition."""
    from speclib.library.database import database_of
    from speclib.library.patches import places_in

    catalog = snapshot.catalog
    chosen = [catalog.version(name, number) for name, number in versions.items()]
    flags = {
        name: np.zeros(len(places_in(snapshot, catalog.parts_of(version)).part), np.bool_)
        for name, version in zip(versions, chosen, strict=True)
    }
    select = "library, list(spectrum_no)"
    for batch in database_of(snapshot).spectra_of(chosen, select, condition, "GROUP BY 1", None):
        for name, spectrum_nos in zip(*batch.columns, strict=True):
            flags[name.as_py()][spectrum_nos.values.to_numpy()] = True
    return list(flags.values())
