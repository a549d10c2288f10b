"""`Psms`: a stored data set with the steps that have been applied to it since."""

from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from speclib.files.endings import check_ending
from speclib.files.sources import PathLike
from speclib.files.targets import write_pieces
from speclib.psm import cleavage, counts, fdr, mass_error, modifications, parsimony, sites
from speclib.psm.conversion import Conversion, pairs_of
from speclib.psm.derived import with_column
from speclib.psm.filters import Criterion, CriterionLike, Filter, as_criterion
from speclib.psm.formats.fasta import read_proteins
from speclib.psm.remapping import remap_accessions
from speclib.psm.rows import Rows, Where
from speclib.psm.stored.datasets import DATASETS, Summary, read_summary, rows_in, write_dataset
from speclib.psm.thresholds.optimize import Goal, Optimum, optimize
from speclib.storage.folder import Folder
from speclib.support.errors import SettingsError, shortlist
from speclib.support.options import check_flags, from_keywords, names_in


def open_dataset(folder: Folder, name: str) -> "Psms":
    snapshot = folder.snapshot()
    item = DATASETS.get(snapshot.catalog, name)
    summary = read_summary(snapshot, item)
    return Psms(folder, summary, rows_in(snapshot, item.files["rows"], summary))


class Psms:
    """Immutable: each step returns a new object, and only `save` writes to the store.

    A `where` is a SQL condition or a `Filter`. A `score` is a column or SQL followed by `>` if high
    is good, or by `<`. A `level` is psm, peptide or accession.
    """

    def __init__(self, folder: Folder, summary: Summary, rows: Rows) -> None:
        self._folder, self._summary, self._rows = folder, summary, rows

    def __repr__(self) -> str:
        return f"<Psms {self._summary['name']!r}: {' | '.join(self.steps)}>"

    def __len__(self) -> int:
        return int(self._rows.values("count(*)")[0])

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return list(self._rows.columns)

    @property
    def steps(self) -> list[str]:
        """What made these rows, from the import on."""
        return list(self._summary["steps"])

    def _after(self, step: str, rows: Rows) -> "Psms":
        return Psms(self._folder, {**self._summary, "steps": [*self.steps, step]}, rows)

    def _ranking(self, score: CriterionLike) -> Criterion:
        criterion = as_criterion(score)
        fdr.check_score(criterion)
        fdr.score_sql(self._rows, criterion.expression)
        fdr.check_ranking(self._rows, [criterion])
        return criterion

    def filter(self, where: str | Filter) -> "Psms":
        """Keep the rows for which a condition is true."""
        return self._after(f"filter {where}", self._rows.filter(where))

    def add_column(self, name: str, expression: str) -> "Psms":
        """Add or replace a column, calculated by SQL."""
        rows = with_column(self._rows, name, expression)
        return self._after(f"add-column {name} = {expression}", rows)

    def add_q_values(self, score: CriterionLike, level: str = "psm") -> "Psms":
        """Add the column `psm_q_value`, `peptide_q_value` or `accession_q_value`."""
        rows = fdr.with_q_values(self._rows, self._ranking(score), fdr.level_named(level))
        return self._after(f"qvalues {level} by {score}", rows)

    def assess_cleavage(
        self,
        enzyme: str | None = None,
        *,
        missed_pattern: str | None = None,
        termini_pattern: str | None = None,
    ) -> "Psms":
        """Count missed cleavages and irregular termini anew, for an enzyme or for patterns."""
        rows = cleavage.assess_cleavage(self._rows, enzyme, missed_pattern, termini_pattern)
        given = {"enzyme": enzyme, "missed": missed_pattern, "termini": termini_pattern}
        words = [f"{name} {value}" for name, value in given.items() if value is not None]
        return self._after(f"cleavage {', '.join(words) or 'enzyme trypsin'}", rows)

    def correct_isotopes(self) -> "Psms":
        """Move `experimental_mz` by whole carbon-13 steps to lie nearest to `calculated_mz`."""
        return self._after("correct-isotopes", mass_error.correct_isotopes(self._rows))

    def recalibrate(self, *, per_file: bool = False) -> "Psms":
        """Shift `experimental_mz` so that the most common ppm error becomes zero."""
        found = self.mass_offsets(per_file=per_file)
        shifts = shortlist(f"{offset:+.3f}" for offset in found["offset_ppm"].to_pylist())
        step = f"recalibrate{' per file' if per_file else ''}, offset {shifts or 0} ppm"
        return self._after(step, mass_error.recalibrate(self._rows, found))

    def parsimony(
        self, *, unique_only: bool = False, prior: str | Collection[str] | None = None
    ) -> "Psms":
        """Keep each sequence only on the accession that explains the most."""
        check_flags(unique_only=unique_only)
        known = [] if unique_only else names_in(prior)
        detail = " unique only" if unique_only else f" prior {', '.join(known)}" if known else ""
        rows = parsimony.infer_accessions(self._rows, unique_only, known)
        return self._after(f"parsimony{detail}", rows)

    def add_symbol(self, label: str, symbol: str) -> "Psms":
        """Mark a modification, named as in `modifications()`, in the column `peptide_mod`."""
        label = f"{label:.15g}" if isinstance(label, float) else str(label)
        rows = modifications.add_symbol(self._rows, label, symbol)
        return self._after(f"add-symbol {label}={symbol}", rows)

    def map_sites(self, fasta: PathLike, *, symbol: str = "*", delimiter: str = "lower") -> "Psms":
        """Keep the rows with a symbol, and add its positions in the protein, such as `site_id`."""
        rows = sites.map_sites(self._rows, read_proteins(fasta), symbol, delimiter)
        return self._after(f"sites of {symbol} in {Path(fasta).name}, delimiter {delimiter}", rows)

    def remap_accessions(
        self, table: Conversion, *, pattern: str = "uniprot", fasta: PathLike | None = None
    ) -> "Psms":
        """Rename accessions by a conversion table. Rows with no new name are dropped."""
        pairs, only = pairs_of(table), None if fasta is None else read_proteins(fasta)
        rows = remap_accessions(self._rows, pairs, pattern, only)
        within = "" if fasta is None else f", within {Path(fasta).name}"
        return self._after(f"remap by {len(pairs):,} pairs, pattern {pattern}{within}", rows)

    def save(self, name: str, *, replace: bool = False) -> "Psms":
        """Store these rows as a data set that records its parent and steps, and open it."""
        check_flags(replace=replace)
        self._store(name, replace, self.batches, self.steps)
        return open_dataset(self._folder, name)

    def _store(
        self, name: str, replace: bool, rows: Callable[[], pa.RecordBatchReader], steps: list[str]
    ) -> None:
        origin = {**self._summary, "parent": self._summary["name"], "steps": steps}
        with DATASETS.saving(self._folder, name, replace) as (transaction, files):
            batches = rows()
            files |= write_dataset(transaction, name, batches.schema, batches, origin)

    def to_arrow(self, columns: str | Sequence[str] | None = None) -> pa.Table:
        """Return the rows, in the order in which they were imported."""
        return self.batches(columns).read_all()

    def batches(self, columns: str | Sequence[str] | None = None) -> pa.RecordBatchReader:
        """Like `to_arrow`, but stream the rows."""
        return self._rows.batches(names_in(columns) or self.columns)

    def confidence(
        self,
        score: CriterionLike | None = None,
        *,
        where: Where = None,
        rescore: bool = False,
        fdr: float = 0.01,
        save: str | None = None,
        replace: bool = False,
    ) -> pa.Table:
        """Count the target PSMs, peptides and protein groups that an FDR admits.

        Only each spectrum's best match counts. `save` stores those matches with their q-values.
        """
        from speclib.psm.confidence.analysis import assess

        check_flags(rescore=rescore, replace=replace)
        if save is not None:
            DATASETS.check_free(self._folder.snapshot().catalog, save, replace)
        elif replace:
            raise SettingsError("--replace goes with --save.")
        chosen = None if score is None else as_criterion(score)
        psms = self if where is None else self.filter(where)
        found = assess(psms._rows, chosen, rescore=rescore, fdr=fdr)
        accepted = found.accepted()
        if save is not None:
            # It loads scipy, which takes longer than assessing a run.
            from speclib.psm.confidence.saving import assessed_rows

            steps = [*psms.steps, f"confidence by {found.score_text}"]
            batches = assessed_rows(psms._rows, found)
            # The batches free what they have used, which makes room for writing them.
            del found
            self._store(save, replace, lambda: batches, steps)
        return accepted

    def export(self, output: PathLike) -> None:
        """Write the matches as a PIN file, the input of Percolator and mokapot."""
        from speclib.psm.pin_export import pin_pieces

        if str(output) == "-":
            raise SettingsError("The PIN file needs a name.")
        check_ending(output, "pin", "End it in .pin.", is_stated=True)
        write_pieces(pin_pieces(self._rows), output)

    def fdr(
        self,
        where: Where = None,
        *,
        level: str | Sequence[str] | None = None,
        per_file: bool = False,
    ) -> pa.Table:
        """Count targets and decoys at each level. The FDR is decoys / targets, or else NULL."""
        check_flags(per_file=per_file)
        levels = [fdr.level_named(name) for name in names_in(level) or fdr.KEYS]
        count = fdr.fdr_per_file if per_file else fdr.fdr_table
        return count(self._rows, where, levels)

    def fdr_curve(self, score: CriterionLike, level: str = "psm") -> pa.Table:
        """For each score, from the best on, count what scores at least as well."""
        return fdr.fdr_curve(self._rows, self._ranking(score), fdr.level_named(level))

    def q_values(self, score: CriterionLike, level: str = "psm") -> pa.Table:
        """List the identifications, best first, each with the lowest FDR that admits it."""
        return fdr.q_values(self._rows, self._ranking(score), fdr.level_named(level))

    def optimize(self, criteria: str | Iterable[CriterionLike], **options: Any) -> Optimum:
        """Find thresholds. The options are `fdr`, `level`, `method`, `iterations` and `seed`."""
        return optimize(self._rows, Filter(criteria), from_keywords(Goal, options))

    def peptides(self) -> list[str]:
        """List the distinct peptides, decoys included."""
        return counts.distinct_values(self._rows, "peptide")

    def accessions(self) -> list[str]:
        """List the distinct accessions, decoys included."""
        return counts.distinct_values(self._rows, "accession")

    def modifications(self) -> pa.Table:
        """Count the occurrences of each modification, once for each match."""
        return modifications.count_modifications(self._rows)

    def mass_offsets(self, *, per_file: bool = False) -> pa.Table:
        """Return the most common ppm error, which `recalibrate` takes away."""
        check_flags(per_file=per_file)
        return mass_error.offsets(self._rows, per_file)

    def spectral_counts(self) -> pa.Table:
        """Return a row for each peptide: its accessions, then its spectra in each file."""
        return counts.spectral_counts(self._rows)

    def report(self, output: PathLike, *, score: CriterionLike | None = None) -> None:
        """Write one self-contained HTML page on the quality of the identifications."""
        from speclib.psm.report import write_report

        chosen = None if score is None else as_criterion(score)
        write_report(output, self._rows, self._summary["name"], self.steps, chosen)
