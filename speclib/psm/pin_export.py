"""Writing matches as a PIN file, the input of Percolator and mokapot."""

import re
from collections.abc import Iterator

from speclib.psm import marks
from speclib.psm.confidence.features import features_of
from speclib.psm.confidence.matches import variant_sql
from speclib.psm.decoys import require_decoys
from speclib.psm.modifications import common_labels, with_modifications
from speclib.psm.peptides import parse_peptide
from speclib.psm.protein_lists import all_have_starts, decoys_among, proteins_in
from speclib.psm.rows import Rows
from speclib.support import feedback
from speclib.support.errors import SpeclibError, counted, shortlist

# The format has no way to quote these.
_BREAKS = re.compile(r'[\x00-\x1f\x7f\x85\u2028\u2029"]')
# Readers give these headers a meaning of their own.
_RESERVED = {"specid", "label", "scannr", "peptide", "proteins", "expmass", "calcmass", "filename"}


def pin_pieces(rows: Rows) -> Iterator[bytes]:
    """Yield a line for each match, with the features that rescoring would use.

    ScanNr numbers the spectra of all runs, since not every reader can tell runs apart.
    """
    run = require_decoys(rows).run_sql
    rows = with_modifications(rows)
    [unnamed] = rows.values("count(*) - count(sequence)")
    if unnamed:
        feedback.warn(
            f"{counted(unnamed, 'row has', 'rows have')} no peptide, and cannot be written."
        )
        rows = rows.filter("sequence IS NOT NULL")
    features = features_of(rows)
    if not features:
        raise SpeclibError("No score or other feature varies between these rows.")
    medians = rows.values(
        ", ".join(f"CASE WHEN count({x}) < count(*) THEN median({x}) END" for _, x, *_ in features)
    )
    if filled := [
        x.name for x, median in zip(features, medians, strict=True) if median is not None
    ]:
        feedback.remark(f"PIN has no empty cells, so gaps in {shortlist(filled)} get the median.")
    listed = "any_value(modification)" if rows.has("modification") else "NULL"
    texts = rows.distinct("modification") if rows.has("modification") else []
    labels = common_labels(label for (text,) in texts for label, _ in marks.entries_of(text))
    has_starts = all_have_starts([text for (text,) in rows.distinct("accession") if text])
    keys = ", ".join([run, "spectrum_id", "sequence", *variant_sql(rows)])
    values = ", ".join(f"min({each.sql})::DOUBLE AS f{at}" for at, each in enumerate(features))
    sql = f"""SELECT {run}, spectrum_id, min(peptide), {listed},
            list(DISTINCT (is_decoy, accession) ORDER BY (is_decoy, accession)), {values}
        FROM {rows.source} GROUP BY {keys}
        ORDER BY 1, length(spectrum_id), {keys}"""
    headers = [f"{x.name}_" if x.name.lower() in _RESERVED else x.name for x in features]
    yield _line(["SpecId", "Label", "ScanNr", *headers, "Peptide", "Proteins"])
    spectrum, scan, candidate = None, 0, 0
    for batch in rows.engine.batches(sql, rows.lookups):
        lines = []
        for row in zip(*(each.to_pylist() for each in batch.columns), strict=True):
            file, spectrum_id, peptide, modification, sides, *numbers = row
            if (file, spectrum_id) != spectrum:
                spectrum, scan, candidate = (file, spectrum_id), scan + 1, 0
            candidate += 1
            is_decoy, proteins = _proteins([tuple(each.values()) for each in sides], has_starts)
            cells = [f"{file}|{spectrum_id}|{candidate}", "-1" if is_decoy else "1", str(scan)]
            for number, median in zip(numbers, medians, strict=True):
                cells.append(repr(float(median if number is None else number)))
            lines.append(_line([*cells, _marked(peptide, modification, labels), *proteins]))
        yield b"".join(lines)


def _line(cells: list[str]) -> bytes:
    return ("\t".join(_BREAKS.sub(" ", each) for each in cells) + "\n").encode()


def _proteins(sides: list[tuple[bool, str | None]], has_starts: bool) -> tuple[bool, list[str]]:
    """Return whether a match is a decoy, and the proteins of its own side."""
    found: list[tuple[bool, str | None]] = []
    for is_decoy, text in sides:
        listed = proteins_in(text or "", has_starts=has_starts)
        flags = decoys_among(listed) or [is_decoy] * len(listed)
        found += zip(flags, (each.accession for each in listed), strict=True)
        if not listed:
            found.append((is_decoy, None))
    is_decoy = all(flag for flag, _ in found)
    names = [name for flag, name in dict.fromkeys(found) if name and flag == is_decoy]
    return is_decoy, names or ["NA"]


def _marked(text: str, modification: str | None, labels: dict[str, str]) -> str:
    """Write `K.n[42.01]AM[15.99]Kc[-0.98].A`. What has no location goes at the N-terminus."""
    if modification is None:
        return text
    peptide = parse_peptide(text)
    slots = ["", *peptide.body, ""]
    for label, location in marks.entries_of(modification):
        at = int(location) if location.isdecimal() and int(location) < len(slots) else 0
        slots[at] += f"[{labels[label]}]"
    start, *residues, end = slots
    return str(
        peptide._replace(body="".join([start and f"n{start}", *residues, end and f"c{end}"]))
    )
