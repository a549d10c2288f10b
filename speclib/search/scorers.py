"""The table of scores. A new score is one module and a line here."""

from speclib.search.cosine import CosineScorer
from speclib.search.ei import EiScorer
from speclib.search.entropy import EntropyScorer
from speclib.search.scorer import IndexKind, Scorer
from speclib.search.settings import ALGORITHMS, Settings


def scorer_for(algorithm: str, settings: Settings) -> Scorer:
    scorers: dict[str, Scorer] = {
        "identity": EiScorer(settings, is_identity=True),
        "similarity": EiScorer(settings, is_identity=False),
        "entropy": EntropyScorer(settings),
        "cosine": CosineScorer(settings),
    }
    return scorers[algorithm]


def index_kinds(settings: Settings) -> list[IndexKind]:
    """Return the indexes that searches with these settings can use."""
    algorithms = [settings.algorithm] if settings.algorithm else ALGORITHMS
    return list(dict.fromkeys(scorer_for(name, settings).index for name in algorithms))
