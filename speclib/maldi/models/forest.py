"""Random forests as flat arrays: scikit-learn grows the trees, and kernels walk them."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from speclib.maldi.models.dataset import Dataset, Random, seed_from
from speclib.maldi.options import Growing
from speclib.support.arrays import Floats, Floats32, Integers, frozen, offsets_from
from speclib.support.compiled import kernel, step


class Forest(NamedTuple):
    """The nodes of all trees. Children follow their parent, and a leaf has `left` < 0."""

    roots: Integers
    left: Integers
    right: Integers
    column: Integers
    threshold: Floats
    # A leaf votes for the classes `vote_class[vote_offsets[leaf]:vote_offsets[leaf + 1]]`.
    vote_offsets: Integers
    vote_class: Integers
    vote_share: Floats

    def probabilities(self, rows: Floats, class_count: int) -> Floats:
        votes = np.zeros((len(rows), class_count))
        _vote(Forest(*map(frozen, self)), _as_grown(rows), votes)
        return votes / len(self.roots)

    def is_sound(self, column_count: int, class_count: int) -> bool:
        """Tell whether walking stays inside the arrays, which the kernels do not check."""
        nodes, inner = len(self.left), np.flatnonzero(self.left >= 0)
        lengths = {
            len(self.right),
            len(self.column),
            len(self.threshold),
            len(self.vote_offsets) - 1,
        }
        if any(each.ndim != 1 for each in self) or lengths != {nodes} or len(self.roots) == 0:
            return False
        within: list[tuple[Integers, Any, int]] = [
            (self.roots, 0, nodes),
            (self.left[inner], inner + 1, nodes),
            (self.right[inner], inner + 1, nodes),
            (self.column[inner], 0, column_count),
            (self.vote_offsets, 0, min(len(self.vote_class), len(self.vote_share)) + 1),
            (self.vote_class, 0, class_count),
        ]
        return all(
            values.dtype == np.int64 and ((values >= low) & (values < high)).all()
            for values, low, high in within
        )


def _as_grown(rows: Floats) -> Floats32:
    """scikit-learn splits 32-bit values."""
    return frozen(rows.astype(np.float32))


def default_mtry(column_count: int) -> int:
    return max(1, math.isqrt(column_count))


def grown_trees(
    data: Dataset, trees: int, options: Growing, random: Random
) -> Iterator[tuple[Any, Integers]]:
    """Yield each tree, with the rows that it did not see. It uses the least of `node_sizes`.

    Permutation importance needs those rows, and needs them tree by tree.
    """
    import sklearn
    from sklearn.tree import DecisionTreeClassifier

    rows, (count, column_count) = data.rows.astype(np.float32), data.rows.shape
    node_size = min(options.node_sizes[0], max(1, int(options.max_node_fraction * count)))
    draws = np.random.RandomState(seed_from(random))
    for _ in range(trees):
        drawn = random.integers(count, size=max(1, round(options.sample_fraction * count)))
        weights = np.bincount(drawn, minlength=count).astype(np.float64)
        tree = DecisionTreeClassifier(
            criterion="entropy" if options.split_rule == "entropy" else "gini",
            splitter="random" if options.split_rule == "extratrees" else "best",
            max_features=min(options.mtry or default_mtry(column_count), column_count),
            min_samples_split=node_size + 1,
            random_state=draws,
        )
        with sklearn.config_context(skip_parameter_validation=True, assume_finite=True):
            tree.fit(rows, data.classes, weights, check_input=False)
        yield tree, np.flatnonzero(weights == 0)


def flattened(trees: list[Any]) -> Forest:
    parts = [tree.tree_ for tree in trees]
    sizes = np.array([part.node_count for part in parts])
    roots = offsets_from(sizes)[:-1]
    left, right, column, threshold = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("children_left", "children_right", "feature", "threshold")
    )
    left, right = (np.where(each < 0, -1, each + np.repeat(roots, sizes)) for each in (left, right))
    counts, classes, shares = [], [], []
    for tree, part in zip(trees, parts, strict=True):
        values = part.value[:, 0] / part.value[:, 0].sum(axis=1, keepdims=True)
        nodes, voted = np.nonzero(values * (part.children_left < 0)[:, None])
        counts.append(np.bincount(nodes, minlength=part.node_count))
        classes.append(tree.classes_[voted])
        shares.append(values[nodes, voted])
    votes = offsets_from(np.concatenate(counts)), np.concatenate(classes), np.concatenate(shares)
    return Forest(roots, left, right, column.astype(np.int64), threshold, *votes)


def grow(data: Dataset, trees: int, options: Growing, random: Random) -> Forest:
    return flattened([tree for tree, _ in grown_trees(data, trees, options, random)])


class OutOfBag:
    """A forest, judged tree by tree on the rows that each tree did not see."""

    def __init__(self, data: Dataset, trees: int, options: Growing, random: Random) -> None:
        grown = list(grown_trees(data, trees, options, random))
        self.data = data
        self.forest = Forest(*map(frozen, flattened([tree for tree, _ in grown])))
        self.unseen = [rows for _, rows in grown]
        self._offsets = offsets_from(np.array(list(map(len, self.unseen))))

    def error(self) -> float:
        votes, unseen = (
            np.zeros((len(self.data.rows), self.data.class_count)),
            np.concatenate(self.unseen),
        )
        _vote_unseen(self.forest, _as_grown(self.data.rows), self._offsets, unseen, votes)
        is_wrong = (votes.argmax(axis=1) != self.data.classes)[votes.any(axis=1)]
        return float(is_wrong.mean()) if len(is_wrong) else 1.0

    def losses(self, random: Random) -> Floats:
        """Return, by tree and column, the accuracy that is lost when the column is shuffled."""
        rows, losses = (
            _as_grown(self.data.rows),
            np.zeros((len(self.unseen), self.data.rows.shape[1])),
        )
        unseen = np.concatenate(self.unseen)
        donors = np.concatenate([random.permutation(each) for each in self.unseen])
        tried = np.full(rows.shape[1], -1)
        _count_losses(
            self.forest,
            rows,
            frozen(self.data.classes),
            self._offsets,
            unseen,
            donors,
            tried,
            losses,
        )
        return losses / np.maximum(np.diff(self._offsets), 1)[:, None]


@step
def _child(forest: Forest, node: int, value: float) -> int:
    return int(forest.left[node] if value <= forest.threshold[node] else forest.right[node])


@step
def _leaf(forest: Forest, node: int, rows: Floats32, row: int, swapped: int, donor: int) -> int:
    """Walk down from a node, taking the column `swapped` from the row `donor`."""
    while forest.left[node] >= 0:
        column = forest.column[node]
        node = _child(forest, node, rows[donor if column == swapped else row, column])
    return node


@step
def _add_votes(forest: Forest, leaf: int, votes: Floats) -> None:
    for vote in range(forest.vote_offsets[leaf], forest.vote_offsets[leaf + 1]):
        votes[forest.vote_class[vote]] += forest.vote_share[vote]


@step
def _winner(forest: Forest, leaf: int) -> int:
    best = forest.vote_offsets[leaf]
    for vote in range(best + 1, forest.vote_offsets[leaf + 1]):
        if forest.vote_share[vote] > forest.vote_share[best]:
            best = vote
    return int(forest.vote_class[best])


@kernel
def _vote(forest: Forest, rows: Floats32, votes: Floats) -> None:
    for root in forest.roots:
        for row in range(len(rows)):
            _add_votes(forest, _leaf(forest, root, rows, row, -1, row), votes[row])


@kernel
def _vote_unseen(
    forest: Forest, rows: Floats32, offsets: Integers, unseen: Integers, votes: Floats
) -> None:
    for tree in range(len(forest.roots)):
        for row in unseen[offsets[tree] : offsets[tree + 1]]:
            _add_votes(forest, _leaf(forest, forest.roots[tree], rows, row, -1, row), votes[row])


@kernel
def _count_losses(
    forest: Forest,
    rows: Floats32,
    classes: Integers,
    offsets: Integers,
    unseen: Integers,
    donors: Integers,
    tried: Integers,
    losses: Floats,
) -> None:
    """Only the columns on a row's own path can change its leaf."""
    for tree in range(len(forest.roots)):
        for at in range(offsets[tree], offsets[tree + 1]):
            row, node = unseen[at], forest.roots[tree]
            was_right = _winner(forest, _leaf(forest, node, rows, row, -1, row)) == classes[row]
            while forest.left[node] >= 0:
                column = forest.column[node]
                if tried[column] != at:
                    tried[column] = at
                    leaf = _leaf(forest, node, rows, row, column, donors[at])
                    losses[tree, column] += int(was_right) - int(
                        _winner(forest, leaf) == classes[row]
                    )
                node = _child(forest, node, rows[row, column])
