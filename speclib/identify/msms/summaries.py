"""What a candidate's peak rows come to as a whole, for the trees, which cannot read rows."""

import numpy as np

from speclib.identify.peak_rows import PeakRows
from speclib.support.arrays import Floats

# A query's peak that no spectrum of the candidate has is "foreign". One that the candidate's best
# spectrum has and the query lacks is "missing". Neither counts if it could not have been seen.
SUMMARIES = (
    *("foreign", "largest_foreign", "missing", "largest_missing", "largest_usual_missing"),
    *("cosine_of_logs", "cosine_with_alike", "cosine_of_logs_with_alike", "excess"),
    *("largest_excess", "scatter", "largest_scatter", "tilt", "shared_telling", "shared_by_mz"),
    *("shared_even", "shared_defect", "heaviest_shared", "usualness"),
)


def summaries_of(rows: PeakRows) -> Floats:
    ours, best, alike = rows["query_height"], rows["best_height"], rows["mean_of_alike"]
    visible, shared = np.maximum(rows["over_floor"], 0), np.minimum(ours, rows["highest"])
    foreign = rows["in_no_spectrum"] * visible * (1 - rows["below_best"])
    missing = rows["not_in_query"] * visible * (1 - rows["below_query"])
    return np.column_stack(
        [
            *_sum_and_largest(foreign),
            *_sum_and_largest(missing * rows["share_of_alike"]),
            (missing * rows["share_of_spectra"]).max(axis=1),
            _cosine(ours, best),
            _cosine(np.expm1(ours), np.expm1(alike)),
            _cosine(ours, alike),
            *_sum_and_largest(rows["over_highest"]),
            *_scatter_and_tilt(rows["mz"], rows["ratio"], np.minimum(ours, best)),
            _dot(shared, 1 - rows["is_common_loss"]),
            _dot(shared, np.exp(rows["mz"])),
            _dot(shared, 1 - rows["is_odd"]),
            _dot(shared, np.abs(rows["mass_defect"] - 0.01)),
            ((shared > 1) * rows["mz"]).max(axis=1),
            _mean(rows["share_of_spectra"], ours),
        ]
    )


def _dot(ours: Floats, theirs: Floats) -> Floats:
    return np.asarray((ours * theirs).sum(axis=1))


def _mean(values: Floats, weights: Floats) -> Floats:
    return np.asarray(_dot(values, weights) / (weights.sum(axis=1) + 1e-6))


def _sum_and_largest(values: Floats) -> tuple[Floats, Floats]:
    return values.sum(axis=1), values.max(axis=1)


def _cosine(ours: Floats, theirs: Floats) -> Floats:
    """Stretched near 1, where the decisions are made."""
    squared = _dot(ours, theirs) ** 2 / (_dot(ours, ours) * _dot(theirs, theirs) + 1e-9)
    return np.asarray(-np.log(1.002 - squared))


def _scatter_and_tilt(mz: Floats, ratio: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Another collision energy tilts the ratios over m/z. What is left is the compound's."""
    x, y = (each - _mean(each, weights)[:, None] for each in (mz, ratio))
    slope = _dot(weights, x * y) / (_dot(weights, x * x) + 0.1)
    rest = np.abs(y - slope[:, None] * x)
    scatter = (_dot(weights, rest) + 1) / (weights.sum(axis=1) + 1)
    return scatter, (rest * np.minimum(weights / 3, 1)).max(axis=1), np.abs(slope)
