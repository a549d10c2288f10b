"""`speclib psm confidence`, and the export for other rescoring programs."""

from typing import Any

import click

from speclib_cli.common import local_store, open_store, output_options
from speclib_cli.console import say
from speclib_cli.output import emit
from speclib_cli.psm.common import (
    dataset_and_where,
    open_psms,
    save_options,
    score_option,
    stored_summary,
)


@click.command()
@dataset_and_where
@score_option(required=False)
@click.option("--rescore", is_flag=True, help="Learn a better score from the engine's scores.")
@click.option(
    "--fdr", type=float, metavar="X", default=0.01, show_default=True, help="Highest FDR to accept."
)
@save_options
@output_options
def confidence(
    dataset: str,
    save: str | None,
    replace: bool,
    file_format: str | None,
    output: str | None,
    **options: Any,
) -> None:
    """Count the PSMs, peptides and proteins at an FDR.

    Only each spectrum's best match counts, by the engine's main score unless --score names another.
    --save stores those matches with their q-values and error probabilities.

    \b
    Example:
      speclib psm confidence worms
      speclib psm confidence worms --rescore --save assessed
    """
    if save is None and not replace:
        emit(lambda: open_store().psm.open(dataset).confidence(**options), file_format, output)
        return
    psms = local_store().psm.open(dataset)
    emit(lambda: psms.confidence(save=save, replace=replace, **options), file_format, output)
    say(stored_summary(str(save), in_full=False))


@click.command()
@dataset_and_where
@click.option("-o", "--output", metavar="FILE", required=True, help="Write to this file.")
def export(dataset: str, where: str | None, output: str) -> None:
    """Write a PIN file for Percolator or mokapot.

    \b
    Example:
      speclib psm export worms -o worms.pin
    """
    open_psms(dataset, where).export(output)
    say(f"Wrote {output}.")
