"""The table of scores. A new score is one module and a line here."""

from collections.abc import Callable

from speclib.search.ei.scorer import EiScorer
from speclib.search.msms.cosine import CosineScorer
from speclib.search.msms.entropy import EntropyScorer
from speclib.search.scorer import IndexRecipe, Scorer
from speclib.search.settings import ALGORITHMS, Settings
from speclib_schema.tables import EI, MS1

_MSMS_SCORERS: dict[str, Callable[[Settings], Scorer]] = {
    "entropy": EntropyScorer,
    "cosine": CosineScorer,
}


def scorer_for(algorithm: str, settings: Settings, kind: str = EI) -> Scorer:
    """`kind` is that of an EI score's candidates. The other scores compare only with MS/MS."""
    if algorithm in _MSMS_SCORERS:
        return _MSMS_SCORERS[algorithm](settings)
    return EiScorer(settings, is_identity=algorithm == "identity", kind=kind)


def index_recipes(settings: Settings) -> list[IndexRecipe]:
    """Return the indexes that searches with these settings can use."""
    algorithms = [settings.algorithm] if settings.algorithm else ALGORITHMS
    scorers = (scorer_for(name, settings, kind) for name in algorithms for kind in (EI, MS1))
    return list(dict.fromkeys(scorer.index for scorer in scorers))
