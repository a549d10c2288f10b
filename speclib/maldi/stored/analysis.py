"""What can be asked of a stored MALDI-TOF set short of a model: a matrix, a selection, a plot."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from speclib.maldi.formats.profile import Spectrum
from speclib.maldi.models.model import Model
from speclib.maldi.options import Processing, names_of, tolerance
from speclib.maldi.processing import alignment
from speclib.maldi.processing.matrices import sparse_matrix
from speclib.maldi.processing.samples import Unusable, sample_of, shelf_for
from speclib.maldi.processing.steps import binned_peaks
from speclib.maldi.stored.sets import StoredSet
from speclib.support.errors import SettingsError, SpeclibError
from speclib.support.options import check_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MATRIX_OPTIONS = [*names_of(Processing), "normalize"]


def matrix(
    stored: StoredSet, average: str | None, sparse: bool, threads: int, options: Mapping[str, Any]
) -> pa.Table:
    recipe, column = stored.recipe(options, _MATRIX_OPTIONS), average and stored.column(average)
    with stored.samples([column], recipe.processing, threads, bool(column)) as (samples, labels):
        peaks = binned_peaks(samples, labels[column] if column else None, recipe.processing)
    bins, cells = sparse_matrix(peaks, recipe.matching.normalize)
    names = pa.array([each.name for each in peaks])
    if sparse:
        cells = cells.tocoo()
        columns = [names.take(cells.row), bins[cells.col], cells.data]
        return pa.table(columns, names=[column or "file", "mz", "intensity"])
    headings = [column or "file", *(f"mz_{mz:.4f}" for mz in bins)]
    return pa.table([names, *cells.T.toarray()], names=headings)


def select(
    stored: StoredSet,
    label: str,
    group: str | bool | None,
    average: str | None,
    threads: int,
    options: Mapping[str, Any],
) -> pa.Table:
    from speclib.maldi.features.selection import WITH_FOLDS
    from speclib.maldi.matrix_steps import DEFAULT_SELECTION, SELECTION_OPTIONS, selected_from

    given = {**options, "select": options.get("select") or DEFAULT_SELECTION}
    recipe = stored.recipe(given, [*_MATRIX_OPTIONS, *SELECTION_OPTIONS])
    label = stored.column(label)
    if recipe.selecting.select not in WITH_FOLDS and isinstance(group, str):
        raise SettingsError(
            f"{recipe.selecting.select} has no folds for --group to steer. To count replicates "
            "once, use --average."
        )
    group = stored.group_column(group, label) if recipe.selecting.select in WITH_FOLDS else None
    average = average and stored.column(average)
    with stored.labelled(label, group, average, recipe.processing, threads) as labelled:
        peaks = binned_peaks(labelled.samples, labelled.average_by, recipe.processing)
    bins, cells = sparse_matrix(peaks, recipe.matching.normalize)
    return selected_from(labelled.dataset(cells.toarray()), bins, recipe)


def spectrum_figure(
    stored: StoredSet,
    spectrum_no: int,
    model: Model | None,
    raw: bool,
    mz: Sequence[float],
    mz_limits: tuple[float | None, float | None],
    options: Mapping[str, Any],
) -> "Figure":
    """Draw a spectrum as a model sees it, or else processed alone and not aligned."""
    from speclib.maldi.plots import profile_figure

    check_number("spectrum_no", spectrum_no, -np.inf, whole=True)
    (spectrum,) = stored.raw([stored.position(spectrum_no)])
    mz_range = _shown_range(spectrum, *mz_limits)
    recipe = stored.recipe(options, [*names_of(Processing), "match_tolerance"])
    reference, marked = alignment.Reference(np.empty(0), None), np.array(mz, np.float64)
    if model is not None:
        if any(value is not None for value in options.values()):
            raise SettingsError("A model brings its own processing, so no other can be given.")
        recipe, reference = model.recipe, model.reference
        marked = np.union1d(marked, model.bins[model.selected])
    window = tolerance("match_tolerance", recipe.matching.match_tolerance)
    if raw:
        return profile_figure(spectrum, None, marked, window, mz_range)
    with shelf_for(recipe.processing, keep_profiles=True) as shelf:
        sample = sample_of(spectrum, recipe.processing, shelf)
        if isinstance(sample, Unusable):
            raise SpeclibError(f"{sample.message} --raw draws it as it is.")
        aligned = alignment.align_alone(sample, reference, recipe.processing)
        return profile_figure(aligned.profile(), aligned.peaks, marked, window, mz_range)


def _shown_range(
    spectrum: Spectrum, mz_min: float | None, mz_max: float | None
) -> tuple[float, float]:
    check_number("mz_min", mz_min, 0)
    check_number("mz_max", mz_max, 0)
    low = float(spectrum.mz[0]) if mz_min is None else mz_min
    high = float(spectrum.mz[-1]) if mz_max is None else mz_max
    if low >= high:
        raise SettingsError(f"--mz-min ({low:g}) must be below --mz-max ({high:g}).")
    return low, high
