"""Calling the class of raw spectra with one model, or with several combined."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import special

from speclib.maldi.formats.files import SKIPPED, Found, Origin
from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.models import fast_class
from speclib.maldi.models.metrics import NO_CALL
from speclib.maldi.models.model import Model
from speclib.maldi.models.predictors import probabilities
from speclib.maldi.options import Processing
from speclib.maldi.processing.reporting import warn_of_problems
from speclib.maldi.processing.samples import Sample, in_batches, sample_of, shelf_for
from speclib.support import feedback
from speclib.support.arrays import Floats, Integers
from speclib.support.errors import FormatError, SettingsError, shortlist

COMBINATIONS = {"fisher": "comb_fisher", "vote": "max_vote"}
FAST_COLUMNS = ("p_not_in_DB", "r_squared", "aic_margin")
_SPECTRA_A_TASK = 32


class Calls(NamedTuple):
    predicted: Integers
    # A column for each class, or else FAST_COLUMNS. NaN where there is no call.
    numbers: Floats


class Predictions(NamedTuple):
    names: list[str]
    origins: list[Origin]
    class_names: list[str]
    columns: list[str]
    by_method: dict[str, Calls]
    # By spectrum.
    problems: list[list[str]]

    def table(self) -> pa.Table:
        """Return a row for each spectrum and method, by spectrum."""
        methods, calls = list(self.by_method), list(self.by_method.values())
        predicted = np.column_stack([each.predicted for each in calls]).ravel()
        numbers = np.stack([each.numbers for each in calls], axis=1).reshape(len(predicted), -1)
        return pa.table(
            {
                "file": [name for name in self.names for _ in methods],
                "method": methods * len(self.names),
                "predicted": pa.array(self.class_names).take(
                    pa.array(predicted, mask=predicted == NO_CALL)
                ),
                **{
                    name: pa.array(each, from_pandas=True)
                    for name, each in zip(self.columns, numbers.T, strict=True)
                },
            }
        )


def check_combinable(models: Mapping[str, Model]) -> None:
    (first_name, first), *_ = models.items()
    for name, model in models.items():
        if model.recipe.training.model == "fast":
            raise SettingsError(f"The fast model {name!r} gives no probabilities to combine.")
        if name in COMBINATIONS.values():
            raise SettingsError(f"A model named {name!r} cannot be told from that combination.")
        if differing := sorted(set(model.class_names) ^ set(first.class_names)):
            raise SettingsError(
                f"{first_name!r} and {name!r} cannot be combined, since only one of them knows "
                f"{shortlist(differing)}."
            )


def predict(models: Mapping[str, Model], found: Iterable[Found], threads: int) -> Predictions:
    """Call every spectrum. One that cannot be read or processed keeps its row, with no call."""
    names, origins, failures = [], [], []

    def spectra() -> Iterable[Spectrum | None]:
        for each in found:
            if each.spectrum is None:
                feedback.warn(each.message)
            if each.problem != SKIPPED:
                names.append(each.name)
                origins.append(each.origin)
                failures.append(each.message)
                yield each.spectrum

    done = list(in_batches(partial(_call_batch, models), spectra(), _SPECTRA_A_TASK, threads))
    if not any(any(each.was_read) for each in done):
        raise FormatError("No spectrum could be read.")
    problems = [own for each in done for own in each.problems]
    # Each doubtful call is named, however many there are.
    warn_of_problems(names, problems, most_named=len(names))
    problems = [
        [failure] if failure and not own else own
        for own, failure in zip(problems, failures, strict=True)
    ]
    by_method = {
        name: Calls(*map(np.concatenate, zip(*(each.calls[name] for each in done), strict=True)))
        for name in models
    }
    if len(models) > 1:
        by_method |= combined(list(by_method.values()))
    first = next(iter(models.values()))
    columns = list(FAST_COLUMNS) if first.recipe.training.model == "fast" else first.class_names
    return Predictions(names, origins, first.class_names, columns, by_method, problems)


class _Batch(NamedTuple):
    calls: dict[str, Calls]
    problems: list[list[str]]
    was_read: list[bool]


def _call_batch(models: Mapping[str, Model], spectra: Sequence[Spectrum | None]) -> _Batch:
    problems: list[dict[str, None]] = [{} for _ in spectra]
    by_processing: dict[Processing, list[str]] = {}
    for name, model in models.items():
        by_processing.setdefault(model.recipe.processing, []).append(name)
    calls = {}
    for options, names in by_processing.items():
        with shelf_for(options) as shelf:
            samples = {}
            for at, raw in enumerate(spectra):
                result = None if raw is None else sample_of(raw, options, shelf)
                if isinstance(result, Sample):
                    samples[at] = result
                elif result is not None:
                    cause = result.message.removeprefix(f"{result.name}: ").removesuffix(".")
                    problems[at][f"gets no call ({cause})"] = None
            for name in names:
                calls[name] = _call(models[name], samples, problems)
    return _Batch(calls, list(map(list, problems)), [each is not None for each in spectra])


def _call(model: Model, samples: dict[int, Sample], problems: list[dict[str, None]]) -> Calls:
    rows, is_callable, _, met = model.queries(list(samples.values()))
    for at, own in zip(samples, met, strict=True):
        problems[at] |= dict.fromkeys(own)
    kind, class_count = model.recipe.training.model, len(model.class_names)
    if kind == "fast":
        own_calls = _by_regression(model, rows[is_callable])
    else:
        shares = probabilities(kind, model.arrays, rows[is_callable], class_count)
        own_calls = Calls(shares.argmax(axis=1), shares)
    count, called = len(problems), np.array(list(samples), np.int64)[is_callable]
    calls = Calls(np.full(count, NO_CALL), np.full((count, own_calls.numbers.shape[1]), np.nan))
    calls.predicted[called], calls.numbers[called] = own_calls
    for at in called[own_calls.predicted == NO_CALL]:
        problems[at]["fits no class, and gets no call"] = None
    return calls


def _by_regression(model: Model, rows: Floats) -> Calls:
    training, classes = model.arrays["rows"], model.arrays["row_classes"]
    aic, p, r_squared = fast_class.regress(rows, training, classes, len(model.class_names))
    best, lowest = aic.argmin(axis=1), np.sort(aic, axis=1)
    is_fitted = np.isfinite(lowest[:, 0])
    margin = lowest[:, 1] - np.where(is_fitted, lowest[:, 0], np.nan)
    fit = np.where(is_fitted, r_squared[np.arange(len(rows)), best], np.nan)
    return Calls(np.where(is_fitted, best, NO_CALL), np.column_stack((p.min(axis=1), fit, margin)))


def combined(calls: Sequence[Calls]) -> dict[str, Calls]:
    """Combine by Fisher's method and by vote. Ties go to the higher mean probability."""
    shares = np.stack([each.numbers for each in calls])
    is_called = ~np.isnan(shares.sum(axis=(0, 2)))
    with np.errstate(divide="ignore"):
        logs = np.log(shares).sum(axis=0)
    votes = np.mean([np.eye(shares.shape[2])[each.predicted] for each in calls], axis=0)

    def by(merit: Floats, numbers: Floats) -> Calls:
        is_best = merit == merit.max(axis=1, keepdims=True)
        winners = np.where(is_best, shares.mean(axis=0), -1).argmax(axis=1)
        return Calls(
            np.where(is_called, winners, NO_CALL), np.where(is_called[:, None], numbers, np.nan)
        )

    fisher = by(logs, special.chdtrc(2 * len(calls), np.maximum(-2 * logs, 0)))
    return {COMBINATIONS["fisher"]: fisher, COMBINATIONS["vote"]: by(votes, votes)}
