"""Commands that list and manage libraries."""

import click

from speclib_cli.common import local_store, open_store, output_options
from speclib_cli.console import say
from speclib_cli.output import emit


@click.command()
@output_options
def libraries(file_format: str | None, output: str | None) -> None:
    """List the libraries.

    \b
    Example:
      speclib libraries
    """
    from speclib_cli.layouts import library_lines

    emit(open_store().libraries(), file_format, output, library_lines)


@click.command()
@click.argument("library", metavar="LIB")
@output_options
def versions(library: str, file_format: str | None, output: str | None) -> None:
    """List a library's versions.

    \b
    Example:
      speclib versions in-house
    """
    from speclib_cli.layouts import library_lines

    listed = open_store().versions(library)
    emit(listed, file_format, output, library_lines)
    if not any(listed["is_current"].to_pylist()):
        say(f"{library!r} was removed. `restore` brings a version back.")


@click.command()
@click.argument("library", metavar="LIB")
@click.argument("version", type=int)
def restore(library: str, version: int) -> None:
    """Go back to an earlier version of a library.

    This makes a new version with the earlier content. It also brings back a removed library.

    \b
    Example:
      speclib restore in-house 2
    """
    made = local_store().restore(library, version)
    say(f"{library!r} is now version {made}, with the content of version {version}.")


@click.command()
@click.argument("name")
@click.option("--hitlist", is_flag=True, help="NAME is a saved search, not a library.")
def remove(name: str, hitlist: bool) -> None:
    """Remove a library or a saved search.

    Hitlists keep their hits from a removed library, and `restore` brings it back until `gc`
    frees it.

    \b
    Example:
      speclib remove old-standards
      speclib remove --hitlist run1
    """
    store = local_store()
    (store.remove_hitlist if hitlist else store.remove_library)(name)
    say(f"Removed the {'hitlist' if hitlist else 'library'} {name!r}.")
