"""What a user must hear before trusting the counts."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from speclib.psm.confidence.matches import Candidates
from speclib.psm.confidence.protein_groups import Groups
from speclib.psm.confidence.scores import Scored
from speclib.psm.decoys import Searches
from speclib.psm.rows import Rows
from speclib.support import feedback
from speclib.support.arrays import Flags
from speclib.support.errors import SpeclibError, counted, shortlist

# The wrong side of a score may admit this many PSMs by chance.
_BEYOND_CHANCE = 20


def require_both_sides(is_decoy: Flags, which: str) -> None:
    """Without decoys every list would pass, as its FDR would be 1 / targets."""
    for side, count in (("decoy", is_decoy.sum()), ("target", (~is_decoy).sum())):
        if not count:
            raise SpeclibError(
                f"There is no {side} {which}, so the FDR cannot be estimated. Use the data set as "
                "it was imported, with its targets and its decoys."
            )


def of_runs(rows: Rows, searches: Searches) -> None:
    if searches.partners:
        pairs = shortlist(
            f"{decoys} with {targets}" for decoys, targets in searches.partners.items()
        )
        feedback.remark(f"These are taken as searches of the same spectra, and compete: {pairs}.")
    if searches.unpaired:
        feedback.warn(
            f"The decoys of {shortlist(searches.unpaired)} compete with no targets, since no run "
            "is clearly theirs, so the FDR is unreliable. Give each pair of searches one "
            "spectrum_file with psm add-column."
        )
    files = {file for (file,) in rows.distinct("id_file")}
    if merged := [
        name
        for name in rows.namesakes
        if name in files and not any(x.endswith(f"/{name}") for x in files)
    ]:
        feedback.warn(
            f"Several files called {shortlist(merged)} were stored under one name, so their runs "
            "may count as one. Import them again to keep them apart."
        )
    elif len(files) > 1 and (shared := _runs_of_several_searches(rows)):
        feedback.warn(
            f"Several files have targets and decoys for the same spectra of {shortlist(shared)}, "
            "and only the best match of each spectrum counts. If they are different runs, use psm "
            "add-column with 'spectrum_file=id_file'."
        )
    else:
        _of_precursors(rows, searches)


def _of_precursors(rows: Rows, searches: Searches) -> None:
    """Matches of one spectrum share its precursor, unless two spectra have been given one name."""
    if rows.has("experimental_mz"):
        precursor = "experimental_mz"
    elif rows.types.get("ExpMass") == pa.float64():
        precursor = "ExpMass / charge" if rows.has("charge") else "ExpMass"
    else:
        return
    rows, _ = rows.some_spectra()
    [share] = rows.query(
        f"""SELECT avg(differs::INTEGER) FROM (
            SELECT max({precursor}) > 1.01 * min({precursor}) AS differs FROM {rows.source}
            GROUP BY {searches.run_sql}, spectrum_id)"""
    )[0].to_pylist()
    # Second peptides, as MaxQuant finds them, stay below this.
    if share and share > 0.25:
        feedback.warn(
            f"{share:.0%} of the spectra have matches with different precursors, and only the best "
            "counts. If these are several runs, set spectrum_file with psm add-column. To count "
            f"each precursor, use 'spectrum_id=concat(spectrum_id, chr(32), round({precursor}))'."
        )


def _runs_of_several_searches(rows: Rows) -> list[str]:
    whole = f"""SELECT spectrum_file, id_file FROM {rows.source} GROUP BY 1, 2
        HAVING bool_or(is_decoy) AND NOT bool_and(is_decoy)
        QUALIFY count(*) OVER (PARTITION BY spectrum_file) > 1"""
    if not len(rows.query(whole)):
        return []
    found = rows.query(
        f"""SELECT DISTINCT spectrum_file FROM {rows.source} t SEMI JOIN ({whole}) w
            USING (spectrum_file, id_file)
        GROUP BY spectrum_file, spectrum_id HAVING min(hash(id_file)) <> max(hash(id_file))
        ORDER BY 1"""
    )
    return list(found[0].to_pylist())


def of_crosslinks(rows: Rows) -> None:
    if any(
        name.replace("-", "") == "crosslink spectrum identification item" for name in rows.columns
    ):
        feedback.warn(
            "The two peptides of a crosslink compete here as if they were rivals, so these counts "
            "are no crosslink FDR. Use a program made for crosslinks."
        )


def of_other_side(candidates: Candidates, scored: Scored, fdr: float) -> None:
    """For a score that is not known by name, only the result can show a wrong side."""
    kept = candidates.accepted(scored.scores, fdr)
    if kept > 0.01 * len(scored.scores):
        return
    if (other := candidates.accepted(-scored.scores, fdr)) > 2 * kept + _BEYOND_CHANCE:
        side = "<" if ">" in scored.criterion.operator else ">"
        feedback.warn(
            f"'{scored.text}' keeps {counted(kept, 'PSM')}, but with {side} it would keep "
            f"{other:,}. Is the other side the good one?"
        )


def of_unscored_spectra(count: int, score_text: str) -> None:
    if count:
        feedback.warn(
            f"{counted(count, 'spectrum is', 'spectra are')} left out, for lack of a peptide with "
            f"a value of {score_text}. If engines are mixed, choose each one's rows with --where."
        )


def of_proteins(groups: Groups) -> None:
    if groups.unnamed_decoys:
        feedback.remark(
            f"{counted(groups.unnamed_decoys, 'decoy peptide names', 'decoy peptides name')} no "
            "protein. Each counts as a decoy protein, so the protein FDR errs on the high side."
        )


def of_short_lists(sides: Mapping[str, Flags], fdr: float) -> None:
    """`sides` has is_decoy for each level, by its noun."""
    targets = {noun: int(np.count_nonzero(~is_decoy)) for noun, is_decoy in sides.items()}
    if short := [counted(n, noun) for noun, n in targets.items() if not n or 1 / n > fdr]:
        feedback.remark(
            f"Too few targets to reach an FDR of {fdr:g}, which is (decoys + 1) / targets: "
            f"{', '.join(short)}."
        )
