"""What the names of decoy proteins look like."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import partial

_WORDS = "decoy|reversed|reverse|rev|xxx|random|rand|rnd|shuffled|shuffle|scrambled"
# At the start, after the database's tag as in sp|REV_P12345|, or at the end.
_USUAL = re.compile(
    rf"(?i:^(?:{_WORDS})[_:|-]+|^#+(?:(?:{_WORDS})#+)?|(?<=^\w\w\|)(?:{_WORDS})_+"
    rf"|[_:-](?:{_WORDS})$)|^Rnd\d"
)
# Results that were filtered to a 1% FDR have about 1% of decoys.
_LEAST_SHARE = 0.002
_NAMES_TRIED = 1_000


def looks_like_decoy(accession: str) -> bool:
    return _USUAL.search(accession) is not None


def regex_advice(accessions: Collection[str]) -> str | None:
    """Say which --decoy-regex would mark the decoys among distinct accessions, if one would."""
    found = Counter(_regex_for(mark) for each in accessions if (mark := _USUAL.search(each)))
    if not found:
        return None
    [(regex, count)] = found.most_common(1)
    if count < _LEAST_SHARE * len(accessions):
        return None
    return (
        f"{count:,} of {len(accessions):,} accessions are named like decoys: if they are, "
        f"import with --decoy-regex '{regex}'."
    )


def _regex_for(mark: re.Match[str]) -> str:
    text = mark[0].replace("|", "[|]").rstrip("0123456789")
    if mark.start() == 0:
        return f"^{text}"
    return f"{text}$" if mark.end() == len(mark.string) else f"[|]{text}"


def target_names(decoys: Sequence[str], targets: Collection[str]) -> list[str]:
    """Name the target that each decoy was made from, in the way that finds the most targets."""
    prefix, suffix = _shared_start(decoys), _shared_start([each[::-1] for each in decoys])
    ways: list[Callable[[str], str]] = [partial(_USUAL.sub, "")]
    ways += [partial(_cut, size, 0) for size in range(prefix + 1)]
    ways += [partial(_cut, 0, size) for size in range(1, suffix + 1)]
    tried = sorted(decoys)[:: len(decoys) // _NAMES_TRIED + 1]
    best = max(ways, key=lambda way: sum(way(name) in targets for name in tried))
    return [best(name) for name in decoys]


def _shared_start(names: Sequence[str]) -> int:
    """Count the characters that all names begin with, as far as a decoy's mark may reach."""
    first, last = min(names, default="")[:32], max(names, default="")
    return max(size for size in range(len(first) + 1) if last.startswith(first[:size]))


def _cut(start: int, end: int, name: str) -> str:
    return name[start : len(name) - end]
