"""Grouping the peaks of many spectra, by cutting their pooled m/z at the widest gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.maldi.processing.detection import PeakList
from speclib.search.settings import Tolerance
from speclib.support.arrays import Flags, Floats, Integers, offsets_from
from speclib.support.compiled import kernel, step

_STRICT, _RELAXED, _AROUND_REFERENCE = range(3)
_REFERENCE_TOLERANCE = Tolerance(0.0, 0.002)


class _Pool(NamedTuple):
    """The peaks of all spectra, by rising m/z."""

    mz: Floats
    intensity: Floats
    owner: Integers
    part: Integers
    # Where each peak stood before sorting, and where each spectrum's peaks began.
    position: Integers
    offsets: Integers

    def tallest(self) -> Integers:
        """Return each spectrum's most intense peak in each part: the first, on ties."""
        order = np.lexsort((-self.intensity, self.part, self.owner))
        is_first = np.ones(len(order), bool)
        is_first[1:] = (np.diff(self.part[order]) != 0) | (np.diff(self.owner[order]) != 0)
        return order[is_first]


def _pooled(lists: Sequence[PeakList], rule: int, tolerance: Tolerance) -> _Pool:
    sizes = np.array([len(peaks.mz) for peaks in lists])
    mz = np.concatenate([peaks.mz for peaks in lists])
    position = np.argsort(mz, kind="stable")
    mz, owner = mz[position], np.repeat(np.arange(len(lists)), sizes)[position]
    is_end = np.zeros(len(mz), bool)
    _cut(mz, owner, rule, *tolerance, np.full(len(lists), -1), is_end)
    intensity = np.concatenate([peaks.intensity for peaks in lists])[position]
    part = np.cumsum(is_end) - is_end
    return _Pool(mz, intensity, owner, part, position, offsets_from(sizes))


def binned_mz(lists: Sequence[PeakList], method: str, tolerance: Tolerance) -> list[Floats]:
    """Return the m/z that each peak moves to."""
    if method == "none":
        return [peaks.mz for peaks in lists]
    pool = _pooled(lists, _STRICT if method == "strict" else _RELAXED, tolerance)
    movers = np.arange(len(pool.mz)) if method == "strict" else pool.tallest()
    parts = pool.part[movers]
    moved = np.empty_like(pool.mz)
    moved[pool.position] = pool.mz
    moved[pool.position[movers]] = (np.bincount(parts, pool.mz[movers]) / np.bincount(parts))[parts]
    return np.split(moved, pool.offsets[1:-1])


def frequent_mz(lists: Sequence[PeakList], method: str, min_frequency: float) -> Floats:
    """Return the bins that enough spectra share, to serve as reference peaks."""
    moved = binned_mz(lists, method, _REFERENCE_TOLERANCE)
    bins, counts = np.unique(np.concatenate(moved), return_counts=True)
    # In floating point, 0.28 * 25 is a little above 7.
    return bins[counts >= min_frequency * len(lists) - 1e-9]


def pooled_anchors(
    lists: Sequence[PeakList], reference: Floats, tolerance: Tolerance
) -> list[tuple[Floats, Floats]]:
    """Pair peaks with reference peaks. Return each spectrum's own m/z and the reference's."""
    pool = _pooled(
        [PeakList(reference, reference, reference), *lists], _AROUND_REFERENCE, tolerance
    )
    target = np.full(len(pool.mz), np.nan)
    target[pool.part[pool.owner == 0]] = pool.mz[pool.owner == 0]
    anchors = pool.tallest()
    anchors = anchors[~np.isnan(target[pool.part[anchors]])]
    ends = np.searchsorted(pool.owner[anchors], np.arange(1, len(lists) + 1))
    return [(pool.mz[own], target[pool.part[own]]) for own in np.split(anchors, ends)[1:]]


@step
def _passes(
    mz: Floats,
    owner: Integers,
    rule: int,
    daltons: float,
    relative: float,
    seen: Integers,
    turn: int,
) -> bool:
    centre = 0.0
    if rule == _AROUND_REFERENCE:
        references = 0
        for at in range(len(mz)):
            if owner[at] == 0:
                references += 1
                centre = mz[at]
        if references != 1:
            return references == 0
    else:
        for at in range(len(mz)):
            if rule == _STRICT and seen[owner[at]] == turn:
                return False
            seen[owner[at]] = turn
            centre += mz[at]
        centre /= len(mz)
    return bool(max(centre - mz[0], mz[-1] - centre) <= daltons + relative * centre)


@kernel
def _cut(
    mz: Floats,
    owner: Integers,
    rule: int,
    daltons: float,
    relative: float,
    seen: Integers,
    is_end: Flags,
) -> None:
    """Mark the last peak of each part. The whole pool is cut without being tested."""
    start = turn = 0
    while start < len(mz):
        end = start + 1
        while end < len(mz) and not is_end[end - 1]:
            end += 1
        is_end[end - 1] = True
        while end - start > 1 and (
            turn == 0
            or not _passes(mz[start:end], owner[start:end], rule, daltons, relative, seen, turn)
        ):
            widest = start
            for at in range(start + 1, end - 1):
                if mz[at + 1] - mz[at] > mz[widest + 1] - mz[widest]:
                    widest = at
            is_end[widest] = True
            end = widest + 1
            turn += 1
        start = end
        turn += 1
