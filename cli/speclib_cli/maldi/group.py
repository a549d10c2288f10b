"""`speclib maldi`."""

import click

from speclib_cli.common import local_store
from speclib_cli.console import say
from speclib_cli.maldi import models, sets


@click.group("maldi")
def maldi_group() -> None:
    """Classify MALDI-TOF spectra against a labelled library.

    \b
    Example:
      speclib maldi import spectra/ --labels labels.csv --name library
      speclib maldi train library --label species --group strain --name species
      speclib maldi predict species new_isolates/
    """


@maldi_group.command()
@click.argument("kind", type=click.Choice(["set", "model", "prediction"]))
@click.argument("name")
def remove(kind: str, name: str) -> None:
    """Remove a set, a model or a saved prediction.

    What was made from it stays, and still works.

    \b
    Example:
      speclib maldi remove model species
    """
    maldi = local_store().maldi
    by_kind = {
        "set": maldi.remove_set,
        "model": maldi.remove_model,
        "prediction": maldi.remove_prediction,
    }
    by_kind[kind](name)
    say(f"Removed the {kind} {name!r}.")


for _command in (*sets.COMMANDS, *models.COMMANDS):
    maldi_group.add_command(_command)

COMMANDS = [maldi_group]
