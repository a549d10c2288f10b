"""Reading pepXML as batches: a row for each search hit and protein."""

from collections.abc import Callable, Iterator, Sequence
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from speclib.files.xml_stream import XmlStream
from speclib.psm import marks, masses
from speclib.psm.formats import columns
from speclib.psm.formats.pepxml_elements import Elements, Hit, Query
from speclib.psm.formats.table_peptides import PeptideColumns
from speclib.psm.formats.xml_scores import ScoreColumns, by_key

ROOT = "msms_pipeline_analysis"
_BATCH_HITS = 8_192
_OF_A_PROTEIN = ("protein", "protein_descr", "peptide_prev_aa", "peptide_next_aa")


def read_pepxml(
    stream: IO[bytes],
    name: str,
    options: columns.ReadOptions,
    on_bytes: Callable[[int], None] = lambda size: None,
) -> Iterator[pa.RecordBatch]:
    xml = XmlStream(name)
    elements, builder = Elements(xml), _Builder(xml, options)
    for _ in xml.blocks(stream, on_bytes):
        elements.check_size()
        if len(elements.hits) >= _BATCH_HITS:
            yield builder.batch(elements.hits)
            elements.hits.clear()
    if elements.hits:
        yield builder.batch(elements.hits)


class _Builder:
    def __init__(self, xml: XmlStream, options: columns.ReadOptions) -> None:
        self._xml, self._options = xml, options
        self._scores, self._peptides = ScoreColumns(xml), PeptideColumns(takes_numbers=False)

    def batch(self, hits: list[Hit]) -> pa.RecordBatch:
        of_row = [at for at, hit in enumerate(hits) for _ in hit.proteins]
        rows = pa.array(of_row, pa.int32())
        standard = {name: values.take(rows) for name, values in self._of_hits(hits).items()}
        standard |= self._of_proteins(hits)
        standard["id_file"] = pa.repeat(columns.base_name(self._xml.name), len(rows))
        standard |= self._peptides.of(standard, lambda at: self._xml.place(hits[of_row[at]].line))
        scores = self._scores.texts((hit.scores, hit.line) for hit in hits)
        further = [(self._scores.field(k, "param"), v.take(rows)) for k, v in scores.items()]
        return columns.finished_batch(standard, further)

    def _typed(self, elements: Sequence[Hit | Query], attribute: str, column: str) -> pa.Array:
        texts = pa.array([each.attributes.get(attribute) for each in elements], pa.string())
        return columns.typed(
            texts, column, attribute, lambda at: self._xml.place(elements[at].line)
        )

    def _of_hits(self, hits: list[Hit]) -> dict[str, pa.Array]:
        queries = [hit.query for hit in hits]
        charge = self._typed(queries, "assumed_charge", "charge")
        protons = pc.if_else(pc.equal(charge, 0), None, charge).cast(pa.float64())

        def mz(mass: pa.Array) -> pa.Array:
            return pc.divide(pc.add(mass, pc.multiply(protons, masses.PROTON)), pc.abs(protons))

        return {
            "spectrum_file": pa.array([each.run for each in queries], pa.string()),
            "spectrum_id": pa.array([each.spectrum_id for each in queries], pa.string()),
            "rank": self._typed(hits, "hit_rank", "rank"),
            "charge": charge,
            "experimental_mz": mz(
                self._typed(queries, "precursor_neutral_mass", "experimental_mz")
            ),
            "calculated_mz": mz(self._typed(hits, "calc_neutral_pep_mass", "calculated_mz")),
            "rt_seconds": self._typed(queries, "retention_time_sec", "rt_seconds"),
            "sequence": columns.blank_to_null(self._typed(hits, "peptide", "sequence")),
            "modification": pa.array(
                [marks.joined(sorted(hit.modifications, key=lambda x: x[1])) for hit in hits],
                pa.string(),
            ),
        }

    def _of_proteins(self, hits: list[Hit]) -> dict[str, pa.Array]:
        # Most writers give the flanks in the first protein only.
        flanks = [
            {k: hit.attributes[k] for k in _OF_A_PROTEIN[2:] if k in hit.attributes} for hit in hits
        ]
        proteins = [
            own | each for hit, own in zip(hits, flanks, strict=True) for each in hit.proteins
        ]
        given = {k: columns.blank_to_null(v) for k, v in by_key(proteins, _OF_A_PROTEIN).items()}
        # Some write the FASTA file's whole header.
        accessions = pc.replace_substring_regex(given["protein"], r"(?s)\s.*", "")
        if self._options.decoy_regex is not None:
            is_decoy = columns.matches(accessions, self._options.decoy_regex)
        else:
            prefixes = (hit.decoy_prefix for hit in hits for _ in hit.proteins)
            named = zip(accessions.to_pylist(), prefixes, strict=True)
            is_decoy = pa.array(
                [bool(x and prefix and x.startswith(prefix)) for x, prefix in named]
            )
        return {
            "accession": accessions,
            "description": given["protein_descr"],
            "pre": given["peptide_prev_aa"],
            "post": given["peptide_next_aa"],
            "is_decoy": is_decoy,
        }
