"""Counting targets and decoys: the FDR, its curve and q-values."""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from speclib.psm.decoys import Searches, require_decoys, warn_of_missing_decoys
from speclib.psm.engine_scores import warn_of_wrong_side
from speclib.psm.filters import Criterion
from speclib.psm.rows import Rows, Where
from speclib.support import feedback
from speclib.support.errors import SettingsError, SpeclibError, counted, excerpt

# What makes two rows the same identification.
KEYS = {
    "psm": ("spectrum_file", "spectrum_id", "peptide", "is_decoy"),
    "peptide": ("peptide", "is_decoy"),
    "accession": ("accession", "is_decoy"),
}
_SYNONYMS = {"protein": "accession"}
_COUNTS = pa.schema(
    [
        ("level", pa.string()),
        ("n", pa.int64()),
        ("targets", pa.int64()),
        ("decoys", pa.int64()),
        ("fdr", pa.float64()),
    ]
)
_TALLY = "count(*) FILTER (NOT is_decoy) AS targets, count(*) FILTER (is_decoy) AS decoys"


def level_named(name: str) -> str:
    singular = str(name).lower().removesuffix("s")
    level = _SYNONYMS.get(singular, singular)
    if level not in KEYS:
        raise SettingsError(f"--level must be one of {', '.join(KEYS)}, not {name!r}.")
    return level


def counts_at(level: str) -> str:
    """Return the condition that a row must meet to be counted at a level."""
    return "accession IS NOT NULL" if level == "accession" else "true"


def tally(rows: Rows, level: str) -> tuple[int, int]:
    """Return the numbers of distinct targets and decoys."""
    units = f"SELECT DISTINCT {', '.join(KEYS[level])} FROM {rows.source} WHERE {counts_at(level)}"
    [found] = rows.query(f"SELECT {_TALLY} FROM ({units})").to_pylist()
    return found["targets"], found["decoys"]


def counts_row(level: str, targets: int, decoys: int, is_estimable: bool) -> dict[str, Any]:
    fdr = decoys / targets if targets and is_estimable else None
    return {"level": level, "n": targets + decoys, "targets": targets, "decoys": decoys, "fdr": fdr}


def fdr_table(rows: Rows, where: Where, levels: list[str]) -> pa.Table:
    passing = rows.filter(where)
    found = [counts_row(level, *tally(passing, level), rows.had_decoys) for level in levels]
    warn_of_double_counting(passing, warn_of_missing_decoys(rows))
    return pa.Table.from_pylist(found, _COUNTS)


def fdr_per_file(rows: Rows, where: Where, levels: list[str]) -> pa.Table:
    passing, tallies = rows.filter(where), {}
    for level in levels:
        keys = ", ".join(dict.fromkeys(("spectrum_file", *KEYS[level])))
        units = f"SELECT DISTINCT {keys} FROM {passing.source} WHERE {counts_at(level)}"
        table = rows.query(f"SELECT spectrum_file, {_TALLY} FROM ({units}) GROUP BY spectrum_file")
        for each in table.to_pylist():
            tallies[each["spectrum_file"], level] = each["targets"], each["decoys"]
    # A file that the filter empties is listed too.
    origins, without = rows.distinct("spectrum_file", "id_file"), set(rows.files_without_decoys)
    estimable = {file for file, id_file in origins if id_file not in without}
    found = [
        {"spectrum_file": file}
        | counts_row(level, *tallies.get((file, level), (0, 0)), file in estimable)
        for file in sorted({file for file, _ in origins}, key=str)
        for level in levels
    ]
    warn_of_double_counting(passing, warn_of_missing_decoys(rows))
    return pa.Table.from_pylist(found, pa.schema([("spectrum_file", pa.string()), *_COUNTS]))


