"""Bruker flex: intensities in `fid`, and the calibration of the time axis in `acqu`."""

import math
import re

import numpy as np

from speclib.files import limits
from speclib.files.sources import Source
from speclib.files.text import TextLines
from speclib.support import feedback
from speclib.support.arrays import Floats
from speclib.support.errors import FormatError, excerpt

_KEY = re.compile(r"##\$?([^=]+)=(.*)")
_COEFFICIENTS = re.compile(r"V1\.0VectorDouble\s+([0-9]{1,2})\s(.*)")


class _Parameters:
    def __init__(self, acqu: Source) -> None:
        self.name = acqu.name
        self._lines: dict[str, int] = {}
        self._values: dict[str, list[str]] = {}
        key = None
        with acqu.open() as stream:
            text = TextLines(stream, acqu.name).whole("the file", limits.LINE_BYTES)
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if match := _KEY.fullmatch(line):
                key = match[1].strip()
                self._lines[key], self._values[key] = number, [match[2]]
            elif key is not None and not line.startswith("$$"):
                self._values[key].append(line)

    def text(self, key: str) -> str:
        return " ".join(self._values.get(key, ())).strip("<> \t")

    def place(self, key: str) -> str:
        return f"{self.name}:{self._lines[key]}"

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self._values:
            if default is None:
                raise FormatError(f"{self.name}: has no line ##${key}=, so m/z is unknown.")
            return default
        return self.parse(key, self.text(key))

    def positive(self, key: str) -> float:
        if (value := self.number(key)) <= 0:
            raise self.error(key, f"{key} must be positive, but is {value:g}")
        return value

    def parse(self, key: str, text: str) -> float:
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in text:
            raise self.error(key, f"{excerpt(text)} in {key} is not a number")
        return value

    def error(self, key: str, cause: str) -> FormatError:
        return FormatError(f"{self.place(key)}: {cause}.")


def read_flex(fid: Source, acqu: Source) -> tuple[Floats, Floats]:
    parameters = _Parameters(acqu)
    _refuse_other_calibrations(parameters)
    declared = int(parameters.positive("TD"))
    if declared > (most := limits.PROFILE_POINTS):
        raise limits.LimitError.of(parameters.place("TD"), "the spectrum", most, "points")
    if (byte_order := parameters.number("BYTORDA", 0)) not in (0, 1):
        raise parameters.error("BYTORDA", f"BYTORDA must be 0 or 1, but is {byte_order:g}")
    # Any bytes may start a fid, also those that mark gzip.
    with fid.open(unpack=False) as stream:
        data = stream.read(4 * declared)
    points = len(data) // 4
    if 0 < points < declared:
        feedback.warn(f"{fid.name}: holds {points:,} of the {declared:,} points that acqu states.")
    counts = np.frombuffer(data, ">i4" if byte_order else "<i4", points)
    with np.errstate(all="ignore"):
        mz = _corrected(_mz_axis(parameters, points), parameters)
    if not np.isfinite(mz).all():
        raise parameters.error("ML3", "the calibration gives no m/z for part of the spectrum")
    kept = mz >= 0
    # Where the correction ends, the axis jumps and may step back.
    order = np.argsort(mz[kept], kind="stable")
    return mz[kept][order], np.maximum(counts, 0).astype(np.float64)[kept][order]


def _refuse_other_calibrations(parameters: _Parameters) -> None:
    advice = "which speclib cannot calibrate. Export it as mzML or text"
    if "V1.0CTOF2CalibrationConstants" in parameters.text("NTBCal"):
        raise parameters.error("NTBCal", f"the spectrum has CTOF2 constants, {advice}")
    # All three are 0 in a plain TOF spectrum.
    for key in ("SPType", "Lift1", "TLift"):
        if parameters.number(key, 0) != 0:
            raise parameters.error(key, f"{key} marks a LIFT or PSD spectrum, {advice}")


def _mz_axis(parameters: _Parameters, points: int) -> Floats:
    """Solve ML3·u² + β·u + ML2 = t for u = √(m/z), in a form that also holds for ML3 = 0."""
    times = parameters.number("DELAY") + np.arange(points) * parameters.positive("DW")
    flight = times - parameters.number("ML2")
    beta = math.sqrt(1e12 / parameters.positive("ML1"))
    discriminant = beta * beta + 4 * parameters.number("ML3") * flight
    root: Floats = 2 * flight / (beta + np.sqrt(discriminant))
    # Points recorded before the ions left have no m/z. They get a negative one, to be dropped.
    return root * np.abs(root)


def _corrected(mz: Floats, parameters: _Parameters) -> Floats:
    """Apply the high-precision calibration, a polynomial that holds within a range of m/z."""
    if parameters.text("HPClUse").lower() not in ("yes", "1"):
        return mz
    order, low, high = (parameters.number(key, 0) for key in ("HPClOrd", "HPClBLo", "HPClBHi"))
    if min(order, low, high) <= 0:
        return mz
    match = _COEFFICIENTS.search(parameters.text("HPCStr"))
    words = match[2].split()[: int(match[1])] if match else []
    if not match or not words or len(words) != int(match[1]):
        raise parameters.error("HPClUse", "HPCStr lacks the high-precision coefficients")
    coefficients = [parameters.parse("HPCStr", word) for word in words]
    feedback.notice("Bruker's high-precision calibration is undocumented, and is approximated.")
    shift = np.polynomial.polynomial.polyval(mz, coefficients)
    return np.where((mz >= low) & (mz <= high), mz - shift, mz)
