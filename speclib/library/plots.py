"""Drawing a spectrum, and a hit as a mirror plot."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from speclib.search.pair import Side
from speclib.support.arrays import Floats

_ABOVE, _BELOW, _UNMATCHED = "#1f5fa8", "#b8402a", "#a3a3a3"
_MOST_LABELS = 10


def spectrum_figure(spectrum: Mapping[str, Any]) -> Figure:
    figure, axes = _canvas(spectrum["name"], height=4)
    mz, intensity = np.array(spectrum["mz"]), np.array(spectrum["intensity"])
    _draw(axes, Side(mz, intensity, np.ones(len(mz), bool)), 1, _ABOVE, np.ptp(mz))
    axes.set_ylim(0, 112)
    return figure


def mirror_figure(hit: Mapping[str, Any], query: Side, reference: Side) -> Figure:
    score = f"{hit['score']:.3f}" if hit["mf"] is None else f"{hit['score']:.1f}"
    title = f"{hit['algorithm']} {score}, {hit['matched_peaks']} matched peaks (others in grey)"
    figure, axes = _canvas(title, height=5.5)
    for side, sign, colour, label in (
        (query, 1, _ABOVE, f"Query {hit['query_no']}: {hit['query_name'] or ''}"),
        (reference, -1, _BELOW, f"{hit['library']} {hit['spectrum_no']}: {hit['name']}"),
    ):
        _draw(axes, side, sign, colour, np.ptp(np.concatenate((query.mz, reference.mz))))
        axes.text(
            0.99,
            0.5 + 0.465 * sign,
            textwrap.shorten(label, 100, placeholder=" ..."),
            color=colour,
            ha="right",
            va="center",
            transform=axes.transAxes,
            parse_math=False,
        )
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_ylim(-128, 128)
    axes.set_yticks([-100, -50, 0, 50, 100], ["100", "50", "0", "50", "100"])
    return figure


def _canvas(title: str, height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, height), dpi=150, layout="constrained")
    axes = figure.add_subplot(xlabel="m/z", ylabel="Relative intensity (%)")
    axes.set_title(textwrap.fill(title, 90, max_lines=2), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _draw(axes: Axes, side: Side, sign: int, colour: str, span: float) -> None:
    heights = 100 * side.intensity / side.intensity.max()
    for chosen, shade in ((~side.is_matched, _UNMATCHED), (side.is_matched, colour)):
        axes.vlines(side.mz[chosen], 0, sign * heights[chosen], color=shade, linewidth=1.2)
    is_nominal = (side.mz == np.round(side.mz)).all()
    for peak in labelled_peaks(side.mz, heights, span / (30 if is_nominal else 13)):
        axes.annotate(
            f"{side.mz[peak]:.{0 if is_nominal else 4}f}",
            (side.mz[peak], sign * (heights[peak] + 1.5)),
            ha="center",
            va="bottom" if sign > 0 else "top",
            fontsize=8,
        )


def labelled_peaks(mz: Floats, heights: Floats, room: float) -> list[int]:
    """Choose the tallest peaks whose labels would not collide."""
    chosen: list[int] = []
    for peak in np.argsort(-heights)[:200].tolist():
        if heights[peak] >= 2 and all(abs(mz[peak] - mz[other]) > room for other in chosen):
            chosen.append(peak)
    return chosen[:_MOST_LABELS]
