"""Learning a model from labelled samples."""

from typing import NamedTuple

import numpy as np

from speclib.maldi.features.choice import Choice
from speclib.maldi.features.selection import choose
from speclib.maldi.models import classifiers, fast_class
from speclib.maldi.models.dataset import Random
from speclib.maldi.models.labelling import Labelled
from speclib.maldi.models.model import Model, unit_rows
from speclib.maldi.models.sampling import resampled
from speclib.maldi.options import Recipe
from speclib.maldi.processing import alignment
from speclib.maldi.processing.matrices import matched_matrix
from speclib.support.errors import SpeclibError


class Learned(NamedTuple):
    model: Model
    choice: Choice
    parameters: classifiers.Parameters
    # By sample.
    problems: list[list[str]]
    warnings: list[str]


def learn(labelled: Labelled, recipe: Recipe, random: Random) -> Learned:
    """Learn every step from these samples alone, so that no held-out spectrum leaks into a fold."""
    options, warnings = recipe.processing, []
    reference = alignment.learn_reference(labelled.samples, options)
    aligned = alignment.align_together(labelled.samples, reference, options)
    lists = alignment.peaks_of(aligned, labelled.average_by, options)
    if recipe.training.mz is None:
        bins = np.unique(np.concatenate(alignment.bins_of(lists, options)))
    else:
        bins = np.array(recipe.training.mz)
    rows, widened = matched_matrix(lists, bins, recipe.matching)
    if len(bins) == 0 or np.isnan(widened).all():
        raise SpeclibError("No spectrum has a peak at any m/z to learn from. Check --mz and --snr.")
    data = labelled.dataset(rows)
    directions = [
        unit_rows(rows[data.classes == each]).mean(axis=0) for each in np.unique(data.classes)
    ]
    centroids = unit_rows(np.array(directions))

    choice = choose(data, recipe, random)
    if not choice.selected.any():
        warnings.append(f"{recipe.selecting.select} selected no m/z, so all are used")
        choice = choice._replace(selected=np.ones(len(bins), bool))
    data = data.columns(choice.selected)
    if not np.ptp(data.rows, axis=0).any():
        warnings.append("all spectra look alike at the m/z used, so nothing can be learned")
    parameters = classifiers.tuned(data, recipe, random)
    balanced = resampled(data, recipe.sampling, random)
    most = fast_class.most_rows(data.rows.shape[1])
    if recipe.training.model == "fast" and np.bincount(balanced.classes).max() > most:
        warnings.append("a class is cut to half as many spectra as there are m/z, drawn at random")
    arrays = classifiers.fit(balanced, parameters, recipe, random)
    knows_absence = recipe.training.mz is not None and bool(np.isnan(widened).any())
    model = Model(
        recipe,
        labelled.class_names,
        reference,
        bins,
        choice.selected,
        knows_absence,
        arrays,
        centroids,
    )
    return Learned(model, choice, parameters, [each.problems for each in aligned], warnings)
