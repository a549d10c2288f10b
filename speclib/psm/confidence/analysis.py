"""From a data set's rows to q-values at all three levels."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from speclib.psm.confidence import caveats
from speclib.psm.confidence.arrays import Numbers, numbered
from speclib.psm.confidence.competition import winners
from speclib.psm.confidence.matches import Matches, read_matches
from speclib.psm.confidence.protein_groups import Groups, Peptides, protein_groups
from speclib.psm.confidence.q_values import count_accepted, q_values
from speclib.psm.confidence.scores import Scored, default_score, scored_by
from speclib.psm.decoys import Searches, require_decoys
from speclib.psm.engine_scores import warn_of_wrong_side
from speclib.psm.fdr import check_score, score_sql
from speclib.psm.filters import Criterion
from speclib.psm.rows import Rows
from speclib.support.arrays import Flags, Floats
from speclib.support.options import check_number
from speclib_schema.psm import ACCEPTED


@dataclass(frozen=True)
class Psms:
    """Each spectrum's best match."""

    scores: Floats
    is_decoy: Flags
    q_values: Floats
    peptide: Numbers


@dataclass(frozen=True)
class Assessment:
    fdr: float
    score_text: str
    searches: Searches
    psms: Psms
    peptides: Peptides
    peptide_q_values: Floats
    groups: Groups
    # Of each row: its PSM, or -1 if its match lost or it is a decoy protein of a target.
    psm: Numbers
    # As in `Matches`.
    accession: Numbers
    proteins: list[list[str]]

    def levels(self) -> dict[str, tuple[Floats, Flags]]:
        """Return each level's q-values, and which are decoys'."""
        return {
            "psm": (self.psms.q_values, self.psms.is_decoy),
            "peptide": (self.peptide_q_values, self.peptides.is_decoy),
            "protein": (self.groups.q_values, self.groups.is_decoy),
        }

    def accepted(self) -> pa.Table:
        counts = {name: count_accepted(*own, self.fdr) for name, own in self.levels().items()}
        return pa.table([list(counts), list(counts.values())], schema=ACCEPTED)


def assess(rows: Rows, score: Criterion | None, *, rescore: bool, fdr: float) -> Assessment:
    # `check_number` lets None pass, but refuses text.
    check_number("fdr", "None" if fdr is None else fdr, 0, 1)
    if score is not None:
        check_score(score)
        score_sql(rows, score.expression)
    searches = require_decoys(rows)
    caveats.of_runs(rows, searches)
    caveats.of_crosslinks(rows)
    matches = read_matches(rows, searches.run_sql)
    scores, text = _scores(matches, score, rescore, fdr)
    best = winners(matches.candidates.spectrum, scores, matches.candidates.is_decoy)
    caveats.of_unscored_spectra(len(matches.spectrum_keys) - len(best), text)
    scores, is_decoy = scores[best], matches.candidates.is_decoy[best]
    keys, peptide = numbered(matches.peptide_keys[best])
    psm, accession, proteins = _psm_of_rows(matches, best), matches.accession, matches.proteins
    del matches, best
    psms = Psms(scores, is_decoy, q_values(scores, is_decoy), peptide)

    leaders = winners(peptide, scores, is_decoy)
    leaders = leaders[np.argsort(peptide[leaders])]
    peptides = Peptides(keys, scores[leaders], is_decoy[leaders])
    # A sequence may be both a target and a decoy. Only the side that won speaks for proteins.
    is_on_winning_side = is_decoy == peptides.is_decoy[peptide]
    is_evidence = psm >= 0
    is_evidence[is_evidence] = is_on_winning_side[psm[is_evidence]]
    groups = protein_groups(peptides, peptide[psm[is_evidence]], accession[is_evidence], proteins)
    caveats.of_proteins(groups)
    caveats.of_short_lists(
        {
            "PSM": is_decoy,
            "peptide": peptides.is_decoy,
            "protein group": groups.is_decoy[~np.isnan(groups.q_values)],
        },
        fdr,
    )
    of_peptides = q_values(peptides.scores, peptides.is_decoy)
    return Assessment(
        fdr, text, searches, psms, peptides, of_peptides, groups, psm, accession, proteins
    )


def _scores(
    matches: Matches, score: Criterion | None, rescore: bool, fdr: float
) -> tuple[Floats, str]:
    caveats.require_both_sides(matches.candidates.is_decoy, "among these rows")
    single = default_score(matches, fdr) if score is None else scored_by(matches, score)
    is_scored = ~np.isnan(single.scores)
    caveats.require_both_sides(
        matches.candidates.is_decoy[is_scored], f"with a value of '{single.text}'"
    )
    if not warn_of_wrong_side(matches.rows, single.criterion):
        caveats.of_other_side(matches.candidates, single, fdr)
    if not rescore:
        return single.scores, f"'{single.text}'"
    from speclib.psm.confidence import rescoring

    chosen = rescoring.rescore(matches, single, fdr)
    if isinstance(chosen, Scored):
        return chosen.scores, f"'{chosen.text}'"
    return chosen.scores, f"rescoring ({chosen.text})"


def _psm_of_rows(matches: Matches, best: Numbers) -> Numbers:
    of_match = np.full(len(matches.peptide_keys), -1, np.int32)
    of_match[best] = np.arange(len(best), dtype=np.int32)
    psm: Numbers = of_match[matches.match]
    psm[matches.is_decoy_row != matches.candidates.is_decoy[matches.match]] = -1
    return psm
