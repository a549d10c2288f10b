"""The best pair of thresholds, exactly, in O(n log n).

Rows are admitted in order of the first criterion. Each identification sits at its best rank so
far in the second. With a weight of +p for a target and -q for a decoy, a cut of the second
criterion has an FDR of at most p / q just when the weights up to it sum to zero or more. The FDR is
not monotonic, so the last such cut is wanted, which a tree of the highest prefix sums finds.
"""

import numpy as np
from numpy.typing import NDArray

from speclib.support.compiled import kernel

Integers = NDArray[np.int64]
_SUM, _HIGHEST_PREFIX, _COUNT = range(3)


def best_cuts(
    first: Integers, second: Integers, unit: Integers, is_decoy: NDArray[np.bool_], max_fdr: float
) -> tuple[int, int] | None:
    """Return the worst rank to admit in each criterion, or None if no cut is feasible.

    Ranks count from 0, the best. `unit` numbers each row's identification, by which `is_decoy` is
    indexed. Of equally large results, that with the fewest decoys wins.
    """
    if not len(unit):
        return None
    decoys, targets = _largest_ratio(max_fdr, len(is_decoy))
    leaves = 1 << int(second.max()).bit_length()
    order = np.argsort(first, kind="stable")
    place = np.full(len(is_decoy), leaves, np.int64)
    weight = np.where(is_decoy, -targets, decoys).astype(np.int64)
    tree = np.zeros((2 * leaves, 3), np.int64)
    size, first_cut, second_cut = _sweep(
        first[order], second[order], unit[order], weight, place, tree
    )
    if size == 0:
        return None
    # The tree's cut may run on past the last identification that it admits.
    admitted = (first <= first_cut) & (second <= second_cut)
    best_ranks = np.full(len(is_decoy), leaves, np.int64)
    np.minimum.at(best_ranks, unit[admitted], second[admitted])
    return first_cut, int(best_ranks[best_ranks < leaves].max())


def _largest_ratio(max_fdr: float, most_targets: int) -> tuple[int, int]:
    """Return the largest decoys / targets that passes `<= max_fdr` in floating point."""
    targets = np.arange(1, most_targets + 1)
    decoys = np.floor(max_fdr * targets) + 1
    for _ in range(2):
        decoys -= decoys / targets > max_fdr
    best = (decoys / targets).argmax()
    return int(decoys[best]), int(targets[best])


@kernel
def _add(tree: Integers, rank: int, weight: int, count: int) -> None:
    node = len(tree) // 2 + rank
    tree[node, _SUM] += weight
    tree[node, _HIGHEST_PREFIX] += weight
    tree[node, _COUNT] += count
    while node > 1:
        node //= 2
        left, right = 2 * node, 2 * node + 1
        tree[node, _SUM] += weight
        tree[node, _COUNT] += count
        through_left = tree[left, _SUM] + tree[right, _HIGHEST_PREFIX]
        tree[node, _HIGHEST_PREFIX] = max(tree[left, _HIGHEST_PREFIX], through_left)


@kernel
def _sweep(
    first: Integers,
    second: Integers,
    unit: Integers,
    weight: Integers,
    place: Integers,
    tree: Integers,
) -> tuple[int, int, int]:
    leaves = len(tree) // 2
    best_size = best_sum = best_first = best_second = 0
    for row in range(len(first)):
        moved = unit[row]
        if second[row] < place[moved]:
            if place[moved] < leaves:
                _add(tree, place[moved], -weight[moved], -1)
            _add(tree, second[row], weight[moved], 1)
            place[moved] = second[row]
        is_tied_with_next = row + 1 < len(first) and first[row + 1] == first[row]
        if is_tied_with_next or tree[1, _HIGHEST_PREFIX] < 0:
            continue
        node, total, size = 1, 0, 0
        while node < leaves:
            node *= 2
            if total + tree[node, _SUM] + tree[node + 1, _HIGHEST_PREFIX] >= 0:
                total += tree[node, _SUM]
                size += tree[node, _COUNT]
                node += 1
        total += tree[node, _SUM]
        size += tree[node, _COUNT]
        if size > best_size or (size == best_size and total > best_sum):
            best_size, best_sum, best_first, best_second = size, total, first[row], node - leaves
    return best_size, best_first, best_second
