"""A MALDI-TOF model as a table of plain arrays. Nothing stored is ever executed."""

import json

import numpy as np
import pyarrow as pa

from speclib.maldi.models.model import Model
from speclib.maldi.models.predictors import Arrays
from speclib.maldi.options import recipe_from
from speclib.maldi.stored.items import MODELS, read, summary_of
from speclib.storage.folder import Snapshot
from speclib.support.errors import SettingsError, StoreError
from speclib_schema import maldi as schemas


def array_table(arrays: Arrays) -> pa.Table:
    rows = []
    for name, array in arrays.items():
        column = {"f": "numbers", "i": "integers", "U": "text"}[array.dtype.kind]
        values = str(array) if column == "text" else array.ravel()
        rows.append({"name": name, "shape": array.shape, column: values})
    return pa.Table.from_pylist(rows, schemas.MODEL_ARRAYS)


def arrays_in(table: pa.Table) -> Arrays:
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
        recipe = recipe_from({}, inherited=json.loads(summary["settings"]))
        return Model.from_arrays(recipe, summary["classes"], arrays_in(table))
    except (SettingsError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(f"The model {name!r} is damaged ({error}). Train it again.") from error
