"""Turning label columns into classes, groups and averages, with the checks that they need."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from speclib.maldi.models.dataset import Dataset
from speclib.maldi.processing.alignment import members_by_label
from speclib.maldi.processing.samples import Sample
from speclib.support import feedback
from speclib.support.arrays import Floats, Integers
from speclib.support.errors import SettingsError, SpeclibError, counted, shortlist

# The other columns of a table of predictions.
_RESERVED = ("file", "method", "predicted", "actual")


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
            first = [each[0] for each in members_by_label(self.average_by).values()]
        return Dataset(rows, self.classes[first], self.groups[first], len(self.class_names))


def numbered(labels: Sequence[Any]) -> tuple[list[Any], Integers]:
    names = sorted(set(labels))
    numbers = {name: at for at, name in enumerate(names)}
    return names, np.array([numbers[label] for label in labels], np.int64)


def labelled_samples(
    samples: list[Sample], labels: list[str], groups: list[str] | None, average_by: list[str] | None
) -> Labelled:
    class_names, classes = numbered(labels)
    if len(class_names) < 2:
        raise SpeclibError(
            f"Every spectrum is labelled {class_names[0]!r}. Two classes are needed."
        )
    for name in set(class_names) & set(_RESERVED):
        raise SpeclibError(f"A class cannot be called {name!r}, like a column of the predictions.")
    spellings = members_by_label([name.casefold() for name in class_names])
    for alike in (each for each in spellings.values() if len(each) > 1):
        listed = " and ".join(repr(class_names[at]) for at in alike)
        feedback.warn(f"{listed} differ only in letter case, and count as different classes.")
    numbers = np.arange(len(samples)) if groups is None else numbered(groups)[1]
    for label, members in members_by_label(average_by or []).items():
        for what, values in (("classes", classes), ("groups", numbers)):
            if np.ptp(values[members]) > 0 and (what == "classes" or groups is not None):
                raise SettingsError(
                    f"--average would mix {what}: the spectra labelled {label!r} are of several."
                )
    if groups is None and average_by is not None:
        numbers = numbered(average_by)[1]
    return Labelled(samples, class_names, classes, numbers, average_by)


def warn_of_lone_groups(labelled: Labelled, group: str | None) -> None:
    lone = [
        name
        for at, name in enumerate(labelled.class_names)
        if np.ptp(labelled.groups[labelled.classes == at]) == 0
    ]
    if lone:
        unit = f"group in {group!r}" if group else "spectrum"
        classes = counted(len(lone), "class", "classes")
        feedback.warn(
            f"Only a single {unit} for {classes}: {shortlist(lone)}. "
            "Held out, such a class is unknown to the model, so its spectra count as wrong."
        )
