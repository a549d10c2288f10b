"""`speclib psm fdr`, and the other commands that count decoys."""

from typing import Any

import click

from speclib_cli.common import open_store, output_options, split_commas
from speclib_cli.console import say
from speclib_cli.output import emit
from speclib_cli.psm.common import (
    LEVELS,
    dataset_and_where,
    level_option,
    open_psms,
    per_file_option,
    save_as,
    save_options,
    score_option,
)


@click.command()
@dataset_and_where
@click.option(
    "--level",
    metavar=LEVELS,
    multiple=True,
    callback=split_commas,
    help="What to count; may be repeated. [default: all]",
)
@per_file_option
@output_options
def fdr(
    dataset: str, where: str | None, level: list[str] | None, per_file: bool, **target: Any
) -> None:
    """Count identifications, and estimate their FDR.

    The FDR is decoys / targets, for PSMs, peptides and accessions. Every row counts, as in MSnID;
    `psm confidence` counts one match for each spectrum.

    \b
    Example:
      speclib psm fdr worms --where '"MS-GF:SpecEValue" < 1e-10 AND abs(ppm_error) < 10'
    """
    psms = open_store().psm.open(dataset)
    emit(lambda: psms.fdr(where, level=level, per_file=per_file), **target)


@click.command()
@dataset_and_where
@click.option(
    "--criterion",
    "criteria",
    metavar="'SQL >'",
    multiple=True,
    required=True,
    help="A column or SQL, an operator, and perhaps a start; may be repeated.",
)
@click.option("--fdr", type=float, metavar="X", help="Highest FDR to accept. [default: 0.01]")
@level_option("peptide")
@click.option("--method", metavar="[exact|grid|nelder-mead|annealing]", help="[default: exact]")
@click.option("--iterations", type=int, metavar="N", help="For inexact methods. [default: 500]")
@click.option("--seed", type=int, metavar="N", help="For random steps. [default: 0]")
@save_options
@output_options
def optimize(
    dataset: str,
    where: str | None,
    criteria: tuple[str, ...],
    save: str | None,
    replace: bool,
    file_format: str | None,
    output: str | None,
    **goal: Any,
) -> None:
    """Find the thresholds that keep the most at an FDR.

    The result is exact for one or two criteria. An FDR that is tuned on the same decoys which
    estimate it is a little optimistic, so the FDR on held-out halves is reported too.

    \b
    Example:
      speclib psm optimize worms --criterion 'abs(ppm_error) <' \\
          --criterion '-log10("MS-GF:SpecEValue") >' --fdr 0.01 --save confident
    """
    import pyarrow as pa

    from speclib.psm.filters import bracketed
    from speclib_cli.grid import table_lines

    psms = open_psms(dataset, where)

    def result() -> pa.Table:
        best = psms.optimize(criteria, **goal)
        save_as(psms.filter(best.filter), save, replace)
        # The printed filter must give this count by itself.
        text = str(best.filter) if where is None else f"{bracketed(where)} AND {best.filter}"
        rate = pa.array([best.fdr], pa.float64())
        return pa.table({"level": [best.level], "n": [best.n], "fdr": rate, "filter": [text]})

    # The filter is there to be copied, so it is never cut to the terminal's width.
    emit(result, file_format, output, lambda batches, width: table_lines(batches, None))


@click.command()
@dataset_and_where
@score_option(required=True)
@level_option("psm")
@save_options
@output_options
def qvalues(
    dataset: str,
    where: str | None,
    score: str,
    level: str,
    save: str | None,
    replace: bool,
    **target: Any,
) -> None:
    """List identifications with their q-values.

    --save stores the rows instead, with a column psm_q_value, peptide_q_value or accession_q_value.

    \b
    Example:
      speclib psm qvalues worms --score 'MS-GF:SpecEValue <' --level peptide
    """
    psms = open_psms(dataset, where)
    if save is not None and not any(target.values()):
        save_as(psms.add_q_values(score, level), save, replace)
        return

    def saved_first() -> Any:
        save_as(psms if save is None else psms.add_q_values(score, level), save, replace)
        return psms.q_values(score, level)

    emit(saved_first, **target)


@click.command()
@dataset_and_where
@score_option(required=True)
@level_option("psm")
@output_options
def curve(dataset: str, where: str | None, score: str, level: str, **target: Any) -> None:
    """List identifications against FDR.

    Each score gets a row, which counts what scores at least as well.

    \b
    Example:
      speclib psm curve worms --score 'MS-GF:SpecEValue <' -o curve.csv
    """
    emit(lambda: open_psms(dataset, where).fdr_curve(score, level), **target)


@click.command()
@dataset_and_where
@score_option(required=False)
@click.option("-o", "--output", metavar="FILE", required=True, help="Write the page to this file.")
def report(dataset: str, where: str | None, score: str | None, output: str) -> None:
    """Write a quality report as one HTML page.

    It shows the confidence, scores, mass errors and missed cleavages.

    \b
    Example:
      speclib psm report worms -o worms.html
    """
    open_psms(dataset, where).report(output, score=score)
    say(f"Wrote {output}.")
