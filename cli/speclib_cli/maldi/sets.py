"""The `speclib maldi` commands that import and look into sets."""

from typing import Any

import click

from speclib.support.errors import counted
from speclib_cli.common import (
    local_store,
    open_store,
    output_options,
    plot_option,
    save_plot,
    threads_option,
)
from speclib_cli.maldi.layouts import brief
from speclib_cli.maldi.options import (
    average_option,
    label_options,
    match_tolerance_option,
    normalize_option,
    numbers_of,
    option,
    processing_options,
    selection_options,
    with_group,
)
from speclib_cli.output import emit


@click.command("import")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--labels", metavar="CSV", required=True, help="A table with a column 'file'.")
@click.option("--name", metavar="SET", required=True, help="Name of the set.")
@click.option("--description", metavar="TEXT", help="What the set is.")
@click.option("--replace", is_flag=True, help="Overwrite a set of the same name.")
@click.option("--strict", is_flag=True, help="Import nothing if a spectrum or label is left over.")
@processing_options
@threads_option
def import_(paths: tuple[str, ...], **options: Any) -> None:
    """Import raw spectra and their labels as a set.

    PATH is two-column text or CSV, mzML, mzXML or a Bruker flex folder; plain, gzip or zip; or a
    folder of them. The column 'file' of the labels names a file or a Bruker folder.

    \b
    Example:
      speclib maldi import spectra/ --labels labels.csv --name library
    """
    (summary,) = local_store().maldi.import_set(paths, **options).to_pylist()
    spectra = counted(summary["spectra"], "spectrum", "spectra")
    left_out = f" Left out {summary['left_out']:,}." if summary["left_out"] else ""
    click.echo(f"Stored {spectra} in {summary['name']!r}.{left_out}")


@click.command()
@click.argument("name", metavar="[SET]", required=False)
@output_options
def sets(name: str | None, file_format: str | None, output: str | None) -> None:
    """List the sets, or the spectra of one.

    \b
    Example:
      speclib maldi sets
      speclib maldi sets library
    """
    rows = open_store().maldi.sets() if name is None else local_store().maldi.spectra(name)
    emit(rows, file_format, output, brief)


@click.command()
@click.argument("set_name", metavar="SET")
@click.argument("spectrum_no", type=int)
@plot_option("the spectrum")
@click.option("--model", metavar="MODEL", help="Process as this model does, and mark its m/z.")
@click.option(
    "--mz", metavar="A,B", multiple=True, callback=numbers_of(float), help="Mark these m/z."
)
@click.option("--mz-min", type=float, metavar="MZ", help="Lowest m/z to draw.")
@click.option("--mz-max", type=float, metavar="MZ", help="Highest m/z to draw.")
@click.option("--raw", is_flag=True, help="Draw the spectrum as it was imported.")
@match_tolerance_option
@processing_options
def show(plot: str | None, mz: list[float] | None, **options: Any) -> None:
    """Draw a spectrum with its peaks and selected m/z.

    \b
    Example:
      speclib maldi show library 1 --model species --plot spectrum.png
    """
    if plot is None:
        raise click.UsageError("Name the picture's file with --plot.")
    save_plot(local_store().maldi.plot_spectrum(mz=mz or (), **options), plot)


@click.command()
@click.argument("set_name", metavar="SET")
@click.option("--sparse", is_flag=True, help="Give a row for each peak instead of a column a bin.")
@average_option
@normalize_option
@processing_options
@threads_option
@output_options
def matrix(file_format: str | None, output: str | None, **options: Any) -> None:
    """Print a set's intensity matrix.

    \b
    Example:
      speclib maldi matrix library --average strain -o matrix.csv
    """
    emit(lambda: local_store().maldi.matrix(**options), file_format, output)


@click.command()
@click.argument("set_name", metavar="SET")
@label_options
@option("select", "The method.", default="limma")
@click.option("--all", "lists_all", is_flag=True, help="Also list the m/z that are not selected.")
@selection_options
@normalize_option
@processing_options
@threads_option
@output_options
def select(lists_all: bool, file_format: str | None, output: str | None, **options: Any) -> None:
    """List the m/z that tell a set's classes apart.

    To train on selected m/z, use `train --select`, which selects within each fold. Passing this
    list to `train --mz` would inflate the scores.

    \b
    Example:
      speclib maldi select library --label species --select kruskal --fdr 0.01
    """

    def selected() -> Any:
        table = local_store().maldi.select(**with_group(options))
        return table if lists_all else table.filter(table["selected"])

    emit(selected, file_format, output)
