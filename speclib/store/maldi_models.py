"""Training a MALDI-TOF model into the store, and loading it. Nothing stored is ever executed."""

import importlib.metadata
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from speclib.errors import SettingsError, StoreError
from speclib.maldi import validation
from speclib.maldi.labelling import labelled_samples, warn_of_lone_groups
from speclib.maldi.metrics import NO_CALL
from speclib.maldi.model import Labelled, Model
from speclib.maldi.options import recipe_from
from speclib.maldi.predictors import Arrays
from speclib.maldi.selection import choice_table
from speclib.store.folder import Folder, Snapshot
from speclib.store.maldi_items import MODELS, new_summary, owned_by, read, summary_of
from speclib.store.maldi_scores import score_summary
from speclib.store.maldi_sets import StoredSet
from speclib_schema import maldi as schemas


class Request(NamedTuple):
    name: str
    replace: bool
    label: str
    group: str | bool | None
    average: str | None
    threads: int


def train(folder: Folder, set_name: str, request: Request, options: Mapping[str, Any]) -> pa.Table:
    snapshot, name = folder.snapshot(), request.name
    stored = StoredSet(snapshot, set_name)
    recipe, label = stored.recipe(options), stored.column(request.label)
    MODELS.check_free(snapshot.catalog, name, request.replace)
    group = stored.group_column(request.group, label)
    average = request.average and stored.column(request.average)
    with stored.samples(
        [label, group, average], recipe.processing, request.threads, bool(average)
    ) as (samples, labels):
        labelled = labelled_samples(
            samples, labels[label], labels.get(group or ""), labels.get(average or "")
        )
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
            spectra=len(samples),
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
        "arrays": _array_table(model.as_arrays()),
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


def _array_table(arrays: Arrays) -> pa.Table:
    rows = []
    for name, array in arrays.items():
        column = {"f": "numbers", "i": "integers", "U": "text"}[array.dtype.kind]
        values = str(array) if column == "text" else array.ravel()
        rows.append({"name": name, "shape": array.shape, column: values})
    return pa.Table.from_pylist(rows, schemas.MODEL_ARRAYS)


def _arrays_in(table: pa.Table) -> Arrays:
    arrays = {}
    for at, name in enumerate(table["name"].to_pylist()):
        if table["text"][at].is_valid:
            arrays[name] = np.array(table["text"][at].as_py())
        else:
            cell = table["numbers" if table["numbers"][at].is_valid else "integers"][at]
            arrays[name] = cell.values.to_numpy().reshape(table["shape"][at].as_py())
    return arrays


def load(snapshot: Snapshot, name: str) -> Model:
    summary = summary_of(snapshot, MODELS, name)
    if summary["model_format"] > schemas.MODEL_FORMAT:
        raise StoreError(
            f"The model {name!r} was trained by speclib {summary['speclib_version']}, in a newer "
            "format. Upgrade speclib."
        )
    table = read(snapshot, MODELS, name, "arrays")
    try:
        recipe = recipe_from(json.loads(summary["settings"]))
        return Model.from_arrays(recipe, summary["classes"], _arrays_in(table))
    except (SettingsError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(f"The model {name!r} is damaged ({error}). Train it again.") from error
