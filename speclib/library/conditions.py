"""Finding the spectra that meet a user's SQL condition."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from speclib.storage.folder import Snapshot
from speclib.support.arrays import Flags

# Takes a snapshot, library versions by name, and a condition. A server passes its own.
ConditionRunner: TypeAlias = Callable[[Snapshot, Mapping[str, int], str], list[Flags]]


def spectra_where(snapshot: Snapshot, versions: Mapping[str, int], condition: str) -> list[Flags]:
    """Return for each library, by spectrum_no, which spectra meet the condition."""
    from speclib.library.database import database_of

    catalog, flags, parts = snapshot.catalog, {}, []
    for name, number in versions.items():
        own = [catalog.parts[identifier] for identifier in catalog.version(name, number).parts]
        flags[name] = np.zeros(sum(part.count for part in own) + 1, np.bool_)
        parts += own
    select = "library, list(spectrum_no)"
    for batch in database_of(snapshot).spectra_of(parts, select, condition, "GROUP BY 1", None):
        for name, spectrum_nos in zip(*batch.columns, strict=True):
            flags[name.as_py()][spectrum_nos.values.to_numpy()] = True
    return list(flags.values())
