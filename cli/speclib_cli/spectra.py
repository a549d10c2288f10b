"""Commands that find, show and export a library's spectra."""

from functools import partial
from typing import Any

import click

from speclib.support.errors import counted
from speclib_cli.common import (
    library_option,
    local_store,
    open_store,
    output_options,
    plot_option,
    save_plot,
    split_commas,
    version_option,
    where_option,
)
from speclib_cli.console import say
from speclib_cli.output import emit, sink_for


def _all_masses(context: click.Context, parameter: Any, given: tuple[str, ...]) -> str | None:
    """Click would keep only the last of several lists, and so silently filter less."""
    return ",".join(given) if given else None


_masses_option = partial(click.option, multiple=True, callback=_all_masses)


@click.command()
@click.argument("name", required=False)
@library_option
@click.option("--accession", help="The whole identifier in the source.")
@click.option("--substructure", metavar="SMARTS", help="A part of the structure.")
@_masses_option("--peaks", metavar="MZ,MZ", help="All of these, within --tolerance.")
@_masses_option("--losses", metavar="DA,DA", help="All of these neutral losses from the precursor.")
@click.option("--formula", help="In any order of the elements.")
@click.option("--cas", help="With or without hyphens.")
@click.option("--inchikey", help="A whole key, or its first 14 letters.")
@click.option("--splash", help="A whole SPLASH, or its start.")
@click.option("--mass", type=float, metavar="DA", help="Exact mass, within --tolerance.")
@click.option("--precursor-mz", type=float, metavar="MZ", help="Within --tolerance.")
@click.option("--tolerance", metavar="TOL", help="In Da or ppm. [default: 0.01Da]")
@click.option("--ion-mode", type=click.Choice(["positive", "negative"]))
@click.option("--ms-level", type=int, metavar="N")
@output_options
def find(
    name: str | None,
    libraries: tuple[str, ...],
    file_format: str | None,
    output: str | None,
    **criteria: Any,
) -> None:
    """Find spectra by name, identifier, mass, peaks or substructure.

    NAME is part of a name or synonym, or an accession, in any letter case.

    \b
    Example:
      speclib find caffeine
      speclib find --mass 194.0804 --tolerance 5ppm -l massbank
      speclib find --substructure "c1ccccc1S(=O)(=O)N" --peaks 156.011,108.044
    """
    emit(open_store().find(name, libraries, **criteria), file_format, output)


@click.command()
@click.argument("library", metavar="LIB")
@click.argument("spectrum_no", type=int)
@version_option
@plot_option("the spectrum")
@output_options
def show(
    library: str,
    spectrum_no: int,
    version: int | None,
    plot: str | None,
    file_format: str | None,
    output: str | None,
) -> None:
    """Show one spectrum with all its fields.

    \b
    Example:
      speclib show massbank 42 --plot spectrum.png
    """
    from speclib_cli.layouts import spectrum_lines

    store = open_store()
    if plot:
        save_plot(local_store().plot_spectrum(library, spectrum_no, version), plot)
    emit(store.spectrum(library, spectrum_no, version), file_format, output, spectrum_lines)


@click.command()
@click.argument("library", metavar="LIB")
@click.option(
    "-o", "--output", metavar="FILE", help="A name ending in .gz compresses. [default: stdout]"
)
@click.option(
    "--format",
    type=click.Choice(["msp", "mgf", "parquet", "mzspeclib"]),
    help="[default: by the ending of --output, or else msp]",
)
@where_option("Only spectra that meet this condition.")
@click.option(
    "--fields",
    metavar="A,B",
    multiple=True,
    callback=split_commas,
    help="Only these fields, besides the name and the peaks.",
)
@version_option
def export(library: str, output: str | None, **options: Any) -> None:
    """Export a library as MSP, MGF, mzSpecLib or Parquet.

    \b
    Example:
      speclib export massbank -o small.msp --where "exact_mass < 200" --fields formula,cas
    """
    if output in (None, "-"):
        with sink_for(None, options["format"]) as sink:
            count = open_store().export(library, sink, **options)
    else:
        count = open_store().export(library, output, **options)
    say(f"Exported {counted(count, 'spectrum', 'spectra')}.")
