"""`speclib psm import`, and the commands that list what is stored."""

from typing import Any

import click

from speclib_cli.common import local_store, open_store, output_options, threads_option
from speclib_cli.console import say
from speclib_cli.output import emit
from speclib_cli.psm.common import dataset_and_where, open_psms, split_pairs, stored_summary

_SHOWN = ["name", "rows", "psms", "peptides", "accessions", "decoy_rows", "parent", "saved_at"]


@click.command("import")
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@click.option("--name", metavar="DATASET", required=True, help="Name of the data set.")
@click.option("--replace", is_flag=True, help="Overwrite a data set of the same name.")
@click.option("--append", is_flag=True, help="Add these files to the data set's rows.")
@click.option(
    "--decoy-regex",
    metavar="REGEX",
    help="Decoys are the accessions that match, whatever the file says.",
)
@click.option(
    "--column",
    "columns",
    metavar="NAME=HEADER",
    multiple=True,
    callback=split_pairs,
    help="Take a standard column from a table's own; may be repeated.",
)
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="Decimal mark. [default: as the numbers show]"
)
@threads_option
def import_(paths: tuple[str, ...], name: str, **options: Any) -> None:
    """Import search results as one data set.

    FILE is mzIdentML, pepXML, a Percolator PIN file, a table of Comet, FragPipe, MaxQuant, MS-GF+,
    MSFragger, Sage or Tide, or another text or Parquet table; plain, gzip or zip; a folder of them;
    or - for standard input. If one file is bad, nothing is stored.

    \b
    Example:
      speclib psm import run1.mzid.gz run2.mzid.gz --name worms
      speclib psm import hits.csv --name mine --column accession=Protein --decoy-regex '^rev_'
    """
    local_store().psm.import_files(paths, name, **options)
    click.echo(stored_summary(name))


@click.command()
@output_options
def datasets(file_format: str | None, output: str | None) -> None:
    """List the data sets. Formats other than the table also give their sources and steps.

    \b
    Example:
      speclib psm datasets --format json
    """
    import pyarrow as pa

    from speclib_cli.grid import table_lines

    def in_brief(batches: pa.RecordBatchReader, width: int | None) -> Any:
        return table_lines(batches.read_all().select(_SHOWN).to_reader(), width)

    emit(open_store().psm.datasets(), file_format, output, in_brief)


@click.command()
@click.argument("dataset")
def remove(dataset: str) -> None:
    """Remove a data set. Those that were made from it stay.

    \b
    Example:
      speclib psm remove worms
    """
    local_store().psm.remove(dataset)
    say(f"Removed the data set {dataset!r}.")


def _emit_list(name: str, values: list[str], file_format: str | None, output: str | None) -> None:
    import pyarrow as pa

    emit(pa.table({name: pa.array(values, pa.string())}), file_format, output)


@click.command()
@dataset_and_where
@output_options
def peptides(dataset: str, where: str | None, **target: Any) -> None:
    """List the distinct peptides, decoys included.

    \b
    Example:
      speclib psm peptides worms --where 'NOT is_decoy'
    """
    _emit_list("peptide", open_psms(dataset, where).peptides(), **target)


@click.command()
@dataset_and_where
@output_options
def accessions(dataset: str, where: str | None, **target: Any) -> None:
    """List the distinct accessions, decoys included.

    \b
    Example:
      speclib psm accessions worms --where 'NOT is_decoy'
    """
    _emit_list("accession", open_psms(dataset, where).accessions(), **target)


@click.command()
@dataset_and_where
@output_options
def counts(dataset: str, where: str | None, **target: Any) -> None:
    """Count the spectra of each peptide in each spectrum file.

    \b
    Example:
      speclib psm counts worms --where 'NOT is_decoy' -o counts.csv
    """
    emit(open_psms(dataset, where).spectral_counts, **target)
