"""Options and helpers that several commands share."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import speclib

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from speclib_cli.readable import ReadableStore

Command = TypeVar("Command", bound=Callable[..., Any])

TABLE_FORMATS = ("table", "csv", "tsv", "json", "parquet", "xlsx")
_PLOT_FORMATS = ("png", "svg", "pdf")


def open_store() -> "ReadableStore":
    """Return the store for a command that only reads, which may be on a server."""
    server = click.get_current_context().find_root().params["server"]
    if server is None:
        return local_store()
    from speclib_cli.remote import RemoteStore

    return RemoteStore(server)


def local_store() -> "speclib.Store":
    options = click.get_current_context().find_root().params
    if options["server"] is not None:
        raise click.UsageError("This needs the store's folder, so it does not work with --server.")
    return speclib.open(options["store"])


def stacked(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def split_commas(
    context: click.Context, parameter: Any, given: tuple[str, ...]
) -> list[str] | None:
    """Let a list be given as `a,b`, as a repeated option, or both."""
    names = [name.strip() for text in given for name in text.split(",")]
    return [name for name in names if name] if given else None


def _one_condition(context: click.Context, parameter: Any, given: tuple[str, ...]) -> str | None:
    """Click would keep only the last of several, and so silently filter less."""
    if len(given) > 1:
        raise click.BadParameter("give it once, and join the conditions with AND.")
    return given[0] if given else None


def where_option(text: str) -> Callable[[Command], Command]:
    return click.option("--where", metavar="SQL", multiple=True, callback=_one_condition, help=text)


def _check_plot_name(context: click.Context, parameter: Any, path: str | None) -> str | None:
    if path is not None and path.lower().rpartition(".")[2] not in _PLOT_FORMATS:
        raise click.BadParameter("end the name in .png, .svg or .pdf.")
    return path


def save_plot(figure: "Figure", path: str) -> None:
    from speclib.files.targets import writing_to

    with writing_to(path) as file:
        figure.savefig(file, format=path.lower().rpartition(".")[2])


def plot_option(what: str) -> Callable[[Command], Command]:
    text = f"Draw {what} into a .png, .svg or .pdf file."
    return click.option("--plot", metavar="FILE", callback=_check_plot_name, help=text)


def _check_output_name(context: click.Context, parameter: Any, path: str | None) -> str | None:
    # A file that exists may be the command's input, which is the more useful thing to be told.
    if path is not None and not Path(path).is_file():
        stated = context.params.get("file_format")
        table_format(stated if stated in TABLE_FORMATS else None, path)
    return path


def table_format(stated: str | None, output: str | None) -> str:
    """Return the format to write, unless the output's name promises another."""
    from speclib.files.endings import check_ending
    from speclib.files.targets import format_of

    chosen = stated or format_of(output or "", TABLE_FORMATS) or "table"
    advice = "End it in .xlsx, .csv, .tsv, .json, .parquet or .txt."
    if stated:
        advice = f"End it in .{'txt' if stated == 'table' else stated}, or change --format."
    check_ending(output or "", chosen, advice, is_stated=bool(stated))
    return chosen


def refuse_overwriting(output: str | None, *inputs: str | None) -> None:
    for path in filter(None, inputs):
        with suppress(OSError):
            if output and Path(output).is_file() and Path(output).samefile(path):
                raise click.UsageError(f"-o would overwrite the input {path}.")


output_options = stacked(
    click.option(
        "--format",
        "file_format",
        type=click.Choice(TABLE_FORMATS),
        # So that --output can be checked against it before any work is done.
        is_eager=True,
        help="[default: by the ending of --output, or else table]",
    ),
    click.option(
        "-o", "--output", metavar="FILE", callback=_check_output_name, help="Write to this file."
    ),
)
library_option = click.option(
    "-l",
    "--library",
    "libraries",
    metavar="LIB",
    multiple=True,
    help="A library to use; may be repeated. [default: all]",
)
threads_option = click.option("--threads", type=int, metavar="N", help="[default: all cores]")
version_option = click.option(
    "--version", type=int, metavar="N", help="Use this version of the library. [default: current]"
)


def kind_option(text: str) -> Callable[[Command], Command]:
    return click.option("--kind", type=click.Choice(["ei", "msms", "ms1"]), help=text)


rt_unit_option = click.option(
    "--rt-unit",
    type=click.Choice(["min", "s"]),
    help="Unit of retention times that state none. [default: min]",
)
