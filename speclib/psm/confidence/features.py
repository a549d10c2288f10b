"""What rescoring may learn from: the engine's scores, mass error, charge, length and cleavage."""

import re
from typing import NamedTuple

import pyarrow as pa

from speclib.psm import mass_error
from speclib.psm.filters import exact_literal
from speclib.psm.rows import Rows, quoted
from speclib_schema.psm import PSM

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# Labels, and what an earlier analysis has worked out from them.
_TELLS_THE_LABEL = re.compile(
    r"\b(label|decoys?|targets?|reversed?|q|fdr|posterior|prob|confidence|svm|fval)\b"
    r"|\bpep( score)?$|q ?val|probabilit|discriminant|percolator|mokapot|prophet|rescor|\bpass"
)
# Numbers that say where a match or its protein is, not how good it is.
_IS_NO_SCORE = re.compile(
    r"\b(ids?|index|idx|scans?|scannr|scannum|file|start|end|loc|proteins?|prot|row|unnamed)\b"
    r"|^(num|column|rt|retention ?time( s| sec)?|retention|scan time min)$"
    r"|^((exp|calc|observed|calculated|calibrated|precursor|spectrum|neutral|pep|peptide) ?)+"
    r"(mass|m z)$"
)
_IS_PROBABILITY = re.compile(r"\b[ep] ?value|expect")
_IS_LOGARITHM = re.compile(r"\b(ln|log|neglog)")


class Feature(NamedTuple):
    name: str
    # NULL where it is unknown.
    sql: str
    # The engine's column that it comes from, and whether it falls as that column rises.
    column: str | None = None
    is_reversed: bool = False


def features_of(rows: Rows) -> list[Feature]:
    """List the features that vary, apart from those that only targets or only decoys have."""
    listed = [*_engine_scores(rows), *_mass_errors(rows), *_of_the_peptide(rows)]
    values = ", ".join(f"{each.sql} AS f{at}" for at, each in enumerate(listed))
    summaries = ", ".join(f"min(f{at}), max(f{at}), count(f{at})" for at in range(len(listed)))
    sides = rows.query(
        f"""SELECT count(*), {summaries} FROM (SELECT is_decoy, {values} FROM {rows.source})
        GROUP BY is_decoy"""
    )
    sizes, *found = (column.to_pylist() for column in sides.columns)
    kept: dict[str, Feature] = {}
    for at, each in enumerate(listed):
        lowest, highest, counts = found[3 * at : 3 * at + 3]
        shares = [count / size for count, size in zip(counts, sizes, strict=True)]
        if len({*lowest, *highest} - {None}) > 1 and max(shares) - min(shares) < 0.5:
            kept.setdefault(each.name.lower(), each)
    return list(kept.values())


def _words(name: str) -> str:
    return " ".join(_WORD.findall(name)).lower()


def _engine_scores(rows: Rows) -> list[Feature]:
    names = [
        name
        for name, kind in rows.types.items()
        if (pa.types.is_floating(kind) or pa.types.is_integer(kind))
        and name not in PSM.names
        and not _TELLS_THE_LABEL.search(_words(name))
        and not _IS_NO_SCORE.search(_words(name))
    ]
    lowest = rows.values(", ".join(f"min({quoted(name)})" for name in names)) if names else ()
    found = []
    for name, least in zip(names, lowest, strict=True):
        words, sql = _words(name), f"nullif({quoted(name)}::DOUBLE, 'NaN'::DOUBLE)"
        is_probability = _IS_PROBABILITY.search(words) and not _IS_LOGARITHM.search(words)
        if is_probability and least is not None and least >= 0 and "rank" not in words:
            # `greatest` would turn NULL into the floor.
            floored = f"CASE WHEN {sql} < 1e-300 THEN 1e-300 ELSE {sql} END"
            found.append(Feature(f"-log10({name})", f"-log10({floored})", name, True))
        else:
            found.append(Feature(name, f"CASE WHEN isfinite({sql}) THEN {sql} END", name))
    return found


def _mass_errors(rows: Rows) -> list[Feature]:
    if not all(map(rows.has, ("ppm_error", "experimental_mz", "calculated_mz", "charge"))):
        return []
    corrected = rows.with_columns({"ppm_error": mass_error.CORRECTED_PPM})
    offsets = mass_error.modes(corrected, per_file=False)["offset_ppm"]
    offset = exact_literal(offsets[0].as_py() if len(offsets) else 0)
    error = f"abs({mass_error.CORRECTED_PPM} - ({offset}))"
    return [
        Feature("mass_error", error),
        Feature("ln_mass_error", f"ln(1 + {error})"),
        Feature("is_other_isotope", f"({mass_error.ISOTOPE_STEPS} <> 0)::INTEGER"),
    ]


def _of_the_peptide(rows: Rows) -> list[Feature]:
    # A number that stands for a peptide has no length.
    found = [Feature("sequence_length", "CASE WHEN sequence >= 'A' THEN length(sequence) END")]
    if rows.has("charge"):
        found += [Feature(f"charge_{n}", f"(charge = {n})::INTEGER") for n in range(1, 6)]
        found.append(Feature("charge_6_or_more", "(charge > 5)::INTEGER"))
    cleavage = ("num_missed_cleavages", "num_irregular_termini")
    return found + [Feature(name.removeprefix("num_"), name) for name in cleavage if rows.has(name)]
