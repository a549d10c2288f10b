"""Mass spectral libraries in Parquet, with exact search and SQL over the hitlists.

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from speclib.support.errors import SpeclibError, SpeclibWarning
from speclib.support.lazy import lazy_getattr

if TYPE_CHECKING:
    from speclib.formats.reader import read_spectra
    from speclib.library.report import ImportReport
    from speclib.search.pair import preprocess, score_pair
    from speclib.store import Store, open

__version__ = "1.1.0"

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
    "ImportReport": "speclib.library.report",
    "Store": "speclib.store",
    "open": "speclib.store",
    "preprocess": "speclib.search.pair",
    "read_spectra": "speclib.formats.reader",
    "score_pair": "speclib.search.pair",
}

# Hidden from type checkers, which would otherwise accept any name.
if not TYPE_CHECKING:
    __getattr__ = lazy_getattr(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
