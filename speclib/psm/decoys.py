"""Where a data set's decoys are: missing, among the targets, or in a search of their own."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from speclib.psm.decoy_names import regex_advice
from speclib.psm.rows import Rows
from speclib.storage.sql.connection import literal
from speclib.support import feedback
from speclib.support.errors import SpeclibError, shortlist

_NO_DECOYS = "The search has no decoys, so the FDR cannot be estimated."
_ADVICE = "If its decoys are only not marked, import it with --decoy-regex."
# In a file of both sides, a run with fewer rows may be of one side by chance.
_BEYOND_CHANCE = 20
_SIDE_WORD = re.compile(r"(?i)targets?|decoys?|forward|fwd|reversed?|rev|normal|[\W_]")


@dataclass(frozen=True)
class Searches:
    # Whether some runs have their targets in one file and their decoys in another.
    are_separate: bool = False
    # Runs of decoys alone, each with the run that has the targets of the same spectra.
    partners: Mapping[str, str] = field(default_factory=dict)
    # Runs of decoys alone that have no partner.
    unpaired: tuple[str, ...] = ()
    # Files whose runs have no decoy anywhere.
    without_decoys: tuple[str, ...] = ()

    @property
    def run_sql(self) -> str:
        """SQL for a row's run, in which partners have one name."""
        cases = " ".join(f"WHEN {literal(k)} THEN {literal(v)}" for k, v in self.partners.items())
        return f"CASE spectrum_file {cases} ELSE spectrum_file END" if cases else "spectrum_file"


def searches_of(rows: Rows) -> Searches:
    if not rows.had_decoys:
        return Searches(without_decoys=tuple(rows.files_without_decoys))
    origins = rows.query(
        f"""SELECT spectrum_file, id_file,
            count(*) FILTER (NOT is_decoy), count(*) FILTER (is_decoy)
        FROM {rows.source} GROUP BY 1, 2 ORDER BY 1, 2"""
    )
    files_of: defaultdict[str, set[str]] = defaultdict(set)
    targets, decoys, with_targets = Counter[str](), Counter[str](), set()
    columns = (each.to_pylist() for each in origins.columns)
    for run, file, target_rows, decoy_rows in zip(*columns, strict=True):
        files_of[run].add(file)
        targets[run] += target_rows
        decoys[run] += decoy_rows
        if target_rows:
            with_targets.add(file)
    lacking = set(rows.files_without_decoys)
    of_targets = [
        run
        for run, files in files_of.items()
        if not decoys[run] and (files <= lacking or targets[run] >= _BEYOND_CHANCE)
    ]
    of_decoys = [
        run
        for run, files in files_of.items()
        if not targets[run] and (not files & with_targets or decoys[run] >= _BEYOND_CHANCE)
    ]
    likely = _likely_partners(of_decoys, of_targets).items()
    partners = {run: other for run, other in likely if _share_spectra(rows, run, other)}
    alone = {file for run in of_targets if run not in partners.values() for file in files_of[run]}
    mixed = any(files & lacking and files - with_targets for files in files_of.values())
    unpaired = tuple(run for run in of_decoys if run not in partners) if of_targets else ()
    without = tuple(file for file in rows.files_without_decoys if file in alone)
    return Searches(mixed or bool(partners or unpaired), partners, unpaired, without)


def _likely_partners(of_decoys: list[str], of_targets: list[str]) -> dict[str, str]:
    """Pair the only two, or else those whose names differ by a word such as "decoy"."""
    if len(of_decoys) == len(of_targets) == 1:
        return {of_decoys[0]: of_targets[0]}
    sides: defaultdict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, runs in enumerate((of_decoys, of_targets)):
        for run in runs:
            sides[_SIDE_WORD.sub("", run)][side].append(run)
    return {d[0]: t[0] for d, t in sides.values() if len(d) == len(t) == 1}


def _share_spectra(rows: Rows, first: str, second: str) -> bool:
    [found] = rows.query(
        f"""SELECT count(*) FILTER (a AND b) AS shared, least(count(*) FILTER (a),
            count(*) FILTER (b)) AS fewer
        FROM (SELECT bool_or(spectrum_file = {literal(first)}) AS a,
                bool_or(spectrum_file = {literal(second)}) AS b
            FROM {rows.source} WHERE spectrum_file IN ({literal(first)}, {literal(second)})
            GROUP BY spectrum_id)"""
    ).to_pylist()
    return bool(2 * found["shared"] >= found["fewer"])


def missing_decoys(rows: Rows, searches: Searches) -> str | None:
    if not rows.had_decoys:
        return f"{_NO_DECOYS} {_advice(rows, 'true') or _ADVICE}"
    if not searches.without_decoys or searches.unpaired:
        return None
    advice = _advice(rows, f"id_file IN ({', '.join(map(literal, searches.without_decoys))})")
    return (
        f"There are no decoys in {shortlist(searches.without_decoys)}: the FDR cannot be estimated "
        f"there, and an FDR that pools those rows with others is too low. {advice or ''}"
    ).rstrip()


def _advice(rows: Rows, where: str) -> str | None:
    sql = f"SELECT DISTINCT accession FROM {rows.source} WHERE {where} AND accession IS NOT NULL"
    return regex_advice(rows.query(f"{sql} ORDER BY 1")[0].to_pylist())


def warn_of_missing_decoys(rows: Rows) -> Searches:
    searches = searches_of(rows)
    if message := missing_decoys(rows, searches):
        feedback.warn(message)
    return searches


def require_decoys(rows: Rows) -> Searches:
    if not rows.had_decoys:
        raise SpeclibError(missing_decoys(rows, Searches()))
    return warn_of_missing_decoys(rows)
