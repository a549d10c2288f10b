"""One scan of mzML or mzXML. Its points stay packed until they are asked for."""

import base64
import zlib
from typing import NamedTuple

import numpy as np

from speclib.support.arrays import Floats
from speclib.support.errors import excerpt

ZLIB, UNPACKED = "zlib compression", "no compression"


class UnreadableScanError(Exception):
    """The message lacks its subject, as in "is packed with ..."."""


class Precursor(NamedTuple):
    mz: float | None = None
    charge: int | None = None
    collision_energy: float | None = None
    # The isolation window runs from `target_mz - lower_offset` to `target_mz + upper_offset`.
    target_mz: float | None = None
    lower_offset: float | None = None
    upper_offset: float | None = None


class Instrument(NamedTuple):
    """In the file's own words, such as "electrospray ionization" or "ESI"."""

    model: str | None = None
    ionization: str | None = None
    analyzer: str | None = None


class PackedArray(NamedTuple):
    text: str = ""
    # As numpy spells it. That of mzXML is a pair of numbers.
    dtype: str | None = None
    packing: str = UNPACKED

    def values(self, most: int) -> Floats:
        if not self.text:
            return np.empty(0)
        if self.packing not in (ZLIB, UNPACKED):
            advice = "convert it without, as ProteoWizard's msconvert does by default"
            raise UnreadableScanError(f"is packed with {excerpt(self.packing)}; {advice}")
        if self.dtype is None:
            raise UnreadableScanError("does not say what type of number it holds")
        most_bytes, inflater = most * np.dtype(self.dtype).itemsize, zlib.decompressobj()
        try:
            content = base64.b64decode(self.text)
            if self.packing == ZLIB:
                content = inflater.decompress(content, most_bytes + 1)
            if len(content) > most_bytes:
                message = f"has more than {most:,} points, the most that speclib reads"
                raise UnreadableScanError(message)
            if self.packing == ZLIB and not inflater.eof:
                raise zlib.error("it is cut off")
            with np.errstate(invalid="ignore"):
                return np.frombuffer(content, self.dtype).astype(np.float64)
        except (zlib.error, ValueError) as error:
            raise UnreadableScanError(f"has an array that cannot be decoded ({error})") from error


class Scan(NamedTuple):
    """None stands for what the file does not state."""

    line: int
    id: str | None
    title: str | None
    ms_level: int | None
    is_centroided: bool | None
    # "positive" or "negative".
    polarity: str | None
    minutes: float | None
    # In the order of the file. An MSn scan may list one for each stage.
    precursors: list[Precursor]
    instrument: Instrument
    # Stated values that are no number, or a time in an unknown unit, each by the name of its field.
    unreadable: dict[str, str]
    declared_points: str | None
    # m/z and intensity, or one array of pairs.
    arrays: list[PackedArray]
    # The id and the MS level of the scan that each precursor was isolated from.
    parents: tuple[str | None, ...] = ()
    parent_levels: tuple[float | None, ...] = ()
    # The m/z of the first stage, by Thermo's filter string.
    first_isolated: float | None = None

    def points(self, most: int) -> tuple[Floats, Floats]:
        """Decode m/z and intensity."""
        arrays = [array.values(most) for array in self.arrays]
        mz, intensity = arrays if len(arrays) == 2 else arrays[0].reshape(-1, 2).T.copy()
        declared = self.declared_points or str(len(mz))
        for values in (mz, intensity):
            if declared.strip().lstrip("0") != str(len(values)).lstrip("0"):
                raise UnreadableScanError(f"declares {declared} points but has {len(values)}")
        return mz, intensity
