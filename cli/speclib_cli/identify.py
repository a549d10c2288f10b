"""`speclib identify`."""

from typing import Any

import click

from speclib.identify.options import DESCRIPTIONS, IdentifyOptions
from speclib_cli import search
from speclib_cli.common import library_option, open_store, output_options, threads_option
from speclib_cli.console import remarks_afterwards, say
from speclib_cli.output import emit


@click.command()
@click.argument("paths", metavar="QUERIES...", nargs=-1, required=True)
@library_option
@click.option(
    "--hits",
    type=int,
    metavar="N",
    help=f"{DESCRIPTIONS['hits']} [default: {IdentifyOptions.hits}]",
)
@click.option("--fdr", type=float, metavar="X", help=DESCRIPTIONS["fdr"])
@click.option("--expect", type=float, metavar="P", help=DESCRIPTIONS["expect"])
@search.filter_options
@search.setting("--mz-min", float, "MZ")
@search.setting("--mz-max", float, "MZ")
@click.option(
    "--tolerance",
    metavar="TOL",
    help="MS/MS: for fragments. [default: 0.02Da, or 0.5Da for nominal masses]",
)
@click.option(
    "--precursor-tolerance",
    metavar="TOL",
    help="MS/MS: for precursors. [default: 0.01Da, or 0.6Da for nominal masses]",
)
@search.setting("--any-polarity")
@search.query_options
@search.columns_option
@search.saving_options
@threads_option
@output_options
def identify(
    paths: tuple[str, ...],
    libraries: tuple[str, ...],
    rt_unit: str | None,
    file_format: str | None,
    output: str | None,
    **options: Any,
) -> None:
    """Name the compounds of EI or MS/MS spectra, and say how sure that is.

    QUERIES is any file that `search` takes. Give all unknowns of a sample at once: the batch tells
    how many of them the libraries hold, and each probability depends on that.

    \b
    Example:
      speclib identify unknowns.msp --fdr 0.05 --save run1
      speclib identify standards.mgf --expect 0.95 -o compounds.csv
    """
    from speclib_cli.hit_layout import hit_lines

    store, queries = open_store(), search.read_queries(paths, rt_unit, output, options)
    with remarks_afterwards():
        emit(
            lambda: store.identify(queries, libraries or None, **options),
            file_format,
            output,
            hit_lines,
        )
    if options["save"]:
        say(f"Saved as {options['save']!r}.")
