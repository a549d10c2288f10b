"""The libraries that the `maldi` extra installs."""

import importlib.util
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from speclib.support.errors import SpeclibError, installing

_LIBRARIES = {
    "scipy": "scipy",
    "sklearn": "scikit-learn",
    "pywt": "PyWavelets",
    "xgboost": "xgboost",
}


def require_extra() -> None:
    missing = [name for module, name in _LIBRARIES.items() if not importlib.util.find_spec(module)]
    if missing:
        raise SpeclibError(
            f"MALDI-TOF analysis needs the maldi extra, and {', '.join(missing)} cannot be found. "
            + installing("maldi")
        )


@contextmanager
def learning() -> Iterator[None]:
    """Keep BLAS on one thread, since folds share the cores, and mute scikit-learn's warnings."""
    # Only libraries that are loaded can be limited. scikit-learn brings threadpoolctl with it.
    importlib.import_module("sklearn.linear_model")
    with importlib.import_module("threadpoolctl").threadpool_limits(1), warnings.catch_warnings():
        # Rare classes and iteration limits: their effect shows in the out-of-fold scores.
        warnings.filterwarnings("ignore", category=UserWarning, module="sklearn")
        yield
