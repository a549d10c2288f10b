"""Commands that look after a store."""

from collections import Counter
from typing import Any

import click

from speclib.support.errors import StoreError, counted, size_text
from speclib_cli.common import library_option, local_store, output_options, threads_option
from speclib_cli.console import say
from speclib_cli.output import emit
from speclib_cli.search import preprocessing_options


@click.command()
@output_options
def check(file_format: str | None, output: str | None) -> None:
    """Verify the catalog, and every file and index against its checksum.

    This lists what is damaged, with a remedy, and then exits with 1. It changes nothing.
    `reindex` rebuilds damaged indexes.

    \b
    Example:
      speclib check
    """
    from speclib.storage.checking import FORBIDDEN
    from speclib_cli.layouts import damage_lines

    damage = local_store().check()
    emit(damage, file_format, output, damage_lines)
    unread = damage["problem"].to_pylist().count(FORBIDDEN)
    faults = {"damaged": len(damage) - unread, "unchecked, for lack of permission": unread}
    if len(damage):
        said = (
            f"{counted(n, 'file is', 'files are')} {fault}." for fault, n in faults.items() if n
        )
        raise StoreError(" ".join(said))


@click.command()
@click.option("--dry-run", is_flag=True, help="Report what would happen, and change nothing.")
@click.option(
    "--grace-hours",
    type=float,
    default=24,
    metavar="X",
    help="How long readers may take. Give 0 only if nobody is reading. [default: 24]",
)
@click.option(
    "--keep-versions",
    type=int,
    default=0,
    metavar="N",
    help="Keep each library's newest N old versions. [default: 0]",
)
@output_options
def gc(file_format: str | None, output: str | None, **options: Any) -> None:
    """Free old versions, what was removed, and leftovers of killed writes.

    A version that a hitlist searched is kept. Any other is dropped once it has been old for the
    grace period, and cannot be restored after that. Files are deleted a grace period after they
    were dropped or removed, so run gc regularly, or with --grace-hours 0.

    \b
    Example:
      speclib gc --dry-run
      speclib gc --keep-versions 1
    """
    from speclib_cli.layouts import garbage_lines
    from speclib_schema.upkeep import FREED, WAITING

    sizes: Counter[str] = Counter()

    def collect() -> Any:
        found = local_store().gc(**options)
        for row in found.to_pylist():
            sizes[row["outcome"]] += row["bytes"]
        return found

    emit(collect, file_format, output, garbage_lines)
    say(f"{'Dry run: would free' if options['dry_run'] else 'Freed'} {size_text(sizes[FREED])}.")
    if sizes[WAITING]:
        say(
            f"{size_text(sizes[WAITING])} wait for readers to finish. If nobody is reading, and no "
            "old version is to be restored, --grace-hours 0 frees them now."
        )


@click.command()
@library_option
@preprocessing_options
@threads_option
def reindex(libraries: tuple[str, ...], **options: Any) -> None:
    """Rebuild search indexes.

    Import builds them for the default settings. With other settings, a search prepares the
    library anew each time, unless they are indexed here too.

    \b
    Example:
      speclib reindex
      speclib reindex -l ion-trap --tolerance 0.5Da
    """
    local_store().reindex(libraries, **options)
    say("The indexes are rebuilt.")
