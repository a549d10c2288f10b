"""Rules for leaving out hits on a sliver of the query, tried without the reported queries.

Each EI library spectrum whose compound has another one there is searched against the rest. For
mixtures, 30% of it is added to 70% of a random spectrum (simulated), and searched in reverse.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import speclib
from benchmarks import plain_loop
from benchmarks.common import started


class Matches(NamedTuple):
    """One query against every library spectrum."""

    peaks: Any
    weight_share: Any
    query_peaks: int


def _support(most_peaks: int, least: float) -> Callable[[Matches], Any]:
    return lambda m: m.peaks / min(m.query_peaks, most_peaks) + m.weight_share >= least


_RULES: dict[str, Callable[[Matches], Any]] = {
    "none": lambda m: m.peaks > 0,
    "8 matched peaks": lambda m: m.peaks >= 8,
    "half the weight": lambda m: m.weight_share >= 0.5,
    **{
        f"shares add up to {least}, of at most {most} peaks": _support(most, least)
        for most, least in ((10, 0.8), (20, 0.6), (20, 0.8), (20, 1.0), (30, 0.8))
    },
}


def _matches(queries: plain_loop.Prepared, row: int, library: plain_loop.Prepared, n: Any) -> Any:
    own = slice(queries.offsets[row], queries.offsets[row + 1])
    heights = np.zeros(max(queries.mz.max(), library.mz.max()) + 1)
    heights[queries.mz[own]] = queries.intensity[own]
    facing = heights[library.mz]
    weights = facing * library.mz * (facing * library.intensity > 1)
    shares = np.add.reduceat(weights, library.offsets[:-1]) / np.sum(queries.weight[own] ** 2)
    return Matches(n, shares, int(np.sum(queries.intensity[own] > 1)))


def main() -> None:
    with started(__doc__) as (arguments, _):
        table = speclib.read_spectra(arguments.data / "ei_library.msp.gz")
    spectra = list(zip(table["mz"].to_pylist(), table["intensity"].to_pylist(), strict=True))
    keys = np.array([(key or str(at))[:14] for at, key in enumerate(table["inchikey"].to_pylist())])
    counts = Counter(keys.tolist())
    rows = [at for at, key in enumerate(keys) if counts[key] > 1]
    others = np.random.default_rng(0).integers(len(spectra), size=len(rows))

    def scaled(at: int, share: float) -> list[float]:
        return [share * each / sum(spectra[at][1]) for each in spectra[at][1]]

    library = plain_loop.prepare(spectra, True)
    mixtures = plain_loop.prepare(
        (
            (spectra[at][0] + spectra[other][0], scaled(at, 0.3) + scaled(other, 0.7))
            for at, other in zip(rows, others, strict=True)
        ),
        True,
    )
    tallies = {name: np.zeros(4) for name in _RULES}
    for place, row in enumerate(rows):
        is_other, is_right = np.arange(len(keys)) != row, keys == keys[row]
        forward, peaks = plain_loop.score_all(library, row, library, True)
        reverse = plain_loop.score_all(library, row, library, True, True)[0]
        mixed, mixed_peaks = plain_loop.score_all(mixtures, place, library, True, True)
        pure = _matches(library, row, library, peaks)
        impure = _matches(mixtures, place, library, mixed_peaks)
        for name, rule in _RULES.items():
            kept = rule(pure) & is_other
            firsts = [is_right[np.argmax(each * kept)] & kept.any() for each in (forward, reverse)]
            top = np.argpartition(-mixed * (rule(impure) & is_other), 10)[:10]
            tallies[name] += [*firsts, is_right[top].any(), not (kept & is_right).any()]
    print(f"{len(rows):,} queries. Per cent: first hit, reverse, mixtures' top 10, compound lost")
    for name, tally in tallies.items():
        print(*(f"{100 * each / len(rows):5.1f}" for each in tally), name)


if __name__ == "__main__":
    main()
