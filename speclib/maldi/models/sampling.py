"""Balancing classes, and the distances by which SMOTE finds neighbours."""

import numpy as np
from scipy.spatial.distance import cdist

from speclib.maldi.models.dataset import Dataset, Random
from speclib.maldi.options import Sampling
from speclib.support.arrays import Flags, Floats, Integers

_SCIPY_NAMES = {"manhattan": "cityblock"}


def distances_within(
    rows: Floats, classes: Integers, members: Integers, nominal: Flags, options: Sampling
) -> Floats:
    """Return the distances among some rows. All rows set the scales of HEOM and HVDM."""
    metric, numeric, codes = options.distance, rows[:, ~nominal], rows[:, nominal]
    if metric == "overlap":
        # The only categories of an intensity are present and absent.
        compared = codes[members] if nominal.any() else rows[members] != 0
        return np.asarray(np.rint(cdist(compared, compared, "hamming") * compared.shape[1]))
    if metric not in ("heom", "hvdm"):
        points = numeric[members]
        if metric == "pnorm":
            return np.asarray(cdist(points, points, "minkowski", p=options.distance_power))
        return np.asarray(cdist(points, points, _SCIPY_NAMES.get(metric, metric)))

    # Wilson and Martinez (1997).
    scales = np.ptp(numeric, axis=0)
    if metric == "hvdm" and len(rows) > 1:
        scales = 4 * numeric.std(axis=0, ddof=1) * (scales > 0)
    points = numeric[members] / np.where(scales > 0, scales, 1)
    squares = cdist(points, points, "sqeuclidean")
    for column in codes.T:
        if metric == "heom":
            squares += column[members, None] != column[members]
        else:
            values = np.unique(column, return_inverse=True)[1]
            counts = np.zeros((values.max() + 1, classes.max() + 1))
            np.add.at(counts, (values, classes), 1)
            shares = (counts / counts.sum(axis=1, keepdims=True))[values[members]]
            squares += cdist(shares, shares, "sqeuclidean")
    return np.asarray(np.sqrt(squares))


def nearest(distances: Floats, count: int) -> Integers:
    """Return each row's nearest other rows, nearest first."""
    others = distances.copy()
    np.fill_diagonal(others, np.inf)
    return np.argsort(others, axis=1, kind="stable")[:, : min(count, len(others) - 1)]


def resampled(
    data: Dataset, options: Sampling, random: Random, nominal: Flags | None = None
) -> Dataset:
    """Balance the classes. A new row keeps the group of the row that it was made from."""
    if options.sampling == "none":
        return data
    members = [np.flatnonzero(data.classes == each) for each in np.unique(data.classes)]
    fewest, most = min(map(len, members)), max(map(len, members))
    if options.sampling == "down":
        kept = [random.choice(each, fewest, replace=False) for each in members]
        return data.take(np.sort(np.concatenate(kept)))
    originals = np.arange(len(data.rows))
    if options.sampling == "up":
        copies = [random.choice(each, most - len(each)) for each in members]
        return data.take(np.concatenate([originals, *copies]))

    nominal = np.zeros(data.rows.shape[1], bool) if nominal is None else nominal
    parents, rows = [originals], [data.rows]
    for each in members:
        percent = options.smote_percent
        wanted = most - len(each) if percent is None else round(len(each) * percent / 100)
        starts = np.resize(random.permutation(len(each)), wanted)
        ends = starts
        # A class of one row has no neighbour, and is copied.
        if wanted and len(each) > 1:
            distances = distances_within(data.rows, data.classes, each, nominal, options)
            neighbours = nearest(distances, options.neighbors)
            ends = neighbours[starts, random.integers(neighbours.shape[1], size=wanted)]
        start, end, along = (
            data.rows[each[starts]],
            data.rows[each[ends]],
            random.random((wanted, 1)),
        )
        parents.append(each[starts])
        rows.append(
            np.where(nominal, np.where(along < 0.5, start, end), start + along * (end - start))
        )
    return data.take(np.concatenate(parents))._replace(rows=np.concatenate(rows))
