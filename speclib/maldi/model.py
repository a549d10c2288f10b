"""A model: the whole way from processed spectra to a class, learned from some samples."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from speclib.arrays import Flags, Floats, Integers
from speclib.errors import SpeclibError
from speclib.formats.maldi_profile import Spectrum
from speclib.maldi import alignment, classifiers, fast_class
from speclib.maldi.alignment import Reference
from speclib.maldi.choice import Choice
from speclib.maldi.dataset import Dataset, Random
from speclib.maldi.matrices import matched_matrix
from speclib.maldi.metrics import NO_CALL
from speclib.maldi.options import Recipe
from speclib.maldi.predictors import Arrays, forest_in
from speclib.maldi.samples import Sample
from speclib.maldi.sampling import resampled
from speclib.maldi.selection import choose


class Labelled(NamedTuple):
    samples: list[Sample]
    class_names: list[str]
    classes: Integers
    groups: Integers
    # Samples that share a label are averaged before they are learned from.
    average_by: list[str] | None

    def take(self, rows: Integers) -> "Labelled":
        labels = None if self.average_by is None else [self.average_by[at] for at in rows]
        samples = [self.samples[at] for at in rows]
        return Labelled(samples, self.class_names, self.classes[rows], self.groups[rows], labels)

    def dataset(self, rows: Floats) -> Dataset:
        """Label the rows of these samples, or of their averages."""
        first = list(range(len(self.samples)))
        if self.average_by is not None:
            first = [each[0] for each in alignment.members_by_label(self.average_by).values()]
        return Dataset(rows, self.classes[first], self.groups[first], len(self.class_names))


class Queries(NamedTuple):
    rows: Floats
    is_callable: Flags
    # By query.
    problems: list[list[str]]


class Model(NamedTuple):
    recipe: Recipe
    class_names: list[str]
    reference: Reference
    bins: Floats
    selected: Flags
    # Whether a training spectrum had none of the m/z that the user gave, so that a query may too.
    knows_absence: bool
    arrays: Arrays

    def queries(self, samples: Sequence[Sample]) -> Queries:
        """Build rows as for training: matched to all bins, scaled, and then cut to the selected."""
        options = self.recipe.processing
        aligned = [alignment.align_alone(each, self.reference, options) for each in samples]
        lists = [each.peaks for each in aligned]
        rows, widened = matched_matrix(lists, self.bins, self.recipe.matching)
        is_callable = ~np.isnan(widened) | self.knows_absence
        for each, further, can_call in zip(aligned, widened, is_callable, strict=True):
            if not can_call:
                each.problems.append("has no peak at any m/z of the model, and gets no call")
            elif further > 0:
                each.problems.append(f"matches the model only with {further:g} Da more tolerance")
        return Queries(rows[:, self.selected], is_callable, [each.problems for each in aligned])

    def classify(self, samples: Sequence[Sample]) -> Integers:
        rows, is_callable, _ = self.queries(samples)
        kind = self.recipe.training.model
        calls = classifiers.classify(kind, self.arrays, rows, len(self.class_names))
        return np.where(is_callable, calls, NO_CALL)

    def as_arrays(self) -> Arrays:
        own: dict[str, Any] = {
            "reference_mz": self.reference.mz,
            "bins": self.bins,
            "selected": self.selected.astype(np.int64),
            "knows_absence": np.array(int(self.knows_absence)),
        }
        if self.reference.pqn is not None:
            _, own["pqn_mz"], own["pqn_intensity"] = self.reference.pqn
        return own | self.arrays

    @classmethod
    def from_arrays(cls, recipe: Recipe, class_names: list[str], stored: Arrays) -> "Model":
        arrays, pqn = dict(stored), None
        if recipe.processing.calibration == "pqn":
            pqn = Spectrum("PQN reference", arrays.pop("pqn_mz"), arrays.pop("pqn_intensity"))
        reference = Reference(arrays.pop("reference_mz"), pqn)
        bins, selected = arrays.pop("bins"), arrays.pop("selected").astype(bool)
        is_forest, met = recipe.training.model == "rf", len(arrays["classes"])
        if is_forest and not forest_in(arrays).is_sound(int(selected.sum()), met):
            raise ValueError("its trees point outside themselves")
        knows_absence = bool(arrays.pop("knows_absence"))
        return cls(recipe, class_names, reference, bins, selected, knows_absence, arrays)


class Learned(NamedTuple):
    model: Model
    choice: Choice
    parameters: classifiers.Parameters
    # By sample.
    problems: list[list[str]]
    warnings: list[str]


def learn(labelled: Labelled, recipe: Recipe, random: Random) -> Learned:
    """Learn everything from these samples and no others: in a fold, this is the only way in."""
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
        recipe, labelled.class_names, reference, bins, choice.selected, knows_absence, arrays
    )
    return Learned(model, choice, parameters, [each.problems for each in aligned], warnings)
