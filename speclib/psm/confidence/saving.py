"""The rows of each spectrum's best match, with their confidence."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from speclib.psm.confidence.analysis import Assessment
from speclib.psm.confidence.arrays import Numbers
from speclib.psm.confidence.error_probability import error_probabilities
from speclib.psm.rows import Rows, quoted
from speclib.support.arrays import Floats
from speclib_schema.psm import CONFIDENCE


def assessed_rows(rows: Rows, found: Assessment) -> pa.RecordBatchReader:
    """Columns of an earlier run of `confidence` are replaced."""
    names = [name for name in rows.columns if name.lower() not in CONFIDENCE.names]
    special = {"spectrum_file": f"{found.searches.run_sql} AS spectrum_file"}
    stored = rows.stream([special.get(name, quoted(name)) for name in names])
    schema = pa.schema([*stored.schema, *CONFIDENCE])
    return pa.RecordBatchReader.from_batches(schema, _batches(stored, schema, found))


def _batches(
    stored: pa.RecordBatchReader, schema: pa.Schema, found: Assessment
) -> Iterator[pa.RecordBatch]:
    psms, done = found.psms, 0
    probabilities = error_probabilities(psms.scores, psms.is_decoy)
    group_of, group_names = _groups_of_accessions(found)
    # The last place stands for no group.
    group_q_values = np.append(found.groups.q_values, np.nan)
    for batch in stored:
        part = slice(done, done + len(batch))
        done = part.stop
        is_kept = found.psm[part] >= 0
        psm = found.psm[part][is_kept]
        peptide, is_decoy = psms.peptide[psm], psms.is_decoy[psm]
        group = group_of[is_decoy.astype(int), found.accession[part][is_kept]]
        is_same_side = found.peptides.is_decoy[peptide] == is_decoy
        added = [
            _numbers(psms.scores[psm]),
            _numbers(psms.q_values[psm]),
            _numbers(probabilities[psm]),
            _numbers(np.where(is_same_side, found.peptide_q_values[peptide], np.nan)),
            group_names.take(pa.array(group, mask=group < 0)),
            _numbers(group_q_values[group]),
        ]
        own = batch.filter(pa.array(is_kept)).columns
        own[schema.names.index("is_decoy")] = pa.array(is_decoy)
        yield pa.record_batch([*own, *added], schema=schema)


def _numbers(values: Floats) -> pa.Array:
    return pa.array(values, from_pandas=True)


def _groups_of_accessions(found: Assessment) -> tuple[Numbers, pa.Array]:
    """Return each accession's group as a target and as a decoy, and the groups' names."""
    groups, members = found.groups, defaultdict[int, list[str]](list)
    by_side: tuple[dict[str, int], ...] = ({}, {})
    sides, numbers = groups.is_decoy_protein.tolist(), groups.of_protein.tolist()
    for name, is_decoy, group in zip(groups.names, sides, numbers, strict=True):
        by_side[is_decoy][name] = group
        members[group].append(name)
    q_values = np.nan_to_num(groups.q_values, nan=np.inf).tolist()

    def best_group(proteins: list[str], group_by_name: dict[str, int]) -> int:
        """A list that was stored unsplit has several proteins."""
        own = (group_by_name[name] for name in proteins if name in group_by_name)
        return min(own, key=lambda group: q_values[group], default=-1)

    group_of = [[best_group(each, side) for each in found.proteins] for side in by_side]
    names = [";".join(sorted(members[group])) for group in range(len(members))]
    return np.array(group_of, np.int32), pa.array(names, pa.string())
