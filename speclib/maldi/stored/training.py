"""Training a MALDI-TOF model into the store."""

import importlib.metadata
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow as pa

from speclib.maldi.features.selection import choice_table
from speclib.maldi.models import validation
from speclib.maldi.models.labelling import Labelled, warn_of_lone_groups
from speclib.maldi.models.metrics import NO_CALL
from speclib.maldi.stored.items import MODELS, new_summary, owned_by
from speclib.maldi.stored.models import array_table
from speclib.maldi.stored.scores import score_summary
from speclib.maldi.stored.sets import StoredSet
from speclib.storage.folder import Folder
from speclib_schema import maldi as schemas


class TrainingRequest(NamedTuple):
    name: str
    replace: bool
    label: str
    group: str | bool | None
    average: str | None
    threads: int


def train(
    folder: Folder, set_name: str, request: TrainingRequest, options: Mapping[str, Any]
) -> pa.Table:
    snapshot, name = folder.snapshot(), request.name
    stored = StoredSet(snapshot, set_name)
    recipe, label = stored.recipe(options), stored.column(request.label)
    MODELS.check_free(snapshot.catalog, name, request.replace)
    group = stored.group_column(request.group, label)
    average = request.average and stored.column(request.average)
    with stored.labelled(label, group, average, recipe.processing, request.threads) as labelled:
        warn_of_lone_groups(labelled, group or average)
        learned, folds, scores = validation.train(labelled, recipe, request.threads)

    score_columns = [pa.array(each, from_pandas=True) for each in zip(*scores, strict=True)]
    score_table = owned_by(name, score_columns, schemas.MODEL_SCORES)
    result = score_summary(score_table)
    means = {row["metric"]: row["mean"] for row in result.to_pylist()}
    model = learned.model
    tables = {
        "summary": new_summary(
            MODELS,
            "trained_at",
            name=name,
            kind=recipe.training.model,
            set_name=set_name,
            label=label,
            group_column=group,
            average_column=average,
            spectra=len(labelled.samples),
            selected_mz=int(model.selected.sum()),
            accuracy=means["accuracy"],
            kappa=means["kappa"],
            classes=model.class_names,
            parameters=json.dumps(learned.parameters),
            settings=json.dumps(recipe.as_dict()),
            notes=[*learned.choice.notes, *learned.warnings],
            model_format=schemas.MODEL_FORMAT,
            trained_with=_library_versions(recipe.training.model),
        ),
        "mz": owned_by(name, choice_table(model.bins, learned.choice).columns, schemas.MODEL_MZ),
        "scores": score_table,
        "held_out": _held_out_table(name, labelled, folds),
        "arrays": array_table(model.as_arrays()),
    }
    with MODELS.saving(folder, name, request.replace) as (transaction, files):
        files |= {role: transaction.write_table(table) for role, table in tables.items()}
    return result


def _library_versions(kind: str) -> dict[str, str]:
    versions = {name: importlib.metadata.version(name) for name in ("numpy", "scikit-learn")}
    if kind == "xgb":
        versions["xgboost"] = importlib.import_module("xgboost").__version__
    return versions


def _held_out_table(name: str, labelled: Labelled, folds: list[validation.Fold]) -> pa.Table:
    rows = [
        {
            "model": name,
            "repeat": fold.repeat,
            "fold": fold.number,
            "file": labelled.samples[at].name,
            "actual": labelled.class_names[labelled.classes[at]],
            "predicted": None if call == NO_CALL else labelled.class_names[call],
        }
        for fold in folds
        for at, call in zip(fold.held_out, fold.predicted, strict=True)
    ]
    return pa.Table.from_pylist(rows, schemas.MODEL_HELD_OUT)
