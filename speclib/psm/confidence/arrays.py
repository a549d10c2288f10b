"""The flat arrays that this package works on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from speclib.support.arrays import Flags

Keys = NDArray[np.uint64]
# 32 bits, since ten million rows have several of these each.
Numbers = NDArray[np.int32]


def firsts(ordered: NDArray[Any]) -> Flags:
    """Mark where each run of equal values starts."""
    is_first = np.ones(len(ordered), np.bool_)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return is_first


def numbered(keys: NDArray[Any]) -> tuple[NDArray[Any], Numbers]:
    """Return the distinct keys in order, and each key's place among them.

    `np.unique` does the same with about twice the memory.
    """
    order = np.argsort(keys)
    ordered = keys[order]
    is_first = firsts(ordered)
    distinct = ordered[is_first]
    del ordered
    numbers = np.empty(len(keys), np.int32)
    numbers[order] = np.cumsum(is_first, dtype=np.int32) - 1
    return distinct, numbers


def scrambled(keys: Keys, salt: int) -> Keys:
    """Return new keys that are as good as independent of the old (SplitMix64's last step)."""
    mixed = keys + np.uint64((salt + 1) * 0x9E3779B97F4A7C15 % 2**64)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    new: Keys = mixed ^ (mixed >> np.uint64(31))
    return new
