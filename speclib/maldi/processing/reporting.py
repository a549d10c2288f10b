"""Warnings about spectra, gathered so that a large set does not flood the screen."""

from collections.abc import Iterable, Iterator, Sequence

from speclib.maldi.processing.samples import Sample, Unusable
from speclib.support import feedback
from speclib.support.errors import SpeclibError, shortlist


def warn_of_problems(
    names: Sequence[str], problems: Sequence[Sequence[str]], most_named: int = 5
) -> None:
    by_problem: dict[str, list[str]] = {}
    for name, own in zip(names, problems, strict=True):
        for problem in own:
            by_problem.setdefault(problem, []).append(name)
    for problem, affected in by_problem.items():
        if len(affected) == 1:
            feedback.warn(f"{affected[0]} {problem}.")
        else:
            listed = shortlist(affected, most_named)
            feedback.warn(f"Each of {len(affected):,} spectra {problem}: {listed}.")


def usable(results: Iterable[Sample | Unusable]) -> Iterator[tuple[int, Sample]]:
    """Yield the samples with their positions, and warn of those that are left out."""
    any_usable = False
    for at, result in enumerate(results):
        if isinstance(result, Unusable):
            feedback.warn(f"{result.message} It is left out.")
        else:
            any_usable = True
            yield at, result
    if not any_usable:
        raise SpeclibError("No spectrum is left after processing.")
