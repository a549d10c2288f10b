"""Predicting with stored MALDI-TOF models, and saving the calls."""

from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from speclib.files.sources import PathLike, Paths
from speclib.maldi.formats.files import reading
from speclib.maldi.formats.labels import Labels, column_named, read_labels, rows_for
from speclib.maldi.models import prediction
from speclib.maldi.stored import models as maldi_models
from speclib.maldi.stored.items import MODELS, PREDICTIONS, new_summary, summary_of
from speclib.storage.folder import Folder
from speclib.support import feedback
from speclib.support.errors import SettingsError, shortlist
from speclib.support.options import check_choice
from speclib_schema.maldi import PREDICTION_CALLS


class PredictionRequest(NamedTuple):
    models: list[str]
    combine: str | None
    labels: PathLike | None
    save: str | None
    replace: bool
    threads: int


def predict(folder: Folder, paths: Paths, request: PredictionRequest) -> pa.Table:
    snapshot = folder.snapshot()
    check_choice("combine", request.combine, prediction.COMBINATIONS)
    if len(request.models) < (2 if request.combine else 1):
        raise SettingsError("Name a model, and for --combine at least one more with --with.")
    if request.save is not None:
        PREDICTIONS.check_free(snapshot.catalog, request.save, request.replace)
    elif request.replace:
        raise SettingsError("--replace goes with --save.")
    models = {name: maldi_models.load(snapshot, name) for name in request.models}
    summaries = [summary_of(snapshot, MODELS, name) for name in models]
    if len(models) > 1:
        prediction.check_combinable(models)
    labels = None if request.labels is None else read_labels(request.labels)
    column = labels and column_named(summaries[0]["label"], labels.columns, labels.name)
    with reading(paths, request.threads, ignored=request.labels) as found:
        made = prediction.predict(models, found, request.threads)
    if summaries[0]["kind"] == "fast":
        feedback.notice("p_not_in_DB is no test of novelty: it is tiny for unknown species too.")

    calls = made.table()
    if labels and column:
        actual = [each for each in _actual(labels, column, made) for _ in made.by_method]
        calls = calls.add_column(3, "actual", pa.array(actual, pa.string()))
    if request.combine:
        calls = calls.filter(pc.field("method") == prediction.COMBINATIONS[request.combine])
    shown = calls if len(models) > 1 and not request.combine else calls.drop_columns("method")
    if request.save is not None:
        summary = new_summary(
            PREDICTIONS,
            "saved_at",
            name=request.save,
            models=request.models,
            spectra=len(made.names),
            columns=shown.column_names,
            models_trained_at=[each["trained_at"] for each in summaries],
        )
        with PREDICTIONS.saving(folder, request.save, request.replace) as (transaction, files):
            files["summary"] = transaction.write_table(summary)
            files["calls"] = transaction.write_table(_stored_calls(request.save, calls, made))
    return shown


def _actual(labels: Labels, column: str, made: prediction.Predictions) -> list[str | None]:
    actual = [row.labels.get(column) if row else None for row in rows_for(labels, made.origins)]
    if lacking := [name for name, each in zip(made.names, actual, strict=True) if each is None]:
        feedback.warn(f"{labels.name} has no {column!r} for {shortlist(lacking)}.")
    return actual


def _stored_calls(name: str, calls: pa.Table, made: prediction.Predictions) -> pa.Table:
    rows, methods = calls.to_pylist(), len(calls) // len(made.names)
    for at, row in enumerate(rows):
        scores = {column: row.pop(column) for column in made.columns}
        row |= {"prediction": name, "scores": scores, "warnings": made.problems[at // methods]}
    return pa.Table.from_pylist(rows, PREDICTION_CALLS)
