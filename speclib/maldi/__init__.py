"""MALDI-TOF spectra, from raw files to a species call. `Store.maldi` trains and keeps models.

Only the names in `__all__` are public. docs/maldi.md lists their options.
"""

from typing import TYPE_CHECKING

from speclib.maldi.extra import require_extra
from speclib.support.lazy import lazy_getattr

if TYPE_CHECKING:
    from speclib.maldi.formats.profile import Spectrum
    from speclib.maldi.joining import tolerance_join
    from speclib.maldi.matrix_steps import distances, nearest_neighbors, resample, select_mz
    from speclib.maldi.models.metrics import confusion_matrix
    from speclib.maldi.processing.steps import (
        find_peaks,
        intensity_matrix,
        match_peaks,
        process,
        read_spectra,
        reference_peaks,
    )

__all__ = [
    "Spectrum",
    "confusion_matrix",
    "distances",
    "find_peaks",
    "intensity_matrix",
    "match_peaks",
    "nearest_neighbors",
    "process",
    "read_spectra",
    "reference_peaks",
    "resample",
    "select_mz",
    "tolerance_join",
]

# Loaded on first use, so that the command line can read the options without loading numpy.
_HOMES = {
    **dict.fromkeys(__all__, "speclib.maldi.processing.steps"),
    "Spectrum": "speclib.maldi.formats.profile",
    "confusion_matrix": "speclib.maldi.models.metrics",
    "tolerance_join": "speclib.maldi.joining",
    **dict.fromkeys(
        ["distances", "nearest_neighbors", "resample", "select_mz"], "speclib.maldi.matrix_steps"
    ),
}

if not TYPE_CHECKING:
    __getattr__ = lazy_getattr(__name__, _HOMES, require_extra)


def __dir__() -> list[str]:
    return __all__
