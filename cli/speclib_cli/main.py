"""The command group, and the one place where errors become messages and exit codes."""

import io
import os
import signal
import sys
from typing import Any

import click

import speclib
from speclib.support import feedback
from speclib.support.errors import SettingsError
from speclib_cli import (
    editing,
    hitlists,
    identify,
    importing,
    libraries,
    nist,
    search,
    serve,
    spectra,
    sql,
    upkeep,
)
from speclib_cli.console import ConsoleListener, printable
from speclib_cli.maldi import group as maldi
from speclib_cli.psm import group as psm
from speclib_cli.sections import SectionedGroup


class _WrongSetting(click.ClickException):
    exit_code = 2


class _Speclib(SectionedGroup):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with feedback.listening(ConsoleListener()):
                result = super().invoke(ctx)
            sys.stdout.flush()
        except speclib.SpeclibError as error:
            kind = _WrongSetting if isinstance(error, SettingsError) else click.ClickException
            raise kind("\n".join(map(printable, str(error).split("\n")))) from error
        except click.NoSuchOption as error:
            if error.option_name in ("--store", "--server"):
                message = f"{error.option_name} goes before the command, right after `speclib`."
                raise click.UsageError(message, error.ctx) from error
            raise
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)
        except BrokenPipeError:
            _drop_pending_output()
            ctx.exit(0)
        except OSError as error:
            _drop_pending_output()
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}.") from error
        except MemoryError as error:
            raise click.ClickException("Out of memory.") from error
        return result


def _drop_pending_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except io.UnsupportedOperation:
        return


@click.group(cls=_Speclib, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--store",
    metavar="DIR",
    help="The store's folder. [default: $SPECLIB_STORE, or else ./speclib-store]",
)
@click.option(
    "--server", metavar="URL", help="Read from a server, with $SPECLIB_TOKEN if it is set."
)
@click.version_option(speclib.__version__, prog_name="speclib")
def main(store: str | None, server: str | None) -> None:
    """Import mass spectral libraries, search them, and query the hits in SQL.

    \b
    Example:
      speclib import massbank.msp --name massbank
      speclib search unknowns.msp --save run1
      speclib sql "SELECT * FROM hits WHERE rank = 1"
    """
    if store is not None and server is not None:
        raise click.UsageError("Choose one of --store and --server.")


main.add_section(
    "Libraries", importing.import_, editing.derive, libraries.libraries, libraries.remove
)
main.add_section("Versions", libraries.versions, editing.diff, libraries.restore)
main.add_section("Spectra", spectra.find, spectra.show, editing.spectra, spectra.export)
main.add_section(
    "Searching", identify.identify, search.search, hitlists.hitlists, hitlists.report, nist.nist
)
main.add_section("Peptides and MALDI-TOF", psm.psm_group, maldi.maldi_group)
main.add_section("The store", sql.sql, serve.serve, upkeep.check, upkeep.gc, upkeep.reindex)
