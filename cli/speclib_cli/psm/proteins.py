"""The `psm` commands for proteins: inference, modification sites and new names."""

from typing import Any

import click

from speclib_cli.common import output_options, refuse_overwriting, split_commas, stacked
from speclib_cli.console import say
from speclib_cli.output import emit
from speclib_cli.psm.common import (
    dataset_and_where,
    finish_step,
    open_psms,
    split_pairs,
    step_options,
)

_KINDS = "A column's header, or uniprot, symbol, refseq, ensemblprot or another UniProt kind."
_id_options = stacked(
    click.option("--from-id", metavar="ID", help=f"The old identifiers. {_KINDS}"),
    click.option("--to-id", metavar="ID", help="The new identifiers, likewise."),
)
_conversion_options = stacked(
    click.option("--table", metavar="FILE", required=True, help="As conversion-table reads it."),
    _id_options,
    click.option(
        "--pattern",
        metavar="REGEX",
        default="uniprot",
        show_default=True,
        help="Its first group is the old identifier. Or uniprot, refseq or ensembl.",
    ),
)


def _conversion(options: dict[str, Any]) -> Any:
    """Read the conversion table, and take its options out of the others."""
    from speclib.psm import read_conversion_table

    table, kinds = options.pop("table"), {name: options.pop(name) for name in ("from_id", "to_id")}
    refuse_overwriting(options["output"], table, options.get("fasta"))
    return read_conversion_table(table, **kinds)


@click.command()
@dataset_and_where
@click.option("--unique-only", is_flag=True, help="Keep only sequences with one accession.")
@click.option(
    "--prior", metavar="A,B", multiple=True, callback=split_commas, help="Accessions to keep."
)
@step_options
def parsimony(
    dataset: str, where: str | None, unique_only: bool, prior: list[str] | None, **result: Any
) -> None:
    """Infer few proteins that explain all peptides.

    Each sequence stays only on the accession that explains the most. Filter first.

    \b
    Example:
      speclib psm parsimony confident --save proteins
    """
    finish_step(open_psms(dataset, where).parsimony(unique_only=unique_only, prior=prior), **result)


@click.command()
@dataset_and_where
@output_options
def mods(dataset: str, where: str | None, **target: Any) -> None:
    """Count each modification, once for each match.

    \b
    Example:
      speclib psm mods phospho
    """
    emit(open_psms(dataset, where).modifications, **target)


@click.command("add-symbol")
@dataset_and_where
@click.argument("symbols", metavar="LABEL=SYMBOL...", nargs=-1, required=True, callback=split_pairs)
@step_options
def add_symbol(dataset: str, where: str | None, symbols: dict[str, str], **result: Any) -> None:
    """Mark modifications in the column peptide_mod.

    LABEL is as `psm mods` prints it. Put -- before a label that begins with a minus.

    \b
    Example:
      speclib psm add-symbol phospho '79.966330925=*' '229.1629=#' --save marked
    """
    psms = open_psms(dataset, where)
    for label, symbol in symbols.items():
        psms = psms.add_symbol(label, symbol)
    finish_step(psms, **result)


@click.command()
@dataset_and_where
@click.option("--fasta", metavar="FILE", required=True, help="The proteins' sequences.")
@click.option(
    "--symbol", metavar="CHAR", default="*", show_default=True, help="The symbol to place."
)
@click.option(
    "--delimiter",
    metavar="CHAR",
    default="lower",
    show_default=True,
    help="Between the sites of a site_id; lower repeats each residue in lower case.",
)
@step_options
def sites(
    dataset: str, where: str | None, fasta: str, symbol: str, delimiter: str, **result: Any
) -> None:
    """Place a symbol's sites in their proteins. Rows without the symbol are dropped.

    \b
    Example:
      speclib psm sites marked --fasta human.fasta.gz --columns peptide_mod,site_id
    """
    refuse_overwriting(result["output"], fasta)
    psms = open_psms(dataset, where).map_sites(fasta, symbol=symbol, delimiter=delimiter)
    finish_step(psms, **result)


@click.command("conversion-table")
@click.argument("table", metavar="FILE")
@_id_options
@output_options
def conversion_table(**options: Any) -> None:
    """Print the pairs of identifiers in a file.

    FILE has two columns, or is one of UniProt's ID mapping downloads, or a UniProt FASTA file,
    whose headers give gene names.

    \b
    Example:
      speclib psm conversion-table HUMAN_9606_idmapping.dat.gz --from-id refseq --to-id symbol
    """
    emit(_conversion(options), **options)


@click.command()
@dataset_and_where
@_conversion_options
@click.option("--fasta", metavar="FILE", help="Use only new identifiers that name an entry here.")
@step_options
def remap(dataset: str, where: str | None, pattern: str, **options: Any) -> None:
    """Rename accessions. Rows with no new name are dropped; if more than half, it fails.

    \b
    Example:
      speclib psm remap phospho --table human.fasta.gz --save genes
    """
    psms, table = open_psms(dataset, where), _conversion(options)
    finish_step(
        psms.remap_accessions(table, pattern=pattern, fasta=options.pop("fasta")), **options
    )


@click.command("remap-fasta")
@click.argument("fasta")
@_conversion_options
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Write to this file. [default: beside FASTA, with _remapped]",
)
def remap_fasta(**options: Any) -> None:
    """Rename the entries of a FASTA file. Of those that share a new name, the longest stays.

    \b
    Example:
      speclib psm remap-fasta human.fasta.gz --table genes.tsv
    """
    from speclib import psm

    table = _conversion(options)
    say(f"Wrote {psm.remap_fasta(table=table, **options)}.")
