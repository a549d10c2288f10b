"""Choosing the single score that matches compete by."""

from typing import NamedTuple

import numpy as np

from speclib.psm import fdr
from speclib.psm.confidence.features import features_of
from speclib.psm.confidence.matches import Matches
from speclib.psm.confidence.q_values import count_accepted
from speclib.psm.confidence.sample import Sample, sample_of, tells_the_label
from speclib.psm.engine_scores import known_scores
from speclib.psm.filters import Criterion
from speclib.psm.rows import Rows, quoted
from speclib.support import feedback
from speclib.support.arrays import Flags, Floats
from speclib.support.errors import SpeclibError

# Where the FDR that was asked for admits nothing, these tell one score from another.
_LOOSER_FDRS = (0.1, 0.5)
# A column that admits nothing at this FDR may be the best of many by chance.
_CONVINCING_FDR = 0.05


class Scored(NamedTuple):
    criterion: Criterion
    # Of each match. High is good, whatever the criterion's side.
    scores: Floats

    @property
    def text(self) -> str:
        return f"{self.criterion.expression} {self.criterion.operator[0]}"


def scored_by(matches: Matches, criterion: Criterion) -> Scored:
    sql = fdr.score_sql(matches.rows, criterion.expression)
    return Scored(criterion, matches.scores(sql if ">" in criterion.operator else f"-{sql}"))


def default_score(matches: Matches, goal: float) -> Scored:
    """Take the engine's main score, or else the column that keeps the most, and say which."""
    if criterion := _main_score(matches.rows):
        scored = scored_by(matches, criterion)
        feedback.remark(f"The score is the engine's main one: '{scored.text}'.")
        return scored
    features = [each for each in features_of(matches.rows) if each.column]
    named = [each for each in features if each.name.lower() == "score"]
    sample = sample_of(matches, named or features)
    is_decoy = sample.candidates.is_decoy
    usable = [bool(named) or not tells_the_label(line, is_decoy) for line in sample.values]
    best = best_feature(sample, np.array(usable, np.bool_), goal)
    if best is None:
        raise SpeclibError(
            "No column is known as a score. Name one as in --score 'COLUMN >', with > if high is "
            "good and < if low is."
        )
    scored = scored_by(matches, best)
    is_clear = named or matches.candidates.accepted(scored.scores, _CONVINCING_FDR)
    (feedback.remark if is_clear else feedback.warn)(
        f"No engine's score is known by name, so the score is '{scored.text}', which parts targets "
        f"from decoys best{'' if is_clear else ', but poorly'}. Choose another with --score."
    )
    return scored


def _main_score(rows: Rows) -> Criterion | None:
    """Of the known scores that vary, take the first that about as many rows have as any."""
    known = known_scores(rows)
    if not known:
        return None
    names = [quoted(each.expression) for each in known]
    # A score that varies counts double, so a constant one is taken only as a last resort.
    counts = rows.values(
        ", ".join(f"count({x}) * (1 + (min({x}) < max({x}))::INTEGER)" for x in names)
    )
    most = max(count or 0 for count in counts)
    return next(
        (x for x, count in zip(known, counts, strict=True) if count and count >= 0.95 * most), None
    )


def best_feature(sample: Sample, is_usable: Flags, goal: float) -> Criterion | None:
    """Return the engine's score that keeps the most PSMs, with its good side."""
    is_decoy, merits = sample.candidates.is_decoy, {}
    chance = 4 / np.sqrt(max(min(is_decoy.sum(), (~is_decoy).sum()), 1))
    for at, feature in enumerate(sample.features):
        if not (feature.column and is_usable[at]):
            continue
        lead = _lead_of_targets(sample.values[at], is_decoy)
        for sign in (1, -1):
            # A side on which the targets clearly lag behind need not be tried.
            if sign * lead <= -chance:
                continue
            best, q = sample.candidates.compete(sign * sample.values[at])
            counts = [count_accepted(q, is_decoy[best], each) for each in (goal, *_LOOSER_FDRS)]
            merits[at, sign] = (*counts, sign * lead)
    if not merits:
        return None
    at, sign = max(merits, key=merits.__getitem__)
    name, _, column, is_reversed = sample.features[at]
    return Criterion(column or name, ">" if (sign > 0) != is_reversed else "<")


def _lead_of_targets(scores: Floats, is_decoy: Flags) -> float:
    targets, decoys = (scores[side & ~np.isnan(scores)] for side in (~is_decoy, is_decoy))
    if not len(targets) or not len(decoys):
        return 0.0
    middle = np.median(decoys)
    return float(np.sign(targets - middle).mean() - np.sign(decoys - middle).mean())
