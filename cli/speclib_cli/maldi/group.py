"""`speclib maldi`."""

import click

from speclib_cli.common import local_store
from speclib_cli.console import say
from speclib_cli.maldi import models, sets
from speclib_cli.sections import SectionedGroup


@click.group("maldi", cls=SectionedGroup)
def maldi_group() -> None:
    """Classify MALDI-TOF spectra against a labelled library.

    \b
    Example:
      speclib maldi import spectra/ --labels labels.csv --name library
      speclib maldi train library --label species --group strain --name species
      speclib maldi predict species new_isolates/
    """


@click.command()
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


maldi_group.add_section("Sets", sets.import_, sets.sets, sets.show, sets.matrix, sets.select)
maldi_group.add_section("Models", models.train, models.models, models.predict, models.predictions)
maldi_group.add_section("Upkeep", remove)
