"""The options of each stage, checked once. docs/maldi.md explains them."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from speclib.search.settings import Tolerance
from speclib.support.errors import SettingsError, suggestion
from speclib.support.options import check_choice, check_number, flag, from_keywords, names_in

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "ultra": {
        "transform": "log",
        "baseline": "tophat",
        "calibration": "pqn",
        "min_frequency": 0.7,
        "alignment": "cubic",
    },
}
TESTS = ("limma", "limma-plain", "anova", "kruskal")
METRICS = ("accuracy", "kappa", "f1", "adjusted_rand", "mcc")
CHOICES: dict[str, tuple[str, ...]] = {
    "preset": tuple(PRESETS),
    "transform": ("sqrt", "log", "log2", "log10", "none"),
    "smoothing": ("wavelet", "savitzky-golay", "moving-average", "none"),
    "baseline": ("snip", "tophat", "convex-hull", "none"),
    "calibration": ("tic", "median", "pqn", "none"),
    "noise": ("mad", "supersmoother"),
    "align_noise": ("mad", "supersmoother"),
    "alignment": ("lowess", "cubic", "landmark", "none"),
    "reference_binning": ("strict", "relaxed"),
    "binning": ("strict", "relaxed", "none"),
    "average_method": ("median", "mean"),
    "normalize": ("max", "none"),
    "select": (*TESTS, "rfe-rf", "rfe-logistic", "vsurf", "splsda", "mda", "cvp", "boruta", "none"),
    "pi0": ("abh", "pounds", "one"),
    "sampling": ("none", "up", "down", "smote"),
    "distance": (
        *("euclidean", "manhattan", "chebyshev", "canberra"),
        *("pnorm", "overlap", "heom", "hvdm"),
    ),
    "model": ("rf", "linear", "nnet", "svm", "xgb", "fast"),
    "metric": METRICS,
    "split_rule": ("gini", "entropy", "extratrees"),
}
PREPROCESSING = ("center", "scale", "nzv", "corr", "none")
_MOST = 1_000_000
_WHOLE = {
    **dict.fromkeys(["half_window", "align_half_window", "tophat_half_window"], (1, _MOST)),
    **dict.fromkeys(["smoothing_half_window", "snip_iterations", "reference_sample"], (1, _MOST)),
    **dict.fromkeys(["top", "selection_trees", "selection_repeats", "max_components"], (1, _MOST)),
    **dict.fromkeys(["max_runs", "neighbors", "repeats", "tune", "trees", "mtry"], (1, _MOST)),
    **dict.fromkeys(["folds", "inner_folds", "selection_folds"], (2, _MOST)),
    "wavelet_levels": (1, 4),
    "max_widenings": (0, 1000),
    "decoys": (0, _MOST),
    "seed": (0, 2**32 - 1),
}
_REAL = {
    **dict.fromkeys(["snr", "align_snr", "widening", "no_match"], (0, _MOST)),
    **dict.fromkeys(["min_frequency", "fdr", "plateau"], (0, 1)),
    **dict.fromkeys(["sample_fraction", "max_node_fraction"], (0.01, 1)),
    "smote_percent": (0, 10_000),
    "distance_power": (1, 100),
}
_LISTS = {"reference_mz": float, "mz": float, "sizes": int, "node_sizes": int}


def tolerance(name: str, stated: Any) -> Tolerance:
    # MSclassifR's bare 0.002 is relative in one step and Da in the next.
    if not str(stated).strip().lower().endswith(("da", "ppm")):
        raise SettingsError(
            f"{flag(name)} needs a number and a unit, as in 2000ppm or 6Da, not {stated!r}."
        )
    return Tolerance.parse(name, str(stated).strip())


@dataclass(frozen=True)
class _Checked:
    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if value is None:
                continue
            if name in CHOICES:
                check_choice(name, value, CHOICES[name])
            elif name in _WHOLE:
                check_number(name, value, *_WHOLE[name], whole=True)
                object.__setattr__(self, name, int(value))
            elif name in _REAL:
                check_number(name, value, *_REAL[name])
                object.__setattr__(self, name, float(value))
            elif name in _LISTS:
                object.__setattr__(self, name, _rising(name, value, _LISTS[name]))
            elif name.endswith("_tolerance"):
                tolerance(name, value)


def _rising(name: str, given: Any, kind: type) -> tuple[Any, ...]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise SettingsError(f"{flag(name)} needs at least one number.")
    for value in values:
        check_number(name, value, 1, _MOST, whole=kind is int)
    return tuple(sorted(set(map(kind, values))))


@dataclass(frozen=True)
class Processing(_Checked):
    """From raw spectra to aligned and binned peaks."""

    transform: str = "sqrt"
    smoothing: str = "wavelet"
    wavelet_levels: int = 4
    smoothing_half_window: int | None = None
    baseline: str = "snip"
    snip_iterations: int = 25
    tophat_half_window: int = 100
    calibration: str = "tic"
    noise: str = "mad"
    half_window: int = 11
    snr: float = 3.0
    alignment: str = "lowess"
    align_tolerance: str = "2000ppm"
    align_noise: str | None = None
    align_half_window: int | None = None
    align_snr: float | None = None
    min_frequency: float = 0.5
    reference_binning: str = "strict"
    reference_sample: int | None = None
    reference_mz: tuple[float, ...] | None = None
    average_method: str = "median"
    binning: str = "strict"
    bin_tolerance: str = "2000ppm"
    seed: int = 123

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.smoothing == "savitzky-golay":
            check_number("smoothing_half_window", self.smoothing_half_window, 2, whole=True)


@dataclass(frozen=True)
class Matching(_Checked):
    """From peaks to a row of intensities at given m/z."""

    match_tolerance: str = "6Da"
    widening: float = 2.0
    max_widenings: int = 5
    no_match: float = 0.0
    normalize: str = "max"


@dataclass(frozen=True)
class Sampling(_Checked):
    """Balancing the classes of training rows."""

    sampling: str = "none"
    neighbors: int = 5
    smote_percent: float | None = None
    distance: str = "euclidean"
    distance_power: float = 2.0


@dataclass(frozen=True)
class Growing(_Checked):
    """How a forest's trees are grown."""

    mtry: int | None = None
    node_sizes: tuple[int, ...] = (1, 5, 10)
    max_node_fraction: float = 1 / 3
    split_rule: str = "gini"
    sample_fraction: float = 1.0


