"""Reading mzIdentML as batches: a row for each candidate match and protein location."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from speclib.files.xml_stream import XmlStream
from speclib.psm.formats import columns
from speclib.psm.formats.columns import base_name
from speclib.psm.formats.mzid_elements import (
    RETENTION_TIME,
    Element,
    Elements,
    Evidence,
    Item,
    Peptide,
    Protein,
    Result,
)
from speclib.psm.formats.xml_scores import ScoreColumns, by_key
from speclib.psm.peptides import flank
from speclib.support import feedback
from speclib.support.errors import FormatError, excerpt, shortlist

_BATCH_ITEMS = 8_192
_ITEM_ATTRIBUTES = {
    "item_id": "id",
    "rank": "rank",
    "charge": "chargeState",
    "pass_threshold": "passThreshold",
    "experimental_mz": "experimentalMassToCharge",
    "calculated_mz": "calculatedMassToCharge",
}
_NOT_A_RESIDUE = re.compile("[^A-Z]")
# Proteome Discoverer refers every result to the study, and writes "scan=10 file=2".
_RUN_IN_ID = re.compile(r"\bfile=(\S+)")
_NO_EVIDENCE = Evidence(None, None, None, None, None, None, "false", 0)
_NO_PROTEIN = Protein(None, None, None, 0)
_NO_PEPTIDE = Peptide()


def read_mzidentml(
    stream: IO[bytes],
    name: str,
    options: columns.ReadOptions,
    on_bytes: Callable[[int], None] = lambda size: None,
) -> Iterator[pa.RecordBatch]:
    """Yield the standard columns, and after them each batch's scores as text."""
    xml = XmlStream(name)
    elements = Elements(xml)
    builder = _Builder(xml, elements, options)
    for _ in xml.blocks(stream, on_bytes):
        elements.check_size()
        if elements.item_count >= _BATCH_ITEMS:
            # The last result may still be open.
            whole, elements.results = elements.results[:-1], elements.results[-1:]
            elements.item_count = 0
            yield from builder.batches(whole)
    yield from builder.batches(elements.results)
    sequences = (each.sequence for each in elements.peptides.values())
    if odd := [excerpt(each, 30) for each in sequences if _NOT_A_RESIDUE.search(each)]:
        feedback.warn(f"{name}: some sequences hold more than A to Z: {shortlist(odd, 3)}.")
    if elements.time_without_unit:
        term, line = elements.time_without_unit
        feedback.warn(
            f"{xml.place(line)}: {term!r} has no unit, and rt_seconds takes it as seconds. If it "
            "is in minutes, use psm add-column with 'rt_seconds=60 * rt_seconds'."
        )
    if len(builder.unknown_runs) > 1:
        feedback.warn(
            f"{name}: the spectrum ids name runs that the file does not list "
            f"({shortlist(sorted(builder.unknown_runs), 3)}), so these share one spectrum_file."
        )


def _texts(values: Sequence[Any]) -> pa.Array:
    return pa.array(values, pa.string())


