"""The precursor's mass error: picking the wrong isotope peak, and calibration."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from speclib.psm.masses import ISOTOPE_SPACING
from speclib.psm.rows import Rows
from speclib.support.errors import SpeclibError

_ISOTOPE_SPACING = f"{ISOTOPE_SPACING}e0"
ISOTOPE_STEPS = f"round((experimental_mz - calculated_mz) * charge / {_ISOTOPE_SPACING})"
_SHIFT = f"{ISOTOPE_STEPS} * {_ISOTOPE_SPACING} / nullif(charge, 0)"
CORRECTED_PPM = f"1e6 * (experimental_mz - {_SHIFT} - calculated_mz) / nullif(calculated_mz, 0)"
_PPM = "1e6 * (experimental_mz - calculated_mz) / nullif(calculated_mz, 0)"
# The kernel's standard deviation is 1 ppm. At 6 of them it has fallen to 2e-8.
_STEPS_PER_PPM = 64
_KERNEL_REACH = 6 * _STEPS_PER_PPM


def with_ppm(rows: Rows) -> Rows:
    if not (rows.has("experimental_mz") and rows.has("calculated_mz")):
        return rows
    return rows.with_columns({"ppm_error": _PPM})


def _require_errors(rows: Rows) -> None:
    rows.require("experimental_mz", "calculated_mz")
    total, known = rows.values("count(*), count(ppm_error)")
    if total and not known:
        raise SpeclibError("No row has both experimental_mz and calculated_mz.")


def _with_mz(rows: Rows, corrected: str) -> Rows:
    # Where the correction is undefined, the measured value stays.
    sql = f"CASE WHEN isfinite(ppm_error) THEN {corrected} END"
    return with_ppm(rows.with_columns({"experimental_mz": f"coalesce({sql}, experimental_mz)"}))


def correct_isotopes(rows: Rows) -> Rows:
    _require_errors(rows)
    rows.require("charge")
    return _with_mz(rows, f"experimental_mz - {_SHIFT}")


def offsets(rows: Rows, per_file: bool) -> pa.Table:
    """Return the most common error of all rows, or of each spectrum file."""
    _require_errors(rows)
    return modes(rows, per_file)


def modes(rows: Rows, per_file: bool) -> pa.Table:
    groups = rows.query(
        f"""SELECT file, list(step ORDER BY step) AS steps, list(n ORDER BY step) AS counts
        FROM (
            SELECT {"spectrum_file" if per_file else "NULL::VARCHAR"} AS file,
                round(ppm_error * {_STEPS_PER_PPM})::BIGINT AS step, count(*) AS n
            FROM {rows.source} WHERE abs(ppm_error) < 1e12 GROUP BY 1, 2)
        GROUP BY file ORDER BY file"""
    )
    peaks = [
        densest(steps.values.to_numpy(), counts.values.to_numpy()) / _STEPS_PER_PPM
        for steps, counts in zip(groups["steps"], groups["counts"], strict=True)
    ]
    table = pa.table({"spectrum_file": groups["file"], "offset_ppm": pa.array(peaks, pa.float64())})
    return table if per_file else table.drop_columns("spectrum_file")


def densest(steps: NDArray[np.int64], counts: NDArray[np.int64]) -> int:
    """Return the step at which the Gaussian density of a sparse, sorted histogram peaks."""
    kernel = np.exp(-0.5 * (np.arange(-_KERNEL_REACH, _KERNEL_REACH + 1) / _STEPS_PER_PPM) ** 2)
    # Errors can span a million ppm. Gaps that the kernel cannot bridge are closed up.
    places = np.cumsum(np.minimum(np.diff(steps, prepend=steps[0]), len(kernel)))
    histogram = np.zeros(places[-1] + 1)
    histogram[places] = counts
    peak = int(np.convolve(histogram, kernel)[_KERNEL_REACH:-_KERNEL_REACH].argmax())
    nearest = np.abs(places - peak).argmin()
    return int(steps[nearest] + peak - places[nearest])


def recalibrate(rows: Rows, found: pa.Table) -> Rows:
    """Take away the offsets that `offsets` found."""
    if not len(found):
        return rows
    if "spectrum_file" in found.column_names:
        name = f"offset_{len(rows.lookups)}_of_file"
        lookup = found.rename_columns({"offset_ppm": name})
        joined = rows.joined(lookup, ["spectrum_file"], keep_all=True)
        return _shifted(joined, name).without(name)
    return _shifted(rows, f"{found['offset_ppm'][0].as_py():.17e}")


def _shifted(rows: Rows, offset: str) -> Rows:
    return _with_mz(rows, f"calculated_mz * (1 + (ppm_error - ({offset})) / 1e6)")
