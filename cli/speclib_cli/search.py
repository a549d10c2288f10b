"""`speclib search`."""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import click

import speclib
from speclib.search.settings import ALGORITHMS, DESCRIPTIONS, MATCHES, Settings
from speclib.support.errors import counted
from speclib_cli.common import (
    Command,
    kind_option,
    library_option,
    open_store,
    output_options,
    refuse_overwriting,
    rt_unit_option,
    split_commas,
    stacked,
    threads_option,
    where_option,
)
from speclib_cli.console import say
from speclib_cli.output import emit

if TYPE_CHECKING:
    import pyarrow as pa


def setting(
    flag: str, kind: Any = None, metavar: str | None = None
) -> Callable[[Command], Command]:
    """Declare a search setting. Its default is the library's."""
    name = flag[2:].replace("-", "_")
    default, text = getattr(Settings, name), DESCRIPTIONS[name]
    if default is False:
        return click.option(flag, is_flag=True, help=text)
    note = "" if default is None else f" [default: {default}]"
    return click.option(flag, type=kind, metavar=metavar, help=text + note)


preprocessing_options = stacked(
    setting("--algorithm", click.Choice(ALGORITHMS)),
    setting("--bin-boundary", float, "X"),
    setting("--max-intensity", int, "N"),
    setting("--keep-zeros"),
    setting("--tolerance", str, "TOL"),
    setting("--noise", float, "X"),
    setting("--keep-precursor"),
    setting("--intensity-power", float, "X"),
    setting("--mz-power", float, "X"),
)


query_options = stacked(
    kind_option(DESCRIPTIONS["kind"]),
    click.option("--precursor-mz", type=float, metavar="MZ", help=DESCRIPTIONS["precursor_mz"]),
    click.option(
        "--ion-mode", type=click.Choice(["positive", "negative"]), help=DESCRIPTIONS["ion_mode"]
    ),
    click.option(
        "--retention-index", type=float, metavar="RI", help=DESCRIPTIONS["retention_index"]
    ),
    click.option("--ri-ladder", metavar="FILE", help=DESCRIPTIONS["ri_ladder"]),
    rt_unit_option,
)
columns_option = click.option(
    "--columns", metavar="A,B", multiple=True, callback=split_commas, help="Further library fields."
)
filter_options = stacked(
    where_option(DESCRIPTIONS["where"]),
    setting("--min-score", float, "X"),
    setting("--min-matched", int, "N"),
    setting("--ri-tolerance", float, "X"),
    setting("--rt-tolerance", float, "MINUTES"),
)
saving_options = stacked(
    click.option("--save", metavar="NAME", help="Save the search as a hitlist."),
    click.option("--comment", metavar="TEXT", help="A comment for the saved hitlist."),
    click.option("--replace", is_flag=True, help="Overwrite a hitlist of the same name."),
)


@click.command()
@click.argument("paths", metavar="QUERIES...", nargs=-1, required=True)
@library_option
@setting("--hits", int, "N")
@setting("--reverse")
@filter_options
@setting("--best-per-compound")
@preprocessing_options
@setting("--mz-min", float, "MZ")
@setting("--mz-max", float, "MZ")
@setting("--match", click.Choice(MATCHES))
@setting("--precursor-tolerance", str, "TOL")
@setting("--any-polarity")
@query_options
@columns_option
@saving_options
@click.option("--scheduler", metavar="ADDRESS", help="Search on this Dask cluster.")
@threads_option
@output_options
def search(
    paths: tuple[str, ...],
    libraries: tuple[str, ...],
    rt_unit: str | None,
    file_format: str | None,
    output: str | None,
    **options: Any,
) -> None:
    """Search libraries with the spectra in files.

    QUERIES is any file that `import` takes, mzML, mzXML, or a bare list of peaks.

    \b
    Example:
      speclib search unknowns.msp -l massbank --hits 5 --save run1
      speclib search scans.mgf --algorithm cosine --match hybrid -o hits.csv
    """
    store, queries = open_store(), read_queries(paths, rt_unit, output, options)
    find = partial(store.search, queries, libraries or None, **options)
    emit_hits(find, len(queries), options["save"], file_format, output)


def read_queries(
    paths: tuple[str, ...], rt_unit: str | None, output: str | None, options: dict[str, Any]
) -> "pa.Table":
    """Also read the ladder into the options, since a server cannot open the file."""
    refuse_overwriting(output, *paths, options["ri_ladder"])
    if options["ri_ladder"] is not None:
        from speclib.formats.readers.ladder import read_ladder

        options["ri_ladder"] = read_ladder(options["ri_ladder"], rt_unit)
    return speclib.read_spectra(paths, rt_unit=rt_unit)


def emit_hits(
    find: Callable[[], "pa.Table"],
    queries: int | None,
    saved_as: str | None,
    file_format: str | None,
    output: str | None,
) -> None:
    from speclib_cli.hit_layout import hit_lines

    found = cache(find)
    emit(found, file_format, output, hit_lines)
    hits = found()
    summary = counted(len(hits), "hit")
    if queries is not None:
        without = queries - len(hits["query_no"].unique())
        summary += f" for {counted(queries, 'query', 'queries')}"
        summary += f", {without:,} of which had none" if without and len(hits) else ""
    say(f"{summary}. Saved as {saved_as!r}." if saved_as else f"{summary}.")
