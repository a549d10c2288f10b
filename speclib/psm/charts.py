"""The charts of the quality report."""

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from speclib.psm import fdr
from speclib.psm.filters import Criterion
from speclib.psm.rows import Rows

_SIDES = (("Target", False, "#1f5fa8"), ("Decoy", True, "#b8402a"))
_LEVELS = {
    "psm": ("PSMs", "#1f5fa8"),
    "peptide": ("Peptides", "#2f8a5b"),
    "accession": ("Accessions", "#8a5a9e"),
}
_BINS = 80
_HIGHEST_FDR = 0.1
_MOST_MISSED = 6


def _canvas(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure, axes


def _histogram(table: pa.Table, x_label: str, y_label: str) -> Figure | None:
    values, is_decoy = table["value"].to_numpy(), table["is_decoy"].to_numpy()
    if not len(values):
        return None
    figure, axes = _canvas(x_label, y_label)
    edges = np.histogram_bin_edges(values, min(_BINS, 10 + len(values) // 10))
    for label, side, colour in _SIDES:
        counts, _ = np.histogram(values[is_decoy == side], edges)
        if counts.any():
            axes.stairs(counts, edges, fill=True, color=colour, alpha=0.55, label=label)
    axes.legend(frameon=False)
    return figure


def score_chart(rows: Rows, score: Criterion) -> Figure | None:
    units = fdr.best_scores(rows, score, "psm")
    table = rows.query(f"SELECT score AS value, is_decoy FROM ({units}) WHERE isfinite(score)")
    side = "higher" if ">" in score.operator else "lower"
    return _histogram(table, f"Score ({side} is better)", "PSMs")


def mass_error_chart(rows: Rows) -> Figure | None:
    matches = f"SELECT DISTINCT {', '.join(fdr.KEYS['psm'])}, ppm_error FROM {rows.source}"
    table = rows.query(
        f"SELECT ppm_error AS value, is_decoy FROM ({matches}) WHERE isfinite(value)"
    )
    return _histogram(table, "Precursor mass error (ppm)", "PSMs")


def curve_chart(rows: Rows, score: Criterion) -> Figure:
    figure, axes = _canvas("FDR (q-value)", "Identifications, decoys included")
    for level, (label, colour) in _LEVELS.items():
        curve = fdr.fdr_curve(rows, score, level).drop_null()
        q_values, sizes = curve["q_value"].to_numpy(), curve["n"].to_numpy()
        # Only the last point of each q-value is a corner.
        shown = (q_values <= _HIGHEST_FDR) & (np.diff(q_values, append=np.inf) > 0)
        x, y = [0, *q_values[shown], _HIGHEST_FDR], [0, *sizes[shown]]
        axes.step(x, [*y, y[-1]], where="post", color=colour, label=label)
    axes.axvline(0.01, color="#a3a3a3", linewidth=0.8, linestyle=":")
    axes.set(xlim=(0, _HIGHEST_FDR), ylim=(0, None))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return figure


def cleavage_chart(rows: Rows) -> Figure | None:
    table = rows.query(
        f"""SELECT least(num_missed_cleavages, {_MOST_MISSED}) AS missed, is_decoy,
            count(DISTINCT peptide) AS n
        FROM {rows.source} WHERE num_missed_cleavages >= 0 GROUP BY 1, 2"""
    )
    if not len(table):
        return None
    figure, axes = _canvas("Missed cleavages", "Peptides")
    for (label, side, colour), shift in zip(_SIDES, (-0.2, 0.2), strict=True):
        if own := [row for row in table.to_pylist() if row["is_decoy"] == side]:
            places, heights = [row["missed"] + shift for row in own], [row["n"] for row in own]
            axes.bar(places, heights, 0.4, color=colour, alpha=0.75, label=label)
    axes.set_xticks(range(_MOST_MISSED + 1), [*map(str, range(_MOST_MISSED)), f"{_MOST_MISSED}+"])
    axes.set_xlim(-0.6, _MOST_MISSED + 0.6)
    axes.legend(frameon=False)
    return figure
