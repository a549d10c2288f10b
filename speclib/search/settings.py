"""The settings of a search, checked once."""

import dataclasses
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from speclib.support.errors import SettingsError
from speclib.support.options import check_choice, check_number, check_switches, flag, from_keywords

EI_ALGORITHMS = ("identity", "similarity")
MSMS_ALGORITHMS = ("entropy", "cosine")
ALGORITHMS = EI_ALGORITHMS + MSMS_ALGORITHMS
MATCHES = ("precursor", "open", "neutral-loss", "hybrid")

DESCRIPTIONS = {
    "algorithm": "By default entropy for MS/MS, or else identity without slivers of the query.",
    "bin_boundary": "EI: m/z rounds up above this fraction.",
    "max_intensity": "EI: intensity of the base peak after scaling.",
    "keep_zeros": "EI: keep peaks that scale to 0.",
    "tolerance": "MS/MS: for fragments, in Da or ppm.",
    "noise": "MS/MS: drop peaks under this fraction of the largest.",
    "keep_precursor": "MS/MS: keep the precursor and the peaks above it.",
    "intensity_power": "Cosine: weight of the intensity.",
    "mz_power": "Cosine: weight of the m/z.",
    "hits": "Hits for each query.",
    "reverse": "Ignore query peaks that the library spectrum lacks.",
    "where": "Only library spectra that meet this condition.",
    "min_score": "Lowest score: up to 1000 for EI, up to 1 for MS/MS.",
    "min_matched": "Fewest matched peaks.",
    "ri_tolerance": "Largest difference in retention index.",
    "rt_tolerance": "Largest difference in retention time.",
    "best_per_compound": "Keep only the best hit of each compound.",
    "mz_min": "EI: ignore lower m/z. By default the higher of the two spectra's starts.",
    "mz_max": "EI: ignore higher m/z.",
    "match": "MS/MS: which spectra and peaks are compared.",
    "precursor_tolerance": "MS/MS: for precursors, in Da or ppm.",
    "any_polarity": "MS/MS: also compare with the opposite ion mode.",
    "kind": "Take the queries for this kind of spectrum, whatever they state.",
    "precursor_mz": "Of the query. It makes a bare list of peaks MS/MS.",
    "ion_mode": "Of the queries, whatever they state.",
    "retention_index": "Of the query.",
    "ri_ladder": "Alkanes' carbon numbers and retention times, to give the queries an index.",
}

_APPLIES_TO = {
    **dict.fromkeys(
        ["mz_min", "mz_max", "bin_boundary", "max_intensity", "keep_zeros"], EI_ALGORITHMS
    ),
    **dict.fromkeys(
        ["match", "tolerance", "precursor_tolerance", "noise", "keep_precursor", "any_polarity"],
        MSMS_ALGORITHMS,
    ),
    **dict.fromkeys(["intensity_power", "mz_power"], ("cosine",)),
}
_TOLERANCE = re.compile(r"([-+]?(?:[0-9]++\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)\s*(da|ppm)?")


class Tolerance(NamedTuple):
    """A half-width of `daltons + relative * m/z`, of which one part is zero."""

    daltons: float
    relative: float

    @classmethod
    def parse(cls, name: str, stated: str | float) -> "Tolerance":
        match = _TOLERANCE.fullmatch(str(stated).strip().lower())
        # A bare 10 may well mean ppm.
        if match is None or (not match[2] and float(match[1]) > 1):
            raise SettingsError(
                f"{flag(name)} needs a number and a unit, as in 0.02Da or 10ppm, not {stated!r}."
            )
        size = float(match[1])
        if not 0 <= size <= 10_000:
            raise SettingsError(
                f"{flag(name)} cannot be negative or above 10,000; try 0.02Da or 10ppm."
            )
        return cls(0.0, size * 1e-6) if match[2] == "ppm" else cls(size, 0.0)


