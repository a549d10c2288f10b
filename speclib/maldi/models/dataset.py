"""Labelled rows, and their split into folds."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from speclib.support.arrays import Floats, Integers

Random = np.random.Generator


class Dataset(NamedTuple):
    rows: Floats
    # Numbered from 0. A fold may lack some.
    classes: Integers
    # Replicates share a number.
    groups: Integers
    class_count: int

    def take(self, rows: Any) -> "Dataset":
        return Dataset(self.rows[rows], self.classes[rows], self.groups[rows], self.class_count)

    def columns(self, columns: Any) -> "Dataset":
        return self._replace(rows=self.rows[:, columns])

    def splits(self, folds: int, repeats: int, random: Random) -> list[tuple["Dataset", "Dataset"]]:
        """Return the training and held-out part of each fold that leaves two classes to learn."""
        return [
            (self.take(training), self.take(held_out))
            for _ in range(repeats)
            for training, held_out in split(self.classes, self.groups, folds, random)
            if np.ptp(self.classes[training]) > 0
        ]


def split(
    classes: Integers, groups: Integers, folds: int, random: Random
) -> Iterator[tuple[Integers, Integers]]:
    """Yield stratified folds that keep groups whole. With a fold for each group, leave one out."""
    from sklearn.model_selection import StratifiedGroupKFold

    distinct, numbers = np.unique(groups, return_inverse=True)
    shuffled = random.permutation(len(distinct))[numbers]
    fold_of = shuffled % folds
    if folds < len(distinct) and folds <= np.bincount(classes).max():
        splitter = StratifiedGroupKFold(folds)
        for fold, (_, held_out) in enumerate(splitter.split(classes, classes, shuffled)):
            fold_of[held_out] = fold
    if len(distinct) < 2:
        return
    for fold in np.unique(fold_of):
        yield np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)


def seed_from(random: Random) -> int:
    return int(random.integers(2**31))
