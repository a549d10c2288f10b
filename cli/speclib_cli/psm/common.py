"""Options and helpers that the `psm` commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from speclib.support.errors import counted
from speclib_cli.common import (
    Command,
    local_store,
    output_options,
    split_commas,
    stacked,
    where_option,
)
from speclib_cli.console import say
from speclib_cli.output import emit

if TYPE_CHECKING:
    from speclib.psm.stored.chain import Psms

# No click.Choice, since the library also takes MSnID's spellings.
LEVELS = "[psm|peptide|accession]"


dataset_and_where = stacked(
    click.argument("dataset"), where_option("Only rows that meet this condition.")
)
save_options = stacked(
    click.option("--save", metavar="NAME", help="Save the result as a data set."),
    click.option("--replace", is_flag=True, help="Overwrite a data set of the same name."),
)
step_options = stacked(
    save_options,
    click.option(
        "--columns",
        metavar="A,B",
        multiple=True,
        callback=split_commas,
        help="Print only these columns.",
    ),
    output_options,
)
per_file_option = click.option("--per-file", is_flag=True, help="Take each spectrum file apart.")


def level_option(default: str) -> Callable[[Command], Command]:
    text = "What to count."
    return click.option("--level", metavar=LEVELS, default=default, show_default=True, help=text)


def score_option(*, required: bool) -> Callable[[Command], Command]:
    text = "A column or SQL, then > if high is good or < if low is."
    return click.option("--score", metavar="'SQL >'", required=required, help=text)


def split_pairs(context: click.Context, parameter: Any, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.partition("=") for text in given]
    names = [name.strip() for name, _, _ in pairs]
    if not all(name and value for name, _, value in pairs) or len(set(names)) < len(names):
        raise click.BadParameter(f"write it as {parameter.metavar}, once for each name.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def open_psms(dataset: str, where: str | None) -> "Psms":
    psms = local_store().psm.open(dataset)
    return psms if where is None else psms.filter(where)


def save_as(psms: "Psms", name: str | None, replace: bool) -> None:
    """Store the rows if a name is given."""
    if name is not None:
        psms.save(name, replace=replace)
        say(stored_summary(name))
    elif replace:
        raise click.UsageError("--replace goes with --save.")


def stored_summary(name: str, *, in_full: bool = True) -> str:
    [row] = (each for each in local_store().psm.datasets().to_pylist() if each["name"] == name)
    stored = f"Stored {counted(row['rows'], 'row')} in {name!r}"
    counts = [counted(row[f"{noun.lower()}s"], noun) for noun in ("PSM", "peptide", "accession")]
    return f"{stored}: {', '.join(counts)}." if in_full else f"{stored}."


def finish_step(
    psms: "Psms",
    save: str | None,
    replace: bool,
    columns: list[str] | None,
    file_format: str | None,
    output: str | None,
) -> None:
    """Print the rows, unless they are only to be saved."""
    if save is not None and not (columns or file_format or output):
        save_as(psms, save, replace)
        return
    rows = psms.batches(columns)

    # A bad path stops the saving, and a name that is taken stops the printing.
    def saved_first() -> Any:
        save_as(psms, save, replace)
        return rows

    emit(saved_first, file_format, output)
