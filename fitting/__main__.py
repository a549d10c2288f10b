"""Fit the models of `speclib identify`, print their cross-validated measures, and save them."""

import argparse
import json
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import speclib
from fitting import trials as scenes
from fitting.calibrating import Caution, fitted_calibration, fitted_rerun, fitted_retention
from fitting.measures import calibration_gap, right_at_precision
from fitting.networks import NetworkRecipe
from fitting.training import fitted_scores
from fitting.trials import LIBRARIES, SCENES, Bank, Trials, trials_of
from speclib.identify.ei.comparer import EiComparer
from speclib.identify.evidence import COMPOUND_FEATURES
from speclib.identify.model import MODELS, Model, Retention
from speclib.identify.msms.comparer import MsmsComparer
from speclib.identify.probabilities import has_lookalike, probabilities_of, q_values
from speclib.support.arrays import Floats
from speclib_schema.tables import EI, MSMS

_CREDIT = (
    "Fitted by `python -m fitting` to MassBank, release 2025.05.1, the work of the MassBank "
    "consortium and its contributors. It holds no spectrum."
)
_UNKNOWNS_A_DRAW = 1000


class Plan(NamedTuple):
    draws: dict[str, int]
    trees: dict[str, Any]
    networks: NetworkRecipe
    folds: int
    caution: Caution


_PLANS = {
    EI: Plan(
        {scenes.AS_IS: 7, scenes.OTHER_LABS: 6, scenes.THINNED: 2, scenes.SMALL: 10}
        | {scenes.ITSELF: 1, scenes.BARE: 3, scenes.SIMULATED: 20},
        {"trees": 350, "max_depth": 5, "eta": 0.05, "colsample_bytree": 0.3}
        | {"min_child_weight": 6, "reg_lambda": 15},
        NetworkRecipe(members=4, steps=3500, weight=0.65, evenness=1, simulated_share=0.45),
        folds=4,
        caution=Caution(wrong=0.1, share=0.2),
    ),
    MSMS: Plan(
        {scenes.AS_IS: 16, scenes.OTHER_LABS: 40, scenes.THINNED: 5, scenes.SMALL: 20}
        | {scenes.ITSELF: 1, scenes.BARE: 4, scenes.NOMINAL: 6},
        {"trees": 800, "max_depth": 6, "eta": 0.07, "colsample_bytree": 0.3}
        | {"min_child_weight": 20, "reg_lambda": 30},
        NetworkRecipe(members=2, steps=4000, weight=0.3, evenness=0.5),
        folds=3,
        caution=Caution(wrong=0.3, share=0.6),
    ),
}


def cross_validated_odds(trials: Trials, plan: Plan) -> Floats:
    """Score each trial with a model that has not had its compound as an unknown."""
    folds = np.random.default_rng(1).integers(plan.folds, size=trials.compound.max() + 1)
    fold, odds = folds[trials.compound], np.empty((len(trials.is_right), 2))
    for held_out in range(plan.folds):
        scores = fitted_scores(trials.only(fold != held_out), plan.trees, plan.networks)
        is_own = fold == held_out
        odds[is_own[trials.evidence.query]] = scores.log_odds(trials.only(is_own).evidence)
    return odds


def report(trials: Trials, ratios: Floats, missed: Floats) -> None:
    print("scene, share; per cent: first hit right, found at 90%, calibration gap, wrong at q 0.1")
    chances = np.random.default_rng(2).random(len(trials.scene) // 2).repeat(2)
    for scene in np.unique(trials.scene[trials.case >= 0]):
        is_absent = (trials.scene == scene) & ~trials.is_present
        alike = has_lookalike(ratios, trials.evidence.query, len(is_absent))[is_absent]
        print(f"{SCENES[scene]}: {alike.mean():.0%} of the absent unknowns have a lookalike")
        for share in (1, 0.9, 0.5, 0.1):
            is_kept = (trials.scene == scene) & ((chances < share) == trials.is_present)
            own, count = trials.only(is_kept), is_kept.sum()
            query, weights = own.evidence.query, np.full(count, min(1, _UNKNOWNS_A_DRAW / count))
            own_ratios = ratios[is_kept[trials.evidence.query]]
            found = probabilities_of(own_ratios, query, missed, weights, None)
            order = np.lexsort((-found.probability, query))
            firsts = order[np.diff(query[order], prepend=-1) > 0]
            probability, is_right = found.probability[firsts], own.is_right[firsts]
            present, accepted = trials.is_present[is_kept].sum(), q_values(probability) <= 0.1
            shares = (
                is_right.sum() / present,
                right_at_precision(probability, is_right) / present,
                calibration_gap(probability, is_right),
                np.sum(accepted & ~is_right) / max(accepted.sum(), 1),
            )
            figures = " ".join(f"{100 * each:5.1f}" for each in shares)
            print(f"{SCENES[scene]:20} {share:3} {figures} of {accepted.sum()}; {found.share} seen")


def fitted_model(trials: Trials, plan: Plan, odds: Floats, retention: Retention | None) -> Model:
    retention = retention or fitted_retention(trials, odds)
    odds = odds + retention.log_ratios(trials.evidence.index_gap)[:, None]
    calibration = fitted_calibration(trials, odds, plan.caution)
    real = len(set(trials.compound[trials.case >= 0]))
    print(f"{real:,} compounds with replicates, {len(trials.scene):,} trials")
    print(calibration, retention, sep="\n")
    scores = fitted_scores(trials, plan.trees, plan.networks)
    model = Model(scores, calibration, retention, fitted_rerun(trials))
    ratios = calibration.ratios(odds, trials.evidence.query)
    report(trials, model.rerun.added_to(ratios, trials.evidence.best_score), model.missed)
    return model


def save(model: Model, kind: str) -> None:
    comparer = EiComparer if kind == EI else MsmsComparer
    content = {
        "credit": _CREDIT,
        "pair_features": comparer.feature_names,
        "compound_features": [
            *COMPOUND_FEATURES,
            *comparer.feature_names,
            *comparer.summary_names,
            "case",
        ],
        "peak_features": comparer.peak_feature_names,
        **_plain(model),
    }
    lines = (
        f'"{name}":{json.dumps(each, separators=(",", ":"))}' for name, each in content.items()
    )
    (MODELS / f"{kind}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {name: _plain(each) for name, each in value._asdict().items()}
    return list(map(_plain, value)) if isinstance(value, list) else np.asarray(value).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with the MassBank files")
    data = parser.parse_args().data
    warnings.simplefilter("ignore", speclib.SpeclibWarning)
    with tempfile.TemporaryDirectory(prefix="speclib-fitting-") as folder:
        for name in LIBRARIES:
            speclib.open(folder).import_library(data / f"{name}_library.msp.gz", name)
        # No MS/MS spectrum there has a retention index, so the EI fit serves both.
        retention = None
        for kind, plan in _PLANS.items():
            trials = trials_of(Bank(Path(folder), data, kind, 0), plan.draws, _UNKNOWNS_A_DRAW)
            model = fitted_model(trials, plan, cross_validated_odds(trials, plan), retention)
            retention = model.retention
            save(model, kind)


if __name__ == "__main__":
    main()
