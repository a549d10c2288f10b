"""The options of identifying, and which of a search's settings it takes."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

from speclib.search.settings import Settings, Tolerance
from speclib.support import feedback
from speclib.support.errors import SettingsError
from speclib.support.options import check_number, flag, from_keywords

SEARCH_SETTINGS = (
    *("where", "min_score", "min_matched", "ri_tolerance", "rt_tolerance", "mz_min", "mz_max"),
    *("tolerance", "precursor_tolerance", "any_polarity"),
)
DESCRIPTIONS = {
    "hits": "Compounds for each query.",
    "fdr": "Keep only the first hits that are accepted at this false discovery rate, such as 0.05.",
    "expect": "The share of the unknowns that the libraries hold. By default it is estimated.",
}
# In Da, for spectra that are known only to the nearest mass.
NOMINAL_TOLERANCE = 0.5
NOMINAL_PRECURSOR = 0.6
# Whoever states a wider tolerance than this has no accurate masses.
_WIDE = 0.1


@dataclass(frozen=True)
class IdentifyOptions:
    hits: int = 5
    fdr: float | None = None
    expect: float | None = None

    def __post_init__(self) -> None:
        check_number("hits", self.hits, 1, whole=True)
        for name, share in (("fdr", self.fdr), ("expect", self.expect)):
            check_number(name, share, 0)
            if share is not None and not 0 < share <= 1:
                raise SettingsError(
                    f"{flag(name)} is a share above 0 and at most 1, such as 0.05, not {share!r}."
                )


class Tolerances(NamedTuple):
    """Those that the user stated. The others widen by themselves for nominal masses."""

    fragments: str | None = None
    precursor: str | None = None

    @property
    def is_nominal(self) -> bool:
        return _in_daltons("tolerance", self.fragments) > _WIDE

    @property
    def is_nominal_precursor(self) -> bool:
        return _in_daltons("precursor_tolerance", self.precursor) > _WIDE


def _in_daltons(name: str, stated: str | None) -> float:
    """Return a tolerance's width at a usual m/z."""
    daltons, relative = Tolerance.parse(name, stated or 0)
    return daltons + 500 * relative


def split_options(keywords: dict[str, Any]) -> tuple[IdentifyOptions, Settings, Tolerances]:
    given = {name: value for name, value in keywords.items() if value is not None}
    shared = {name: given.pop(name) for name in SEARCH_SETTINGS if name in given}
    of_search = {field.name for field in dataclasses.fields(Settings)} - {"hits"}
    if refused := sorted(given.keys() & of_search):
        raise SettingsError(
            f"{flag(refused[0])} is for search. The models of identify were fitted without it."
        )
    stated = (shared.get(name) for name in ("tolerance", "precursor_tolerance"))
    # As text, since a tolerance of 0 is stated too.
    tolerances = Tolerances(*(None if each is None else str(each) for each in stated))
    if _in_daltons("precursor_tolerance", tolerances.precursor) > 1:
        feedback.warn(
            "--precursor-tolerance is narrowed to 1Da, since a precursor further off is another "
            "ion. `search --match hybrid` finds related compounds."
        )
        shared["precursor_tolerance"] = "1Da"
        tolerances = tolerances._replace(precursor="1Da")
    options = from_keywords(IdentifyOptions, given)
    return options, Settings(hits=options.hits, **shared), tolerances


def as_saved(options: IdentifyOptions, settings: Settings, stated: Tolerances) -> dict[str, Any]:
    """Return keywords that repeat the identification."""
    own = {
        name: each.item() if hasattr(each, "item") else each for name, each in vars(options).items()
    }
    shared = {name: value for name, value in settings.as_dict().items() if name in SEARCH_SETTINGS}
    return own | shared | {"tolerance": stated.fragments, "precursor_tolerance": stated.precursor}
