"""`speclib hitlists` and `speclib report`."""

import json
from typing import Any

import click

from speclib.support.errors import NotFoundError
from speclib_cli.common import local_store, open_store, output_options, plot_option, save_plot
from speclib_cli.console import say
from speclib_cli.output import emit


@click.command()
@click.argument("name", required=False)
@click.option(
    "--query", "query_no", type=click.IntRange(1, 2**62), metavar="N", help="Only this query."
)
@click.option("--rank", type=click.IntRange(1, 2**31 - 1), metavar="N", help="Only this rank.")
@plot_option("a hit, by default the best of the first query, as a mirror plot")
@output_options
def hitlists(
    name: str | None,
    query_no: int | None,
    rank: int | None,
    plot: str | None,
    file_format: str | None,
    output: str | None,
) -> None:
    """List the saved searches, or show the hits of one.

    \b
    Example:
      speclib hitlists
      speclib hitlists run1 --query 3 --rank 1 --plot hit.png
    """
    import pyarrow.compute as pc

    from speclib_cli.hit_layout import hit_lines
    from speclib_cli.layouts import hitlist_lines

    store = open_store()
    if name is None:
        if query_no or rank or plot:
            raise click.UsageError("--query, --rank and --plot need the NAME of a hitlist.")
        emit(store.hitlists(), file_format, output, hitlist_lines)
        return
    if plot:
        query_no, rank = query_no or 1, rank or 1
        save_plot(local_store().plot_hit(name, query_no, rank), plot)
    hits = store.hits(name)
    if query_no:
        saved = {row["name"]: row for row in store.hitlists().to_pylist()}
        # The hitlist may have been removed since its hits were read.
        if name in saved:
            _explain_absence(saved[name], query_no, hits["query_no"].to_pylist())
    for column, wanted in (("query_no", query_no), ("rank", rank)):
        if wanted:
            hits = hits.filter(pc.equal(hits[column], wanted))
    emit(hits, file_format, output, hit_lines)


def _explain_absence(saved: dict[str, Any], query_no: int, with_hits: list[int]) -> None:
    name, count, fdr = saved["name"], saved["queries"], json.loads(saved["settings"]).get("fdr")
    if query_no > count:
        raise NotFoundError(f"{name!r} has no query {query_no}. They run from 1 to {count}.")
    if fdr and query_no not in with_hits:
        say(f"Query {query_no} was not identified at {100 * fdr:g}% FDR, so no hit was saved.")


@click.command()
@click.argument("hitlist")
@click.option("-o", "--output", metavar="FILE", required=True, help="Write the page to this file.")
def report(hitlist: str, output: str) -> None:
    """Write a saved search as one HTML page, to send or print.

    It has the settings, the library versions, and a row for each compound with its structure,
    mirror plot and runners-up.

    \b
    Example:
      speclib report run1 -o run1.html
    """
    local_store().report(hitlist, output)
    say(f"Wrote {output}.")