@dataclass(frozen=True)
class Selecting(_Checked):
    """Choosing the m/z that tell the classes apart."""

    select: str = "none"
    top: int | None = None
    fdr: float = 0.05
    pi0: str = "abh"
    sizes: tuple[int, ...] = (5, 10, 20, 40)
    preprocess: tuple[str, ...] = ("center", "scale")
    selection_folds: int = 5
    selection_repeats: int = 1
    selection_trees: int | None = None
    decoys: int = 0
    max_components: int = 10
    plateau: float = 0.01
    max_runs: int = 100
    metric: str = "kappa"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "preprocess", tuple(names_in(self.preprocess)))
        for name in self.preprocess:
            check_choice("preprocess", name, PREPROCESSING)


@dataclass(frozen=True)
class Training(_Checked):
    """The classifier, its tuning and its cross-validation."""

    model: str = "rf"
    mz: tuple[float, ...] | None = None
    folds: int = 5
    repeats: int = 1
    inner_folds: int = 3
    tune: int = 5
    metric: str = "kappa"
    trees: int = 500
    seed: int = 123


@dataclass(frozen=True)
class Recipe:
    """Every option, by stage."""

    processing: Processing
    matching: Matching
    selecting: Selecting
    sampling: Sampling
    growing: Growing
    training: Training

    def as_dict(self) -> dict[str, Any]:
        return {name: value for stage in vars(self).values() for name, value in vars(stage).items()}


STAGES = (Processing, Matching, Selecting, Sampling, Growing, Training)


def names_of(*stages: type) -> list[str]:
    names = [field.name for stage in stages for field in dataclasses.fields(stage)]
    return list(dict.fromkeys(["preset", *names] if Processing in stages else names))


def recipe_from(
    keywords: Mapping[str, Any],
    allowed: Sequence[str] | None = None,
    inherited: Mapping[str, Any] | None = None,
) -> Recipe:
    """Sort keywords into stages. They override a named `preset`, or else `inherited`."""
    known = names_of(*STAGES) if allowed is None else allowed
    for name in keywords:
        if name not in known:
            raise SettingsError(f"There is no option {name!r}.{suggestion(name, known)}")
    given = {name: value for name, value in keywords.items() if value is not None}
    preset = given.pop("preset", None)
    check_choice("preset", preset, PRESETS)
    stated = {**(PRESETS[preset] if preset else inherited or {}), **given}
    _refuse_unused_options(given)
    stages: list[Any] = [
        from_keywords(stage, {name: stated[name] for name in names_of(stage) if name in stated})
        for stage in STAGES
    ]
    return Recipe(*stages)


def _refuse_unused_options(given: Mapping[str, Any]) -> None:
    """Refuse the options of a step that is off, so that nobody thinks that it ran."""
    for name in given.keys() & set(names_of(Selecting)) - {"select", "metric"}:
        if given.get("select", "none") == "none":
            raise SettingsError(f"{flag(name)} goes with --select.")
    for name in given.keys() & set(names_of(Sampling)) - {"sampling"}:
        if given.get("sampling") != "smote":
            raise SettingsError(f"{flag(name)} goes with --sampling smote.")
