"""`speclib sql`."""

import sys

import click

from speclib_cli.common import open_store, output_options
from speclib_cli.output import emit

_DESCRIPTIONS = """
    SELECT table_name AS view, column_name AS "column", data_type AS type,
           column_comment AS description
    FROM information_schema.columns WHERE table_schema = 'main'
    ORDER BY table_name, ordinal_position"""


@click.command()
@click.argument("query", required=False)
@click.option("--describe", is_flag=True, help="List the views' columns and what they mean.")
@output_options
def sql(query: str | None, describe: bool, file_format: str | None, output: str | None) -> None:
    """Run a query in DuckDB's SQL. It cannot change the store.

    The views are libraries, library_versions, spectra, spectrum_versions, peaks, import_notes,
    hitlists, queries and hits, and those that start with psm or maldi. A QUERY of - is read from
    standard input.

    \b
    Example:
      speclib sql "SELECT query_name, name, score FROM hits WHERE rank = 1"
      speclib sql --describe
    """
    if describe == (query is not None):
        raise click.UsageError("Give either a QUERY or --describe.")
    if query == "-":
        from speclib.files.text import TextLines

        query = "\n".join(TextLines(sys.stdin.buffer, "stdin"))
    emit(open_store().sql_batches(_DESCRIPTIONS if query is None else query), file_format, output)
