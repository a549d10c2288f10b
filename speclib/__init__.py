"""Mass spectral libraries in Parquet, with exact search and SQL over the hitlists.

Only the names in `__all__` are public.
"""

import importlib
from typing import TYPE_CHECKING, Any

from speclib.errors import SpeclibError, SpeclibWarning

if TYPE_CHECKING:
    from speclib.formats.reader import read_spectra
    from speclib.search.pair import preprocess, score_pair
    from speclib.store.report import ImportReport
    from speclib.store.store import Store, open

__version__ = "0.1.0"

__all__ = [
    "ImportReport",
    "SpeclibError",
    "SpeclibWarning",
    "Store",
    "open",
    "preprocess",
    "read_spectra",
    "score_pair",
]

# Loaded on first use, so that importing speclib loads neither pyarrow nor numba.
_HOMES = {
    "ImportReport": "speclib.store.report",
    "Store": "speclib.store.store",
    "open": "speclib.store.store",
    "preprocess": "speclib.search.pair",
    "read_spectra": "speclib.formats.reader",
    "score_pair": "speclib.search.pair",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'speclib' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