class _Builder:
    def __init__(self, xml: XmlStream, elements: Elements, options: columns.ReadOptions) -> None:
        self._xml = xml
        self._elements = elements
        self._options = options
        self._scores = ScoreColumns(xml)
        self.unknown_runs: set[str] = set()

    def batches(self, results: list[Result]) -> Iterator[pa.RecordBatch]:
        matches = [(result, item) for result in results for item in result.items]
        if not matches:
            return
        places = [
            (at, evidence)
            for at, (_, item) in enumerate(matches)
            for evidence in item.evidences or (_NO_EVIDENCE,)
        ]
        of_row = pa.array([at for at, _ in places], pa.int32())
        scores = self._scores.texts((r.params | item.params, item.line) for r, item in matches)
        of_matches = self._match_columns(matches) | self._peptide_columns(matches)
        times = scores.pop(RETENTION_TIME, pa.nulls(len(matches)))
        of_matches["rt_seconds"] = columns.as_numbers(times)
        standard = {name: values.take(of_row) for name, values in of_matches.items()}
        standard |= self._protein_columns([evidence for _, evidence in places])
        standard["id_file"] = pa.repeat(base_name(self._xml.name), len(places))
        parts = (standard[name] for name in ("pre", "sequence", "post"))
        standard["peptide"] = pc.binary_join_element_wise(*parts, ".")
        as_text = self._elements.text_params
        further = [
            (self._scores.field(name, "text" if name in as_text else "param"), texts.take(of_row))
            for name, texts in scores.items()
        ]
        yield columns.finished_batch(standard, further)

    def _find(self, known: Mapping[str, Element], key: str | None, what: str, line: int) -> Element:
        if key is None:
            raise FormatError(f"{self._xml.place(line)}: the reference to a {what} is missing.")
        if key not in known:
            raise FormatError(f"{self._xml.place(line)}: there is no {what} with the id {key!r}.")
        return known[key]

    def _typed(self, texts: pa.Array, column: str, label: str, elements: Sequence[Any]) -> pa.Array:
        return columns.typed(texts, column, label, lambda at: self._xml.place(elements[at].line))

    def _match_columns(self, matches: list[tuple[Result, Item]]) -> dict[str, pa.Array]:
        items = [item for _, item in matches]
        given = by_key([item.attributes for item in items], list(_ITEM_ATTRIBUTES.values()))
        found = {
            column: self._typed(given[attribute], column, attribute, items)
            for column, attribute in _ITEM_ATTRIBUTES.items()
        }
        files = self._elements.spectra_files
        sole_file = next(iter(files)) if len(files) == 1 else None
        names = []
        for result, _ in matches:
            get = result.attributes.get
            key = get("spectraData_ref") or get("SpectraData_ref") or sole_file
            names.append(self._find(files, key, "SpectraData", result.line))
            spectrum = result.attributes["spectrumID"]
            if "file=" in spectrum and " " in spectrum and (run := _RUN_IN_ID.search(spectrum)):
                if run[1] in files:
                    names[-1] = files[run[1]]
                else:
                    self.unknown_runs.add(run[0])
        ids = by_key([result.attributes for result, _ in matches], ["id", "spectrumID"])
        return found | {
            "spectrum_file": _texts(names),
            "result_id": ids["id"],
            "spectrum_id": ids["spectrumID"],
        }

    def _peptide_columns(self, matches: list[tuple[Result, Item]]) -> dict[str, pa.Array]:
        known, sequences, modifications, substitutions = self._elements.peptides, [], [], []
        for _, item in matches:
            key = item.attributes.get("peptide_ref") or item.attributes.get("Peptide_ref")
            if not key and item.evidences:
                key = item.evidences[0].peptide_ref
            peptide = self._find(known, key, "Peptide", item.line) if key else _NO_PEPTIDE
            labels = [f"{each.label or '?'} ({each.location})" for each in peptide.modifications]
            sequences.append(peptide.sequence or None)
            modifications.append(", ".join(labels) or None)
            substitutions.append(", ".join(peptide.substitutions) or None)
        return {
            "sequence": _texts(sequences),
            "modification": _texts(modifications),
            "substitutions": _texts(substitutions),
        }

    def _protein_columns(self, evidences: list[Evidence]) -> dict[str, pa.Array]:
        proteins = [
            _NO_PROTEIN
            if each is _NO_EVIDENCE
            else self._find(self._elements.proteins, each.protein_ref, "DBSequence", each.line)
            for each in evidences
        ]
        databases = {key: base_name(path) for key, path in self._elements.databases.items()}
        _, _, pres, posts, starts, ends, flags, _ = zip(*evidences, strict=True)
        flanks = {text: flank(text and text.strip()) for text in {*pres, *posts}}
        accessions = _texts([each.accession for each in proteins])
        lengths = _texts([each.length for each in proteins])
        stated = self._typed(_texts(flags), "is_decoy", "isDecoy", evidences)
        return {
            "pre": _texts([flanks[text] for text in pres]),
            "post": _texts([flanks[text] for text in posts]),
            "pep_start": self._typed(_texts(starts), "pep_start", "start", evidences),
            "pep_end": self._typed(_texts(ends), "pep_end", "end", evidences),
            "accession": accessions,
            "description": _texts([each.description for each in proteins]),
            "protein_length": self._typed(lengths, "protein_length", "length", proteins),
            "database_file": _texts([databases.get(each.database_ref or "") for each in proteins]),
            "is_decoy": self._decoy_flags(stated, accessions),
        }

    def _decoy_flags(self, stated: pa.Array, accessions: pa.Array) -> pa.Array:
        if self._options.decoy_regex is not None:
            return columns.matches(accessions, self._options.decoy_regex)
        if not stated.null_count:
            return stated
        found = pa.repeat(False, len(accessions))
        for text, line in self._elements.decoy_regexes.values():
            try:
                # Not Python's engine, in which an expression from a file could run for ever.
                found = pc.or_(found, pc.match_substring_regex(accessions, text).fill_null(False))
            except pa.ArrowInvalid as error:
                raise FormatError(
                    f"{self._xml.place(line)}: the decoy expression {excerpt(text)} cannot be "
                    f"used ({error}). Give one with --decoy-regex."
                ) from error
        return pc.coalesce(stated, found)
