"""The MALDI-TOF face of a store. Each method imports only what it needs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from speclib.files.sources import PathLike, Paths
from speclib.maldi.extra import require_extra
from speclib.maldi.options import Processing, names_of, recipe_from
from speclib.maldi.stored import items
from speclib.maldi.stored import scores as maldi_scores
from speclib.maldi.stored.items import MODELS, PREDICTIONS, SETS
from speclib.storage.catalog import check_text
from speclib.storage.folder import Folder
from speclib.support.options import check_flags, names_in, thread_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Maldi:
    """Labelled sets, models and saved predictions. docs/maldi.md lists the options."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def import_set(
        self,
        paths: Paths,
        name: str,
        *,
        labels: PathLike,
        replace: bool = False,
        strict: bool = False,
        description: str | None = None,
        threads: int | None = None,
        **options: Any,
    ) -> pa.Table:
        """Import raw spectra and their labels, and return the set's row of `sets`."""
        check_flags(replace=replace, strict=strict)
        require_extra()
        from speclib.maldi.stored.importing import ImportRequest, import_set

        check_text("--description", description)
        processing = recipe_from(options, names_of(Processing)).processing
        request = ImportRequest(
            name, replace, strict, description, processing, thread_count(threads)
        )
        return import_set(self._folder, paths, labels, request)

    def matrix(
        self,
        set_name: str,
        *,
        average: str | None = None,
        sparse: bool = False,
        threads: int | None = None,
        **options: Any,
    ) -> pa.Table:
        """Return the intensity matrix: a column a bin, or with `sparse` a row a peak."""
        check_flags(sparse=sparse)
        require_extra()
        from speclib.maldi.stored.analysis import matrix
        from speclib.maldi.stored.sets import StoredSet

        stored = StoredSet(self._folder.snapshot(), set_name)
        return matrix(stored, average, sparse, thread_count(threads), options)

    def select(
        self,
        set_name: str,
        *,
        label: str,
        group: str | bool | None = None,
        average: str | None = None,
        threads: int | None = None,
        **options: Any,
    ) -> pa.Table:
        """List every m/z of a set, best first, with whether it is `selected` and the evidence."""
        require_extra()
        from speclib.maldi.stored.analysis import select
        from speclib.maldi.stored.sets import StoredSet

        stored = StoredSet(self._folder.snapshot(), set_name)
        return select(stored, label, group, average, thread_count(threads), options)

    def train(
        self,
        set_name: str,
        name: str,
        *,
        label: str,
        group: str | bool | None = None,
        average: str | None = None,
        replace: bool = False,
        threads: int | None = None,
        **options: Any,
    ) -> pa.Table:
        """Train and store a model, and return its out-of-fold scores. `group=False` ungroups."""
        check_flags(replace=replace)
        require_extra()
        from speclib.maldi.stored.training import TrainingRequest, train

        request = TrainingRequest(name, replace, label, group, average, thread_count(threads))
        return train(self._folder, set_name, request, options)

    def predict(
        self,
        models: str | Sequence[str],
        paths: Paths,
        *,
        combine: str | None = None,
        labels: PathLike | None = None,
        save: str | None = None,
        replace: bool = False,
        threads: int | None = None,
    ) -> pa.Table:
        """Call the class of raw spectra, with each model and, if there are several, combined."""
        check_flags(replace=replace)
        require_extra()
        from speclib.maldi.stored.predictions import PredictionRequest, predict

        request = PredictionRequest(
            names_in(models), combine, labels, save, replace, thread_count(threads)
        )
        return predict(self._folder, paths, request)

    def sets(self) -> pa.Table:
        """List the sets."""
        return items.summaries(self._folder.snapshot(), SETS)

    def models(self) -> pa.Table:
        """List the models."""
        return items.summaries(self._folder.snapshot(), MODELS)

    def predictions(self) -> pa.Table:
        """List the saved predictions."""
        return items.summaries(self._folder.snapshot(), PREDICTIONS)

    def spectra(self, set_name: str) -> pa.Table:
        """List a set's spectra with their labels."""
        spectra = items.read(self._folder.snapshot(), SETS, set_name, "spectra")
        return spectra.drop_columns("set_name")

    def scores(self, model: str) -> pa.Table:
        """Return a model's out-of-fold scores, as `train` returned them."""
        return maldi_scores.score_summary(self._of_model(model, "scores"))

    def confusion(self, model: str) -> pa.Table:
        """Return a model's out-of-fold confusion matrix, summed over the repeats."""
        from speclib.maldi.models.metrics import confusion_matrix

        held_out = self._of_model(model, "held_out")
        return confusion_matrix(held_out["actual"], held_out["predicted"])

    def calls(self, prediction: str) -> pa.Table:
        """Return a saved prediction, as `predict` returned it."""
        return items.saved_calls(self._folder.snapshot(), prediction)

    def plot_spectrum(
        self,
        set_name: str,
        spectrum_no: int,
        *,
        model: str | None = None,
        raw: bool = False,
        mz: Sequence[float] = (),
        mz_min: float | None = None,
        mz_max: float | None = None,
        **options: Any,
    ) -> "Figure":
        """Draw a processed spectrum with its peaks, and mark `mz` and those that `model` uses."""
        check_flags(raw=raw)
        require_extra()
        from speclib.maldi.stored.analysis import spectrum_figure
        from speclib.maldi.stored.models import load
        from speclib.maldi.stored.sets import StoredSet

        snapshot = self._folder.snapshot()
        stored = StoredSet(snapshot, set_name)
        loaded = None if model is None else load(snapshot, model)
        return spectrum_figure(stored, spectrum_no, loaded, raw, mz, (mz_min, mz_max), options)

    def plot_scores(self, model: str) -> "Figure":
        """Draw the scores of a model's held-out folds."""
        from speclib.maldi.plots import scores_figure

        by_metric = maldi_scores.by_metric(self._of_model(model, "scores"), pooled=False)
        return scores_figure(f"Cross-validation of {model}", by_metric)

    def plot_confusion(self, model: str) -> "Figure":
        """Draw a model's out-of-fold confusion matrix."""
        from speclib.maldi.plots import confusion_figure

        return confusion_figure(f"Out-of-fold calls of {model}", self.confusion(model))

    def remove_set(self, set_name: str) -> None:
        """Remove a set. Models that were trained on it still work."""
        SETS.remove(self._folder, set_name)

    def remove_model(self, model: str) -> None:
        """Remove a model. Predictions that were saved from it stay."""
        MODELS.remove(self._folder, model)

    def remove_prediction(self, prediction: str) -> None:
        """Remove a saved prediction."""
        PREDICTIONS.remove(self._folder, prediction)

    def _of_model(self, model: str, role: str) -> pa.Table:
        return items.read(self._folder.snapshot(), MODELS, model, role)
