"""Drawing a profile with its peaks, cross-validation scores and a confusion matrix."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.processing.detection import PeakList
from speclib.search.settings import Tolerance
from speclib.support.arrays import Flags, Floats

_LINE, _MARK, _FAINT = "#1f5fa8", "#b8402a", "#555555"
_MOST_CLASSES_WITH_COUNTS = 40


def _canvas(title: str, width: float, height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), dpi=150, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(textwrap.fill(title, int(10 * width), max_lines=2), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def profile_figure(
    spectrum: Spectrum,
    peaks: PeakList | None,
    marked: Floats,
    tolerance: Tolerance,
    mz_range: tuple[float, float],
) -> Figure:
    figure, axes = _canvas(spectrum.name, 10, 4.5)
    low, high = mz_range

    def shown(mz: Floats) -> Flags:
        return (mz >= low) & (mz <= high)

    points, marked = shown(spectrum.mz), marked[shown(marked)]
    axes.plot(spectrum.mz[points], spectrum.intensity[points], color=_LINE, linewidth=0.7)
    if len(marked):
        axes.vlines(
            marked,
            0,
            1,
            colors=_MARK,
            linestyles="dashed",
            label="selected m/z",
            linewidth=0.6,
            alpha=0.6,
            transform=axes.get_xaxis_transform(),
        )
    if peaks is not None:
        mz, heights = peaks.mz[shown(peaks.mz)], peaks.intensity[shown(peaks.mz)]
        limits = tolerance.daltons + tolerance.relative * marked
        is_marked = (np.abs(mz[:, None] - marked) <= limits).any(axis=1)
        axes.plot(mz, heights, "+", color=_FAINT, markersize=5, label="peak")
        if is_marked.any():
            axes.plot(
                mz[is_marked],
                heights[is_marked],
                "^",
                color=_MARK,
                markersize=5,
                label="peak at a selected m/z",
            )
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    axes.set(xlim=(low, high), xlabel="m/z")
    axes.set_ylabel("Raw intensity" if peaks is None else "Processed intensity")
    return figure


def scores_figure(title: str, by_metric: Mapping[str, Sequence[float]]) -> Figure:
    figure, axes = _canvas(title, 7, 4.5)
    axes.boxplot(
        list(by_metric.values()),
        tick_labels=list(by_metric),
        showfliers=False,
        medianprops={"color": _MARK},
    )
    for place, values in enumerate(by_metric.values(), 1):
        axes.plot(place + np.linspace(-0.1, 0.1, len(values)), values, ".", color=_LINE)
    lowest = min((value for values in by_metric.values() for value in values), default=0)
    axes.set(ylim=(min(0, lowest) - 0.03, 1.03), ylabel="Score of each held-out fold")
    return figure


def confusion_figure(title: str, matrix: pa.Table) -> Figure:
    actual, predicted = matrix.column(0).to_pylist(), matrix.column_names[1:]
    counts = np.column_stack([column.to_numpy() for column in matrix.columns[1:]])
    side = min(4.5 + 0.25 * len(predicted), 24)
    figure, axes = _canvas(title, side + 1, side)
    shares = counts / counts.sum(axis=1, keepdims=True)
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    figure.colorbar(image, label="Share of the actual class", shrink=0.6)
    axes.set_xticks(
        range(len(predicted)),
        predicted,
        rotation=45,
        ha="right",
        rotation_mode="anchor",
        parse_math=False,
    )
    axes.set_yticks(range(len(actual)), actual, parse_math=False)
    axes.set(xlabel="Predicted", ylabel="Actual")
    if len(predicted) > _MOST_CLASSES_WITH_COUNTS:
        return figure
    for row, column in np.argwhere(counts):
        colour = "white" if shares[row, column] > 0.5 else "black"
        axes.text(column, row, str(counts[row, column]), ha="center", va="center", color=colour)
    return figure
