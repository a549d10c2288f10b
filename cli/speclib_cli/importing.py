"""`speclib import`."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import click

import speclib
from speclib.support.errors import counted
from speclib_cli.common import (
    Command,
    kind_option,
    local_store,
    rt_unit_option,
    split_commas,
    threads_option,
)
from speclib_cli.console import say

_MOST_REFUSALS = 20
_MOST_WARNINGS_OF_A_KIND = 3


def _off_switch(name: str, text: str) -> Callable[[Command], Command]:
    keyword = name.replace("-", "_")
    return click.option(
        f"--{name}/--no-{name}", keyword, default=True, help=f"{text} [default: on]"
    )


@click.command("import")
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@click.option("--name", metavar="LIB", help="Name of the library. [default: the file's name]")
@click.option("--description", metavar="TEXT", help="What the library is.")
@click.option("--replace", is_flag=True, help="Make a new version that holds only these files.")
@click.option("--append", is_flag=True, help="Make a new version that adds these files.")
@click.option("--strict", is_flag=True, help="Import nothing if a record is refused.")
@click.option("--dry-run", is_flag=True, help="Report what would happen, and store nothing.")
@kind_option("Take every spectrum for this kind, whatever it states.")
@rt_unit_option
@_off_switch("parse-comments", "Read key=value pieces in comments.")
@_off_switch("curate", "Check the chemistry, guess adducts and calculate SPLASH.")
@_off_switch("prefer-calculated", "Replace stated formulas, masses and InChIKeys.")
@click.option("--neutralize", "--neutralise", is_flag=True, help="Add or remove charges' protons.")
@_off_switch("guess-adducts", "Guess a missing adduct from the precursor and mass.")
@_off_switch("adducts-from-file", "Also guess the adducts that the file states elsewhere.")
@click.option(
    "--adducts", metavar="A,B", multiple=True, callback=split_commas, help="Guess only these."
)
@click.option("--adduct-tolerance", type=float, metavar="MZ", help="For guessing. [default: 0.002]")
@_off_switch("calculate-splash", "Calculate a missing SPLASH.")
@threads_option
def import_(paths: tuple[str, ...], **options: Any) -> None:
    """Import files as a library.

    FILE is MSP, MSL, MGF, JCAMP-DX, a MassBank record, JSON, SDF, mzSpecLib, SIRIUS .ms, MS-DIAL
    .mat, AMDIS .ELU or an exported Parquet file; plain, gzip, bzip2, xz or zip; a folder of them;
    or - for standard input. A bad record is refused alone.

    \b
    Example:
      speclib import MassBank_NIST.msp --name massbank
      speclib import new_standards/ --name in-house --append
    """
    report = local_store().import_library(paths, **options)
    _list_notes(report)
    summarize(report)


def _list_notes(report: "speclib.ImportReport") -> None:
    from speclib.formats.records import CHANGED, REFUSED, Note

    is_dry_run = report.version is None
    shown: Counter[str] = Counter()
    for row in report.notes.drop_columns("spectrum_no").to_pylist():
        note = Note(**row)
        group = REFUSED if note.severity == REFUSED else note.kind
        most = _MOST_REFUSALS if note.severity == REFUSED else _MOST_WARNINGS_OF_A_KIND
        shown[group] += 1
        # After a dry run there is no import_notes to look into.
        if is_dry_run:
            is_listed = note.severity == REFUSED or shown[group] <= most
        else:
            is_listed = note.severity != CHANGED and shown[group] <= most
        if is_listed:
            say(str(note))


def summarize(report: "speclib.ImportReport") -> None:
    from speclib_schema.tables import KIND_LABELS

    spectra = counted(report.stored, "spectrum", "spectra")
    if report.version is None:
        lines = [f"Dry run: {spectra} would be stored in {report.library!r}."]
    else:
        lines = [f"Stored {spectra} in {report.library!r}, version {report.version}."]
    counts = [(count, KIND_LABELS[kind]) for kind, count in report.kinds.items() if count]
    counts += [(report.refused, "refused"), (report.duplicates, "duplicates by SPLASH")]
    counts += [(count, f"repaired: {kind}") for kind, count in report.changes.items()]
    counts += [(count, f"warning: {kind}") for kind, count in report.warnings.items()]
    lines += [f"{count:9,} {label}" for count, label in counts]
    if report.version is not None and len(report.notes):
        lines.append('For each note, run: speclib sql "SELECT * FROM import_notes"')
    click.echo("\n".join(lines))
