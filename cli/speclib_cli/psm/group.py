"""`speclib psm`: the group of commands for peptide identifications."""

import click

from speclib_cli.psm import confidence, datasets, fdr, proteins, steps
from speclib_cli.sections import SectionedGroup


@click.group("psm", cls=SectionedGroup)
def psm_group() -> None:
    """Import peptide identifications, and filter them to an FDR.

    A data set never changes. A command that alters rows prints them, or with --save stores them as
    a new data set.

    \b
    Example:
      speclib psm import run1.mzid.gz run2.mzid.gz --name worms
      speclib psm confidence worms --rescore --save assessed
    """


psm_group.add_section("Data sets", datasets.import_, datasets.datasets, datasets.remove)
psm_group.add_section("Confidence", confidence.confidence, fdr.report, confidence.export)
psm_group.add_section("Listings", datasets.peptides, datasets.accessions, datasets.counts)
psm_group.add_section("FDR as in MSnID", fdr.fdr, fdr.optimize, fdr.qvalues, fdr.curve)
psm_group.add_section("Rows and columns", steps.filter_, steps.add_column, steps.cleavage)
psm_group.add_section("Mass errors", steps.correct_isotopes, steps.recalibrate)
psm_group.add_section("Modifications", proteins.mods, proteins.add_symbol, proteins.sites)
psm_group.add_section(
    "Proteins", proteins.parsimony, proteins.conversion_table, proteins.remap, proteins.remap_fasta
)
