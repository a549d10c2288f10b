"""Scratch arrays that a thread keeps between kernel calls.

Fresh memory costs a page fault for every 4 KB, which adds milliseconds to a single query.
"""

import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64
_own = threading.local()


def reused(purpose: str, count: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return an array of any content, valid until this thread asks for the same purpose again."""
    kept: NDArray[Any] | None = getattr(_own, purpose, None)
    if kept is None or len(kept) < count or kept.dtype != dtype:
        size = count * np.dtype(dtype).itemsize
        buffer = np.empty(size + _CACHE_LINE, np.uint8)
        kept = buffer[-buffer.ctypes.data % _CACHE_LINE :][:size].view(dtype)
        setattr(_own, purpose, kept)
    return kept[:count]
