"""`speclib serve`."""

import dataclasses
import os

import click

from speclib.support.options import flag
from speclib_api.limits import Limits
from speclib_cli.common import local_store, stacked

_limit_options = stacked(
    *(
        click.option(
            flag(field.name), default=field.default, show_default=True, help=field.metadata["help"]
        )
        for field in dataclasses.fields(Limits)
    )
)


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="Address to listen on.")
@click.option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True)
@click.option("--no-token", is_flag=True, help="Listen beyond this machine without a token.")
@click.option(
    "--allow-host", metavar="NAME", multiple=True, help="Also answer to this name, as of a proxy."
)
@click.option(
    "--cors", metavar="ORIGIN", multiple=True, help="Let this origin's pages call the API."
)
@_limit_options
def serve(
    host: str,
    port: int,
    no_token: bool,
    allow_host: tuple[str, ...],
    cors: tuple[str, ...],
    **limits: int,
) -> None:
    """Serve the store, read-only, as a web page and an API.

    If SPECLIB_TOKEN is set, clients need it for all data.

    \b
    Example:
      speclib serve --port 8000
    """
    from speclib_api import server

    token = os.environ.get("SPECLIB_TOKEN", "").strip() or None
    access = server.Access(host, port, token, no_token, allow_host, cors)
    server.serve(local_store().path, access, Limits(**limits))
