"""The main scores of common search engines. Files never say which side of a score is good."""

import re

import pyarrow as pa

from speclib.psm.filters import Criterion
from speclib.psm.formats.engines import ENGINES, Score
from speclib.psm.rows import Rows, quoted
from speclib.support import feedback

# Of mzIdentML and pepXML.
_LOW_IS_GOOD = (
    *("MS-GF:SpecEValue", "Mascot:expectation value", "X!Tandem:expect", "X\\!Tandem:expect"),
    *("OMSSA:evalue", "Comet:expectation value", "percolator:PEP", "MS-GF:EValue", "expect"),
    "exact_pvalue",
)
_HIGH_IS_GOOD = (
    *("Mascot:score", "SEQUEST:xcorr", "Comet:xcorr", "MyriMatch:MVH", "Andromeda:score"),
    *("MS-GF:RawScore", "X!Tandem:hyperscore", "X\\!Tandem:hyperscore", "Amanda:AmandaScore"),
    *("PEAKS:peptideScore", "Byonic:Score", "MetaMorpheus:score", "Morpheus:Morpheus score"),
    *("percolator:score", "hyperscore", "xcorr", "xcorr_score", "ionscore", "mvh"),
)
# In order of preference, and in lower case since writers differ.
_SCORES = {
    each.name.lower(): each
    for each in (
        *(Score(name, "<") for name in _LOW_IS_GOOD),
        *(score for engine in ENGINES for score in engine.scores),
        *(Score(name, ">") for name in _HIGH_IS_GOOD),
    )
}
# A name, perhaps negated, perhaps inside a logarithm.
_PLAIN = re.compile(r"\(?\s*(-?)\s*(?:(?:log10|log2|log|ln)\((.+?)\)|(.+?))\s*\)?", re.IGNORECASE)


def good_side(expression: str, columns: list[str]) -> str | None:
    """Return `>` if high values are good, `<` if low ones are, or None for an unknown score."""
    is_negated, name = False, expression.strip().lower()
    if name.strip('()"') in _SCORES:
        name = name.strip('()"')
    elif name.strip('"') not in _SCORES and (plain := _PLAIN.fullmatch(name.strip('"'))):
        is_negated, name = bool(plain[1]), (plain[2] or plain[3]).strip()
    score = _SCORES.get(name.strip('"'))
    if score is None or (score.beside and score.beside.lower() not in map(str.lower, columns)):
        return None
    return {">": "<", "<": ">"}[score.side] if is_negated else score.side


def warn_of_wrong_side(rows: Rows, score: Criterion) -> bool:
    side = good_side(score.expression, rows.columns)
    is_wrong = side is not None and score.operator != "==" and side not in score.operator
    if is_wrong:
        feedback.warn(
            f"{'High' if side == '>' else 'Low'} values of {score.expression} are good, but "
            f"{score.operator} takes the other side. Write {side} after it."
        )
    return is_wrong


def known_scores(rows: Rows) -> list[Criterion]:
    """List the data set's scores that are known by name, the engine's main one first."""
    numeric = {name.lower(): name for name in rows.columns if rows.types[name] == pa.float64()}
    # `psm export` names its columns in the second way.
    names = (numeric.get(each) for name in _SCORES for each in (name, f"-log10({name})"))
    sides = ((name, good_side(name, rows.columns)) for name in names if name)
    return [Criterion(name, side) for name, side in sides if side]


def main_score(rows: Rows) -> Criterion | None:
    """Choose a score to draw. Probabilities need a logarithmic scale."""
    for score in known_scores(rows):
        name = quoted(score.expression)
        if score.operator == ">":
            return Criterion(name, ">")
        is_logarithm = score.expression.lower().startswith(("ln", "log"))
        return Criterion(f"-{name}" if is_logarithm else f"-log10({name})", ">")
    return None
