"""`speclib psm`: the group of commands for peptide identifications."""

import click

from speclib_cli.psm import datasets, fdr, proteins, steps


@click.group("psm")
def psm_group() -> None:
    """Import peptide identifications, and filter them to an FDR.

    A data set never changes. A command that alters rows prints them, or with --save stores them as
    a new data set.

    \b
    Example:
      speclib psm import run1.mzid.gz run2.mzid.gz --name worms
      speclib psm fdr worms --where '"MS-GF:SpecEValue" < 1e-10'
    """


for _module in (datasets, fdr, steps, proteins):
    for _command in _module.COMMANDS:
        psm_group.add_command(_command)

COMMANDS = [psm_group]
