"""`speclib nist`."""

from typing import Any

import click

import speclib
from speclib_cli.common import local_store, output_options, refuse_overwriting
from speclib_cli.search import emit_hits, saving_options
from speclib_cli.sections import SectionedGroup


@click.group(cls=SectionedGroup)
def nist() -> None:
    """Search with NIST MS Search, or import its results as a hitlist."""


@nist.command()
@click.argument("paths", metavar="QUERIES...", nargs=-1, required=True)
@click.option("--folder", metavar="DIR", help="The MSSEARCH folder. [default: as win.ini says]")
@click.option("--overwrite", is_flag=True, help="Clear MS Search's spectrum list first.")
@click.option("--timeout", default=300.0, show_default=True, help="Seconds for each 100 queries.")
@saving_options
@output_options
def search(
    paths: tuple[str, ...], file_format: str | None, output: str | None, **options: Any
) -> None:
    """Have NIST MS Search do a search, on Windows.

    It uses the libraries and options set there. "Automatic Search On" must be ticked.

    \b
    Example:
      speclib nist search unknowns.msp --save nist1
    """
    refuse_overwriting(output, *paths)
    store, queries = local_store(), speclib.read_spectra(paths)
    emit_hits(
        lambda: store.nist.search(queries, **options),
        len(queries),
        options["save"],
        file_format,
        output,
    )


@nist.command("import")
@click.argument("path", metavar="SRCRESLT.TXT")
@click.option("--queries", metavar="FILE", help="The spectra that were searched, to keep them too.")
@saving_options
@output_options
def import_(
    path: str, queries: str | None, file_format: str | None, output: str | None, **options: Any
) -> None:
    """Read the results of NIST MS Search, on any system.

    \b
    Example:
      speclib nist import SRCRESLT.TXT --save nist1
    """
    refuse_overwriting(output, path, queries)
    store, spectra = local_store(), None if queries is None else speclib.read_spectra(queries)
    emit_hits(
        lambda: store.nist.import_results(path, queries=spectra, **options),
        None,
        options["save"],
        file_format,
        output,
    )