@dataclass(frozen=True)
class Settings:
    """Everything that decides which hits a search gives. docs/searching.md explains each."""

    algorithm: str | None = None
    reverse: bool = False
    hits: int = 10
    where: str | None = None
    min_score: float | None = None
    min_matched: int = 1
    ri_tolerance: float | None = None
    rt_tolerance: float | None = None
    best_per_compound: bool = False

    mz_min: float | None = None
    mz_max: float | None = None
    bin_boundary: float = 0.649
    max_intensity: int = 999
    keep_zeros: bool = False

    match: str = "precursor"
    tolerance: str | float = "0.02Da"
    precursor_tolerance: str | float = "0.01Da"
    noise: float = 0.01
    keep_precursor: bool = False
    any_polarity: bool = False
    intensity_power: float = 0.5
    mz_power: float = 0.0

    def __post_init__(self) -> None:
        check_choice("algorithm", self.algorithm, ALGORITHMS)
        check_choice("match", self.match, MATCHES)
        check_switches(self)
        check_number("hits", self.hits, 1, whole=True)
        check_number("min_score", self.min_score, 0, 1000)
        check_number("min_matched", self.min_matched, 0, 10**9, whole=True)
        check_number("bin_boundary", self.bin_boundary, 0.01, 0.99)
        check_number("max_intensity", self.max_intensity, 2, 10**9, whole=True)
        check_number("noise", self.noise, 0, 0.99)
        for name in ("ri_tolerance", "rt_tolerance", "mz_min", "mz_max"):
            check_number(name, getattr(self, name), 0)
        for name in ("intensity_power", "mz_power"):
            check_number(name, getattr(self, name), 0, 10)
        for name in ("tolerance", "precursor_tolerance"):
            Tolerance.parse(name, getattr(self, name))
        if self.mz_min is not None and self.mz_max is not None and self.mz_min > self.mz_max:
            raise SettingsError(f"--mz-min {self.mz_min:g} is above --mz-max {self.mz_max:g}.")
        if self.algorithm:
            self.check_fit([self.algorithm])

    @cached_property
    def fragment_window(self) -> Tolerance:
        return Tolerance.parse("tolerance", self.tolerance)

    @cached_property
    def precursor_window(self) -> Tolerance:
        return Tolerance.parse("precursor_tolerance", self.precursor_tolerance)

    @cached_property
    def _changed(self) -> list[str]:
        fields = dataclasses.fields(self)
        return [each.name for each in fields if getattr(self, each.name) != each.default]

    @property
    def has_filters(self) -> bool:
        limits = self.where, self.min_score, self.ri_tolerance, self.rt_tolerance
        return self.min_matched > 1 or any(limits)

    def check_fit(self, algorithms: Collection[str], can_choose: bool = True) -> None:
        """Refuse a setting that none of the algorithms in use would honour."""
        used = " and ".join(algorithms)
        why = "" if self.algorithm else " (chosen by the queries' kind)"
        for name in self._changed:
            fitting = _APPLIES_TO.get(name, ALGORITHMS)
            if set(fitting).isdisjoint(algorithms):
                choice = f", or use --algorithm {fitting[0]}" if can_choose else ""
                raise SettingsError(
                    f"{flag(name)} applies to {' and '.join(fitting)}, not to {used}{why}. "
                    f"Leave it out{choice}."
                )
        if self.reverse and "entropy" in algorithms:
            raise SettingsError(
                f"There is no --reverse for entropy{why}. Leave it out, or use --algorithm cosine."
            )
        if (self.min_score or 0) > 1 and set(EI_ALGORITHMS).isdisjoint(algorithms):
            raise SettingsError(
                f"Scores of {used}{why} run from 0 to 1, so none reaches --min-score "
                f"{self.min_score:g}."
            )

    def only_for(self, algorithm: str, **changes: Any) -> "Settings":
        """Name an algorithm, and drop the settings that apply only to others."""
        own = {
            name: value
            for name, value in self.as_dict().items()
            if algorithm in _APPLIES_TO.get(name, ALGORITHMS)
        }
        return Settings(**{**own, **changes, "algorithm": algorithm})

    def as_dict(self) -> dict[str, Any]:
        """Return keywords that repeat the search, with numpy's numbers as Python's."""
        plain = ((each.name, getattr(self, each.name)) for each in dataclasses.fields(self))
        return {name: value.item() if hasattr(value, "item") else value for name, value in plain}


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    """Check a search's keywords, or remember that these were checked before."""
    are_small = all(
        len(each) < 1000 if isinstance(each, str) else isinstance(each, int | float | None)
        for each in keywords.values()
    )
    return _remembered(**keywords) if are_small else from_keywords(Settings, keywords)


@lru_cache(maxsize=64, typed=True)
def _remembered(**keywords: Any) -> Settings:
    return from_keywords(Settings, keywords)
