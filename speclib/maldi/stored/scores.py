"""Summing up a stored model's cross-validation. This needs no extra."""

import statistics

import pyarrow as pa

_SUMMARY = pa.schema({"metric": pa.string(), "mean": pa.float64(), "sd": pa.float64()})


def by_metric(scores: pa.Table, pooled: bool) -> dict[str, list[float]]:
    """Return the scores of single folds, or of each repeat's folds together."""
    values: dict[str, list[float]] = {metric: [] for metric in scores["metric"].to_pylist()}
    for row in scores.to_pylist():
        if (row["fold"] is None) == pooled and row["value"] is not None:
            values[row["metric"]].append(row["value"])
    return values


def score_summary(scores: pa.Table) -> pa.Table:
    """The mean is of pooled scores: grouped folds differ in size, and may hold a single class."""
    by_fold = by_metric(scores, pooled=False)
    rows = [
        {
            "metric": metric,
            "mean": statistics.fmean(values),
            "sd": statistics.stdev(by_fold[metric]) if len(by_fold[metric]) > 1 else None,
        }
        for metric, values in by_metric(scores, pooled=True).items()
    ]
    return pa.Table.from_pylist(rows, _SUMMARY)
