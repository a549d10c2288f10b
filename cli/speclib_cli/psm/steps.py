"""The `psm` commands that filter rows or correct their values."""

from typing import Any

import click

from speclib_cli.console import say
from speclib_cli.psm.common import (
    dataset_and_where,
    finish_step,
    open_psms,
    per_file_option,
    split_pairs,
    step_options,
)


@click.command("filter")
@dataset_and_where
@step_options
def filter_(dataset: str, where: str | None, **result: Any) -> None:
    """Print or save the rows that meet a condition.

    With no --where, that is all of them.

    \b
    Example:
      speclib psm filter worms --where 'num_irregular_termini = 0' --save tryptic
      speclib psm filter worms -o worms.parquet
    """
    finish_step(open_psms(dataset, where), **result)


@click.command("add-column")
@dataset_and_where
@click.argument("definitions", metavar="NAME=SQL...", nargs=-1, required=True, callback=split_pairs)
@step_options
def add_column(dataset: str, where: str | None, definitions: dict[str, str], **result: Any) -> None:
    """Add or replace columns, calculated by SQL.

    \b
    Example:
      speclib psm add-column worms 'score=-log10("MS-GF:SpecEValue")' --save scored
    """
    psms = open_psms(dataset, where)
    for name, expression in definitions.items():
        psms = psms.add_column(name, expression)
    finish_step(psms, **result)


@click.command()
@dataset_and_where
@click.option(
    "--enzyme",
    metavar="NAME",
    help="trypsin, trypsin/p, lys-c, lys-n, arg-c, asp-n, glu-c, glu-c/d, chymotrypsin, pepsin "
    "or cnbr.",
)
@click.option("--missed-pattern", metavar="REGEX", help="A site inside a peptide: [KR](?=[^P])")
@click.option("--termini-pattern", metavar="REGEX", help=r"A site at a flank's dot: [KR]\.[^P]")
@step_options
def cleavage(
    dataset: str,
    where: str | None,
    enzyme: str | None,
    missed_pattern: str | None,
    termini_pattern: str | None,
    **result: Any,
) -> None:
    """Count missed cleavages and irregular termini anew.

    The import counts them for trypsin. Name another enzyme, or give patterns.

    \b
    Example:
      speclib psm cleavage worms --enzyme lys-c --save worms-lysc
    """
    psms = open_psms(dataset, where).assess_cleavage(
        enzyme, missed_pattern=missed_pattern, termini_pattern=termini_pattern
    )
    finish_step(psms, **result)


@click.command("correct-isotopes")
@dataset_and_where
@step_options
def correct_isotopes(dataset: str, where: str | None, **result: Any) -> None:
    """Correct the choice of the precursor's isotope peak.

    This moves experimental_mz by whole carbon-13 steps, to lie nearest to calculated_mz.

    \b
    Example:
      speclib psm correct-isotopes worms --save corrected
    """
    finish_step(open_psms(dataset, where).correct_isotopes(), **result)


@click.command()
@dataset_and_where
@per_file_option
@step_options
def recalibrate(dataset: str, where: str | None, per_file: bool, **result: Any) -> None:
    """Take the systematic error out of experimental_mz.

    The most common ppm error becomes zero.

    \b
    Example:
      speclib psm recalibrate corrected --per-file --save calibrated
    """
    psms = open_psms(dataset, where)
    for row in psms.mass_offsets(per_file=per_file).to_pylist():
        say(f"Offset of {row.get('spectrum_file', 'all rows')}: {row['offset_ppm']:+.3f} ppm")
    finish_step(psms.recalibrate(per_file=per_file), **result)
