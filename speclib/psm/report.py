"""One HTML page on the quality of some identifications. It loads nothing from elsewhere."""

import io
import re
from collections.abc import Iterator, Sequence
from html import escape

import pyarrow as pa
from matplotlib.figure import Figure

import speclib
from speclib.files.html_pages import write_page
from speclib.files.sources import PathLike
from speclib.psm import charts, fdr, mass_error
from speclib.psm.confidence.analysis import assess
from speclib.psm.confidence.q_values import count_accepted
from speclib.psm.decoys import missing_decoys, searches_of
from speclib.psm.engine_scores import main_score
from speclib.psm.filters import Criterion
from speclib.psm.rows import Rows
from speclib.support import feedback
from speclib.support.errors import SpeclibError

_LEVELS = {"psm": "PSMs", "peptide": "Peptides", "protein": "Protein groups"}
_FDRS = (0.01, 0.05, 0.1)
_STYLE = """
table { border-collapse: collapse } h2 { margin-top: 1.8em }
th, td { padding: .2em .9em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left } .note { color: #8a3b00 }
"""


def write_report(
    output: PathLike, rows: Rows, name: str, steps: Sequence[str], score: Criterion | None
) -> None:
    write_page(output, name, _STYLE, _parts(rows, name, steps, score))


def _parts(rows: Rows, name: str, steps: Sequence[str], score: Criterion | None) -> Iterator[str]:
    with feedback.listening(of_counts := feedback.Collector()):
        counts = fdr.fdr_table(rows, None, list(fdr.KEYS))
    if missing := missing_decoys(rows, searches_of(rows)):
        feedback.warn(missing)
    yield from [
        f"<h1>Identifications in {escape(name)}</h1>",
        f"<p>Made by speclib {speclib.__version__}, after these steps:</p>",
        f"<ol>{''.join(f'<li><code>{escape(step)}</code></li>' for step in steps)}</ol>",
        *_confidence_section(rows, score, missing),
        "<h2>All rows</h2><p>Counted as in MSnID, where the FDR is decoys divided by targets.</p>",
        _counts_table(counts),
        *(_note(each) for each in of_counts.warnings if each != missing),
        *_score_sections(rows, score or main_score(rows)),
        *_mass_error_section(rows),
        "<h2>Missed cleavages</h2>",
        _picture(charts.cleavage_chart(rows), "Peptides by missed cleavages"),
    ]


def _confidence_section(rows: Rows, score: Criterion | None, missing: str | None) -> Iterator[str]:
    """`missing` is the warning of missing decoys, which has been given already."""
    yield "<h2>Confidence</h2>"
    try:
        with feedback.listening(said := feedback.Collector()):
            found = assess(rows, score, rescore=False, fdr=_FDRS[0])
    except SpeclibError as error:
        # The other sections are still of use. A score that is not valid fails in them.
        yield _note(str(error))
        return
    for message in said.warnings:
        if message != missing:
            feedback.warn(message)
    yield (
        f"<p>Accepted targets, with one match for each spectrum, by {escape(found.score_text)}. "
        "The FDR is (decoys + 1) / targets.</p>"
    )
    yield f"<table><tr><th>FDR</th>{''.join(f'<th>{each:.0%}</th>' for each in _FDRS)}</tr>"
    for level, own in found.levels().items():
        cells = "".join(f"<td>{count_accepted(*own, each):,}</td>" for each in _FDRS)
        yield f"<tr><td>{_LEVELS[level]}</td>{cells}</tr>"
    yield "</table>"
    yield from (f"<p>{escape(each)}</p>" for each in said.remarks)
    yield from map(_note, said.warnings)


def _counts_table(counts: pa.Table) -> str:
    lines = [
        "<table><tr><th>Level</th><th>All</th><th>Targets</th><th>Decoys</th><th>FDR</th></tr>"
    ]
    for row in counts.to_pylist():
        cells = [row["level"], *(f"{row[name]:,}" for name in ("n", "targets", "decoys"))]
        cells.append("cannot be estimated" if row["fdr"] is None else f"{100 * row['fdr']:.4g}%")
        lines.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    return "\n".join([*lines, "</table>"])


def _score_sections(rows: Rows, score: Criterion | None) -> Iterator[str]:
    yield "<h2>Target and decoy scores</h2>"
    if score is None:
        message = "No score is known by name. Choose one with --score to get its charts."
        feedback.warn(message)
        yield _note(message)
        return
    yield f"<p>The best <code>{escape(score.expression)}</code> of each PSM.</p>"
    yield _picture(charts.score_chart(rows, score), "Histograms of target and decoy scores")
    [unscored] = rows.values(
        f"count(*) - count(*) FILTER (isfinite({rows.number(score.expression)}))"
    )
    if unscored:
        yield _note(
            f"Rows that are not shown, as their score is missing or infinite: {unscored:,}."
        )
    yield "<h2>Identifications against FDR, over all rows</h2>"
    if rows.had_decoys:
        yield _picture(charts.curve_chart(rows, score), "Identifications against FDR")
    else:
        yield _note("There is no curve without decoys.")


def _mass_error_section(rows: Rows) -> Iterator[str]:
    yield "<h2>Mass error</h2>"
    figure = charts.mass_error_chart(rows) if rows.has("ppm_error") else None
    yield _picture(figure, "Histograms of the mass error")
    if figure is None:
        return
    for offset in mass_error.offsets(rows, per_file=False)["offset_ppm"].to_pylist():
        yield f"<p>The most common error is {offset:+.2f} ppm.</p>"
    if rows.has("charge"):
        [moved] = rows.values(
            "count(*) FILTER (abs((experimental_mz - calculated_mz) * charge) > 0.51)"
        )
        if moved:
            yield f"<p>{moved:,} rows are an isotope peak or more away. With that corrected:</p>"
            corrected = charts.mass_error_chart(mass_error.correct_isotopes(rows))
            yield _picture(corrected, "Histograms of the mass error after isotope correction")


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _picture(figure: Figure | None, label: str) -> str:
    if figure is None:
        return _note("No row has the values for this chart.")
    drawing = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(drawing, format="svg", metadata=no_metadata)
    # Inside HTML, SVG needs neither its prologue nor its namespaces.
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", drawing.getvalue().partition("<svg")[2])
    return f'<svg role="img" aria-label="{label}"{svg}'
