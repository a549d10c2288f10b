"""Training a model, and scoring the same recipe on spectra that it has not seen."""

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

from speclib.maldi.extra import learning
from speclib.maldi.models.dataset import split
from speclib.maldi.models.labelling import Labelled
from speclib.maldi.models.learning import Learned, learn
from speclib.maldi.models.metrics import NO_CALL, score
from speclib.maldi.options import METRICS, Recipe
from speclib.maldi.processing.reporting import warn_of_problems
from speclib.support import feedback
from speclib.support.arrays import Floats, Integers
from speclib.support.errors import SpeclibError, counted, shortlist
from speclib.support.threads import in_order

# A cosine of 0.95 is no cause for doubt, however alike the training spectra are.
_LEAST_LIMIT = 0.05


class Fold(NamedTuple):
    repeat: int
    number: int
    held_out: Integers
    predicted: Integers
    distances: Floats


class Score(NamedTuple):
    repeat: int
    # None for the score of all of a repeat's held-out spectra together.
    fold: int | None
    metric: str
    value: float


class Validated(NamedTuple):
    learned: Learned
    folds: list[Fold]
    scores: list[Score]


def train(labelled: Labelled, recipe: Recipe, threads: int) -> Validated:
    options = recipe.training
    with learning():
        random = np.random.default_rng(options.seed)
        splits = [
            (repeat, number, *parts)
            for repeat in range(1, options.repeats + 1)
            for number, parts in enumerate(
                split(labelled.classes, labelled.groups, options.folds, random), 1
            )
        ]
        if not splits:
            raise SpeclibError("All spectra are of one group, so none can be held out.")

        def run(
            repeat: int, number: int, training: Integers, held_out: Integers
        ) -> tuple[Learned, Fold]:
            # Each fold has its own stream, so that the number of threads changes nothing.
            own_random = np.random.default_rng([options.seed, repeat, number])
            learned = learn(labelled.take(training), recipe, own_random)
            queries = learned.model.queries(labelled.take(held_out).samples)
            predicted = learned.model.classify(queries)
            return learned, Fold(repeat, number, held_out, predicted, queries.distances)

        everything = np.arange(len(labelled.samples))
        tasks = [partial(run, *each) for each in [(0, 0, everything, everything[:0]), *splits]]
        folds, in_folds = [], Counter[str]()
        with feedback.progress("Training", len(tasks)) as advance:
            results = in_order(tasks, threads)
            final, _ = next(results)
            advance(1)
            for learned, fold in results:
                folds.append(fold)
                in_folds.update(learned.warnings)
                advance(1)
        scores = _scores(labelled.classes, folds)
    _report(labelled, final, folds, in_folds)
    model = final.model._replace(distance_limit=_distance_limit(labelled.classes, folds))
    return Validated(final._replace(model=model), folds, scores)


def _distance_limit(classes: Integers, folds: list[Fold]) -> float:
    """Return twice the distance within which 95 % of the rightly called held-out spectra lie."""
    right = np.concatenate(
        [fold.distances[fold.predicted == classes[fold.held_out]] for fold in folds]
    )
    return max(2 * float(np.quantile(right, 0.95)), _LEAST_LIMIT) if len(right) else np.inf


def _scores(classes: Integers, folds: list[Fold]) -> list[Score]:
    parts: list[tuple[int, int | None, Integers, Integers]] = [fold[:4] for fold in folds]
    for repeat in sorted({fold.repeat for fold in folds}):
        own = [fold for fold in folds if fold.repeat == repeat]
        held_out = np.concatenate([fold.held_out for fold in own])
        parts.append((repeat, None, held_out, np.concatenate([fold.predicted for fold in own])))
    return [
        Score(repeat, number, metric, score(metric, classes[held_out], predicted))
        for repeat, number, held_out, predicted in parts
        for metric in METRICS
    ]


def _report(labelled: Labelled, final: Learned, folds: list[Fold], in_folds: Counter[str]) -> None:
    warn_of_problems([each.name for each in labelled.samples], final.problems)
    for note in final.choice.notes:
        feedback.notice(note)
    for warning in dict.fromkeys([*final.warnings, *in_folds]):
        places = ["the model"] if warning in final.warnings else []
        if warning in in_folds:
            places.append(f"{in_folds[warning]} of {len(folds)} folds")
        feedback.warn(f"In {' and in '.join(places)}, {warning}.")
    uncalled = {at for fold in folds for at in fold.held_out[fold.predicted == NO_CALL].tolist()}
    if uncalled:
        names = shortlist(labelled.samples[at].name for at in sorted(uncalled))
        spectra = counted(len(uncalled), "held-out spectrum", "held-out spectra")
        feedback.warn(f"No call for {spectra}, which counts as wrong: {names}.")
