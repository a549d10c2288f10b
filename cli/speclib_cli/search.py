"""`speclib search`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

import speclib
from speclib.errors import counted
from speclib.search.settings import ALGORITHMS, MATCHES, Settings
from speclib_cli.common import (
    Command,
    library_option,
    open_store,
    output_options,
    rt_unit_option,
    split_commas,
    stacked,
    threads_option,
)
from speclib_cli.console import say
from speclib_cli.output import emit

if TYPE_CHECKING:
    import pyarrow as pa


def _setting(
    flag: str, text: str, kind: Any = None, metavar: str | None = None
) -> Callable[[Command], Command]:
    """Declare a search setting. Its default is the library's."""
    default = getattr(Settings, flag[2:].replace("-", "_"))
    if default is False:
        return click.option(flag, is_flag=True, help=text)
    note = "" if default is None else f" [default: {default}]"
    return click.option(flag, type=kind, metavar=metavar, help=text + note)


preprocessing_options = stacked(
    _setting(
        "--algorithm",
        "[default: entropy for a query with a precursor, or else identity]",
        click.Choice(ALGORITHMS),
    ),
    _setting("--bin-boundary", "EI: m/z rounds up above this fraction.", float, "X"),
    _setting("--max-intensity", "EI: intensity of the base peak after scaling.", int, "N"),
    _setting("--keep-zeros", "EI: keep peaks that scale to 0."),
    _setting("--tolerance", "MS/MS: for fragments, in Da or ppm.", str, "TOL"),
    _setting("--noise", "MS/MS: drop peaks under this fraction of the largest.", float, "X"),
    _setting("--keep-precursor", "MS/MS: keep peaks above the precursor minus 1.6."),
    _setting("--intensity-power", "Cosine: weight of the intensity.", float, "X"),
    _setting("--mz-power", "Cosine: weight of the m/z.", float, "X"),
)


@click.command()
@click.argument("paths", metavar="QUERIES...", nargs=-1, required=True)
@library_option
@_setting("--hits", "Hits for each query.", int, "N")
@_setting("--reverse", "Ignore query peaks that the library spectrum lacks.")
@_setting("--where", "Only library spectra that meet this condition.", str, "SQL")
@_setting("--min-score", "Lowest score: up to 1000 for EI, up to 1 for MS/MS.", float, "X")
@_setting("--min-matched", "Fewest matched peaks.", int, "N")
@_setting("--ri-tolerance", "Largest difference in retention index.", float, "X")
@_setting("--rt-tolerance", "Largest difference in retention time.", float, "MINUTES")
@_setting("--best-per-compound", "Keep only the best hit of each compound.")
@preprocessing_options
@_setting("--mz-min", "EI: ignore lower m/z. [default: the higher of both starts]", float, "MZ")
@_setting("--mz-max", "EI: ignore higher m/z.", float, "MZ")
@_setting("--match", "MS/MS: which spectra and peaks are compared.", click.Choice(MATCHES))
@_setting("--precursor-tolerance", "MS/MS: for precursors, in Da or ppm.", str, "TOL")
@_setting("--any-polarity", "MS/MS: also compare with the opposite ion mode.")
@rt_unit_option
@click.option(
    "--columns", metavar="A,B", multiple=True, callback=split_commas, help="Further library fields."
)
@click.option("--save", metavar="NAME", help="Save the search as a hitlist.")
@click.option("--comment", metavar="TEXT", help="A comment for the saved hitlist.")
@click.option("--replace", is_flag=True, help="Overwrite a hitlist of the same name.")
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

    QUERIES is any file that `import` takes, mzML, or a bare list of peaks.

    \b
    Example:
      speclib search unknowns.msp -l massbank --hits 5 --save run1
      speclib search scans.mgf --algorithm cosine --match hybrid -o hits.csv
    """
    from speclib_cli.layouts import hit_lines

    def run() -> "pa.Table":
        queries = speclib.read_spectra(paths, rt_unit=rt_unit)
        hits = open_store().search(queries, libraries or None, **options)
        without = len(queries) - len(hits["query_no"].unique())
        summary = f"{counted(len(hits), 'hit')} for {counted(len(queries), 'query', 'queries')}"
        summary += f", {without:,} of which had none" if without and len(hits) else ""
        summaries.append(summary + (f". Saved as {options['save']!r}." if options["save"] else "."))
        return hits

    summaries: list[str] = []
    emit(run, file_format, output, hit_lines)
    say(summaries[0])


COMMANDS = [search]