def warn_of_double_counting(rows: Rows, searches: Searches) -> None:
    """Warn where counting every row, as MSnID does, is not counting identified spectra."""
    rows, step = rows.some_spectra()
    origin = "hash(id_file, spectrum_file)"
    [found] = rows.query(
        f"""SELECT count(*) AS several, count(*) FILTER (is_split) AS split
        FROM (
            SELECT min({origin}) <> max({origin}) AS is_split FROM {rows.source}
            GROUP BY {searches.run_sql}, spectrum_id
            HAVING min(hash(peptide, is_decoy)) <> max(hash(peptide, is_decoy)))"""
    ).to_pylist()
    several, about = found["several"] * step, "About " if step > 1 else ""
    if searches.unpaired:
        feedback.warn(
            "Targets and decoys come from separate searches whose runs cannot be paired, so the "
            "FDR is unreliable. Give each pair one spectrum_file with psm add-column, and use psm "
            "confidence."
        )
    elif found["split"] and searches.are_separate:
        feedback.warn(
            "Targets and decoys come from separate searches, and here they do not compete, so the "
            "FDR is too high. Use psm confidence."
        )
    elif several:
        feedback.warn(
            f"{about}{counted(several, 'spectrum has', 'spectra have')} several matches (lower "
            "ranks, ties or other flanks), and all count here, as in MSnID. psm confidence counts "
            "one for each."
        )


def check_ranking(rows: Rows, criteria: Iterable[Criterion]) -> None:
    """Say what speaks against ranking these rows by these scores."""
    warn_of_double_counting(rows, require_decoys(rows))
    for each in criteria:
        warn_of_wrong_side(rows, each)


def score_sql(rows: Rows, expression: str) -> str:
    """Vet a score. DuckDB ranks NaN above every number, which would make it the best."""
    sql = f"CAST({rows.number(expression)} AS DOUBLE)"
    [undefined] = rows.values(f"count(*) FILTER (isnan({sql}))")
    if undefined:
        raise SpeclibError(
            f"{excerpt(expression)} is NaN on {counted(undefined, 'row')}. Change it, or leave "
            "those rows out with --where."
        )
    return sql


def check_score(score: Criterion) -> None:
    if score.operator == "==" or score.threshold is not None:
        raise SettingsError("--score must end in > if high is good, or in < if low is good.")


def best_scores(rows: Rows, score: Criterion, level: str) -> str:
    """Return a query for each identification that has a score, with its best one."""
    check_score(score)
    best = "max" if ">" in score.operator else "min"
    keys, sql = ", ".join(KEYS[level]), score_sql(rows, score.expression)
    scored = f"SELECT {keys}, {sql} AS score FROM {rows.source} WHERE {counts_at(level)}"
    return f"""SELECT {keys}, {best}(score) AS score FROM ({scored})
        WHERE score IS NOT NULL GROUP BY {keys}"""


def _best_first(score: Criterion) -> str:
    return "DESC" if ">" in score.operator else "ASC"


def _curve_sql(units: str, score: Criterion) -> str:
    order = _best_first(score)
    reverse = "ASC" if order == "DESC" else "DESC"
    return f"""
        SELECT score, targets + decoys AS n, targets, decoys, decoys / nullif(targets, 0) AS fdr,
            min(decoys / nullif(targets, 0))
                OVER (ORDER BY score {reverse} ROWS UNBOUNDED PRECEDING) AS q_value
        FROM (
            SELECT score, (sum(targets) OVER so_far)::BIGINT AS targets,
                (sum(decoys) OVER so_far)::BIGINT AS decoys
            FROM (SELECT score, {_TALLY} FROM ({units}) GROUP BY score)
            WINDOW so_far AS (ORDER BY score {order} ROWS UNBOUNDED PRECEDING))"""


def fdr_curve(rows: Rows, score: Criterion, level: str) -> pa.Table:
    """For each distinct score, count what scores at least as well."""
    curve = _curve_sql(best_scores(rows, score, level), score)
    return rows.query(f"{curve} ORDER BY score {_best_first(score)}")


def q_values(rows: Rows, score: Criterion, level: str) -> pa.Table:
    """Give each identification the lowest FDR of any threshold that admits it."""
    keys = ", ".join(KEYS[level])
    return rows.query(
        f"""WITH units AS MATERIALIZED ({best_scores(rows, score, level)})
        SELECT {keys}, score, q_value
        FROM units JOIN ({_curve_sql("FROM units", score)}) USING (score)
        ORDER BY score {_best_first(score)}, {keys}"""
    )


def with_q_values(rows: Rows, score: Criterion, level: str) -> Rows:
    lookup = q_values(rows, score, level).drop_columns("score")
    lookup = lookup.rename_columns({"q_value": f"{level}_q_value"})
    return rows.joined(lookup, KEYS[level], keep_all=True)
