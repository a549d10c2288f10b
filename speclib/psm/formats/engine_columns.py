"""Working out standard columns from what an engine's table has in their place."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.psm import marks, masses
from speclib.psm.formats import columns
from speclib.psm.formats.engines import Engine
from speclib.psm.peptides import parse_peptide
from speclib.support import feedback
from speclib.support.arrays import Floats
from speclib.support.errors import excerpt

TEXT_SOURCES = ("more_proteins", "flanks", "listed_mods", "title", "beside_run")
_CHARGE_FLAG = re.compile(r"(?i)(?:charge_?|z=)(\d{1,2})")
# Peptides that are enough to tell neutral masses from MH+.
_SAMPLED = 500


class EngineColumns:
    """`sources` gives the place of each source that engines.py describes."""

    def __init__(self, engine: Engine, headers: Sequence[str], sources: Mapping[str, int]) -> None:
        self._headers, self._sources = headers, sources
        flags = map(_CHARGE_FLAG.fullmatch, headers if engine.is_pin else [])
        self._charge_flags = {at: int(flag[1]) for at, flag in enumerate(flags) if flag}
        self._added_protons: int | None = None
        self._has_warned = False

    def text(self, source: str, arrays: Sequence[pa.Array]) -> pa.Array | None:
        if source not in self._sources:
            return None
        return columns.blank_to_null(arrays[self._sources[source]].cast(pa.string()))

    def measurements(
        self, given: Mapping[str, pa.Array], arrays: Sequence[pa.Array], place: columns.Place
    ) -> dict[str, pa.Array]:
        """Return the charge, m/z values and time that follow from the sources."""
        found = {
            source: self._numbers(at, arrays, place)
            for source, at in self._sources.items()
            if source not in TEXT_SOURCES
        }
        for name in ("charge", "experimental_mz", "calculated_mz"):
            if name in given:
                found[name] = given[name].cast(pa.float64()).to_numpy(zero_copy_only=False)
        made = {}
        if "charge" not in given and self._charge_flags:
            found["charge"] = np.full(len(arrays[0]), np.nan)
            for at, charge in self._charge_flags.items():
                found["charge"][self._numbers(at, arrays, place) == 1] = charge
            made["charge"] = pa.array(found["charge"], from_pandas=True).cast(pa.int32())
        self._neutralise(found, given["peptide"] if "peptide" in given else given["sequence"])
        with np.errstate(all="ignore"):
            for name, values in _derived(found).items():
                numbers = pa.array(np.where(np.isfinite(values), values, np.nan))
                made[name] = columns.measurements(numbers, name, name, place)
        return made

    def _numbers(self, at: int, arrays: Sequence[pa.Array], place: columns.Place) -> Floats:
        texts = arrays[at].cast(pa.string())
        numbers = columns.typed(texts, "rt_seconds", self._headers[at], place)
        return np.asarray(numbers.to_numpy(zero_copy_only=False), np.float64)

    def _neutralise(self, found: dict[str, Floats], peptides: pa.Array) -> None:
        """PIN files do not say whether their masses are neutral, but their peptides show it."""
        if "pin_calculated" in found and "pin_experimental" in found:
            if self._added_protons is None:
                self._added_protons = _added_protons(peptides, found["pin_calculated"])
            if self._added_protons is not None:
                extra = self._added_protons * masses.PROTON
                found["experimental_mass"] = found["pin_experimental"] - extra
                found["calculated_mass"] = found["pin_calculated"] - extra

    def listed_modifications(
        self, texts: pa.Array, sequences: pa.Array, place: columns.Place
    ) -> pa.Array:
        lengths = pc.utf8_length(sequences).cast(pa.string())
        keys = pc.binary_join_element_wise(lengths, texts, " ").dictionary_encode()
        found = []
        for number, key in enumerate(keys.dictionary.to_pylist()):
            length, _, text = key.partition(" ")
            entries = marks.from_list(text, int(length))
            found.append(marks.joined(entries))
            unknown = [label for label, at in entries if at == "?"]
            if unknown and not self._has_warned:
                self._has_warned = True
                feedback.warn(
                    f"{place(pc.index(keys.indices, number).as_py())}: {excerpt(unknown[0])} is no "
                    "modification such as 3_V_15.9949 or 3M(15.9949), so it is kept as a label "
                    "with no location."
                )
        return pa.array(found, pa.string()).take(keys.indices)


def _derived(found: Mapping[str, Floats]) -> dict[str, Floats]:
    made = {"rt_seconds": 60 * found["minutes"]} if "minutes" in found else {}
    if "ppm" in found and "calculated_mz" in found:
        made["experimental_mz"] = found["calculated_mz"] * (1 + found["ppm"] / 1e6)
    if "charge" not in found:
        return made
    charge = found["charge"]
    for side in ("experimental", "calculated"):
        if f"{side}_mass" in found:
            made[f"{side}_mz"] = (found[f"{side}_mass"] + charge * masses.PROTON) / np.abs(charge)
    if "experimental_mz" in found and "isotope" in found:
        lightest = found["experimental_mz"] - found["isotope"] * masses.ISOTOPE_SPACING / charge
        if "ppm" in found:
            made["calculated_mz"] = lightest / (1 + found["ppm"] / 1e6)
        elif "mz_error" in found:
            made["calculated_mz"] = lightest - found["mz_error"]
    return made


def _added_protons(peptides: pa.Array, stated: Floats) -> int | None:
    votes: Counter[int] = Counter()
    for text, mass in zip(peptides[:_SAMPLED].to_pylist(), stated.tolist(), strict=False):
        peptide = parse_peptide(text or "")
        own = masses.peptide_mass(peptide.cleaned().body)
        shifts = [marks.mass_of(x) for x, _ in marks.entries_of(marks.from_marks(peptide.body))]
        if own is not None and None not in shifts:
            surplus = mass - own - sum(filter(None, shifts))
            votes.update(n for n in (0, 1) if abs(surplus - n * masses.PROTON) < 0.015)
    return votes.most_common(1)[0][0] if votes else None
