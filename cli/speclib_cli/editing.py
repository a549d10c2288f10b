"""Commands that build and correct a library: `spectra add|edit|delete`, `derive` and `diff`."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from speclib_cli.common import (
    kind_option,
    local_store,
    output_options,
    refuse_overwriting,
    rt_unit_option,
    stacked,
    threads_option,
    where_option,
)
from speclib_cli.console import remarks_afterwards
from speclib_cli.importing import summarize
from speclib_cli.output import emit
from speclib_cli.sections import SectionedGroup

if TYPE_CHECKING:
    import pyarrow as pa


def _assignments(context: click.Context, parameter: Any, given: tuple[str, ...]) -> dict[str, str]:
    values = {}
    for text in given:
        field, sign, value = text.partition("=")
        if not sign or field in values:
            fault = f"{field} is set twice" if sign else f"write FIELD=VALUE, not {text!r}"
            raise click.BadParameter(f"{fault}.")
        values[field] = value
    return values


_set_option = click.option(
    "--set",
    metavar="FIELD=VALUE",
    multiple=True,
    callback=_assignments,
    help="A column, peaks, or extra.KEY. An empty value clears it. May be repeated.",
)
_comment_option = click.option("--comment", metavar="TEXT", help="Why; `versions` shows it.")
_change_options = stacked(
    click.option("--dry-run", is_flag=True, help="Show what would change, and store nothing."),
    _comment_option,
    output_options,
)
_chosen_spectra = stacked(
    click.argument("library", metavar="LIB"),
    click.argument("spectrum_nos", metavar="[SPECTRUM_NO]...", type=int, nargs=-1),
    where_option("The spectra that meet this condition."),
)


def _emit_change(change: Callable[..., "pa.Table"], options: dict[str, Any]) -> None:
    from speclib_cli.layouts import change_lines

    file_format, output = options.pop("file_format"), options.pop("output")
    with remarks_afterwards():
        emit(partial(change, **options), file_format, output, change_lines)


@click.group(cls=SectionedGroup)
def spectra() -> None:
    """Add, correct or delete single spectra of a library.

    Each change is a new version, which `diff` shows and `restore` undoes.

    \b
    Example:
      speclib spectra edit in-house 42 --set name=Caffeine --comment "Typo"
    """


@spectra.command()
@click.argument("library", metavar="LIB")
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@_set_option
@click.option("--compounds", metavar="TABLE", help="The FILEs are runs of these standards.")
@kind_option("Take every spectrum for this kind, whatever it states.")
@rt_unit_option
@_change_options
def add(library: str, paths: tuple[str, ...], **options: Any) -> None:
    """Add spectra to a library, which is made if there is none.

    FILE is any file that `search` takes. TABLE is a CSV file with the columns name, and smiles,
    inchi or formula; it may also have file, adduct and retention time.

    \b
    Example:
      speclib spectra add in-house peak7.txt --set name=Toluene --set smiles=Cc1ccccc1
      speclib spectra add in-house mix1.mzML mix2.mzML --compounds standards.csv
    """
    refuse_overwriting(options["output"], *paths, options["compounds"])
    _emit_change(partial(local_store().add_spectra, library, paths), options)


@spectra.command()
@_chosen_spectra
@_set_option
@click.option(
    "--from", "from_table", metavar="TABLE", help="A CSV file with spectrum_no and new values."
)
@_change_options
def edit(**options: Any) -> None:
    """Correct fields of spectra.

    A new smiles or inchi also gives new identifiers, formula and mass. In TABLE, an empty cell
    changes nothing, and NULL clears a field.

    \b
    Example:
      speclib spectra edit in-house 42 --set "smiles=Cn1cnc2c1c(=O)n(C)c(=O)n2C"
      speclib spectra edit in-house --from corrections.csv --dry-run
    """
    refuse_overwriting(options["output"], options["from_table"])
    _emit_change(local_store().edit_spectra, options)


@spectra.command()
@_chosen_spectra
@_change_options
def delete(**options: Any) -> None:
    """Delete spectra. Their numbers are never used again.

    \b
    Example:
      speclib spectra delete in-house --where "num_peaks < 3" --dry-run
    """
    _emit_change(local_store().delete_spectra, options)


@click.command()
@click.argument("name", metavar="NEW")
@click.option(
    "-l",
    "--library",
    "libraries",
    metavar="LIB",
    multiple=True,
    required=True,
    help="A library to take spectra from; may be repeated.",
)
@where_option("Only spectra that meet this condition.")
@click.option(
    "--merge-replicates",
    is_flag=True,
    help="Make one consensus spectrum for each compound, kind, adduct and collision energy.",
)
@_comment_option
@threads_option
def derive(**options: Any) -> None:
    """Make a new library from the spectra of others.

    \b
    Example:
      speclib derive negative -l massbank -l in-house --where "ion_mode = 'negative'"
    """
    summarize(local_store().derive(**options))


@click.command()
@click.argument("library", metavar="LIB")
@click.argument("old", type=int, required=False)
@click.argument("new", type=int, required=False)
@output_options
def diff(
    library: str, old: int | None, new: int | None, file_format: str | None, output: str | None
) -> None:
    """List what changed between two versions of a library.

    NEW is by default the latest version, and OLD the one before it.

    \b
    Example:
      speclib diff in-house 1
    """
    emit(local_store().diff(library, old, new), file_format, output)
