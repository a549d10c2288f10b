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
