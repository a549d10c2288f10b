"""A model: the whole way from processed spectra to a class."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.models.metrics import NO_CALL
from speclib.maldi.models.predictors import Arrays, classify, forest_in
from speclib.maldi.options import Recipe
from speclib.maldi.processing import alignment
from speclib.maldi.processing.alignment import Reference
from speclib.maldi.processing.matrices import matched_matrix
from speclib.maldi.processing.samples import Sample
from speclib.support.arrays import Flags, Floats, Integers

# Of the m/z that a model uses, this share may lie outside a query's range without a warning.
_MOST_OUT_OF_RANGE = 0.1


class Queries(NamedTuple):
    rows: Floats
    is_callable: Flags
    # One less the cosine with the nearest class.
    distances: Floats
    # By query.
    problems: list[list[str]]


class Model(NamedTuple):
    recipe: Recipe
    class_names: list[str]
    reference: Reference
    bins: Floats
    selected: Flags
    # A training spectrum had none of the user's m/z, so a query with none may still be called.
    knows_absence: bool
    arrays: Arrays
    # The mean direction of each class's rows, over all bins.
    centroids: Floats
    # A query that is farther than this from every centroid gets a warning.
    distance_limit: float = math.inf

    def queries(self, samples: Sequence[Sample]) -> Queries:
        """Build rows as for training: matched to all bins, scaled, and then cut to the selected."""
        options = self.recipe.processing
        aligned = [alignment.align_alone(each, self.reference, options) for each in samples]
        lists = [each.peaks for each in aligned]
        rows, widened = matched_matrix(lists, self.bins, self.recipe.matching)
        is_callable = ~np.isnan(widened) | self.knows_absence
        distances = 1 - (unit_rows(rows) @ self.centroids.T).max(axis=1)
        problems = [
            [*each.problems, *self._doubts(each.sample, further, distance)]
            for each, further, distance in zip(aligned, widened, distances, strict=True)
        ]
        return Queries(rows[:, self.selected], is_callable, distances, problems)

    def _doubts(self, sample: Sample, widened: float, distance: float) -> Iterator[str]:
        used, (low, high) = self.bins[self.selected], sample.mz_range
        if np.mean((used < low) | (used > high)) > _MOST_OUT_OF_RANGE:
            yield f"does not cover the model's m/z, {used[0]:.0f} to {used[-1]:.0f}"
        if math.isnan(widened) and not self.knows_absence:
            yield "has no peak at any m/z of the model, and gets no call"
        elif distance > self.distance_limit:
            yield "is unlike every class that the model knows, so do not trust its call"
        if widened > 0:
            yield f"matches the model only with {widened:g} Da more tolerance"

    def classify(self, queries: Queries) -> Integers:
        kind = self.recipe.training.model
        calls = classify(kind, self.arrays, queries.rows, len(self.class_names))
        return np.where(queries.is_callable, calls, NO_CALL)

    def as_arrays(self) -> Arrays:
        own: dict[str, Any] = {
            "reference_mz": self.reference.mz,
            "bins": self.bins,
            "selected": self.selected.astype(np.int64),
            "centroids": self.centroids,
            "distance_limit": np.array(self.distance_limit),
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
        likeness = arrays.pop("centroids"), float(arrays.pop("distance_limit"))
        return cls(recipe, class_names, reference, bins, selected, knows_absence, arrays, *likeness)


def unit_rows(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)
