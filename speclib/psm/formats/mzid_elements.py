"""Collecting the elements of mzIdentML 1.0 to 1.3 as expat reports them. Values stay text."""

import math
from collections.abc import Callable, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from speclib.files import limits
from speclib.files.time_units import seconds_per_unit
from speclib.files.xml_stream import XmlStream
from speclib.psm.formats.columns import NoIdentificationsError
from speclib.psm.formats.xml_scores import keep_repeat
from speclib.support.errors import FormatError

Attributes = dict[str, str]
# What becomes of an element's cvParams and userParams: kept by name, handed over, or ignored.
Sink = Attributes | Callable[[Attributes], None] | None
Element = TypeVar("Element")

# Kept among a match's parameters. XML cannot hold this character, so no name can clash.
RETENTION_TIME = "\x01rt"
_RETENTION_TERMS = {"MS:1000016", "MS:1000894", "MS:1001114"}
_CROSSLINK_TERM = "MS:1002511"
_SPECIAL_TERMS = {*_RETENTION_TERMS, _CROSSLINK_TERM}
_DESCRIPTION_TERM = "MS:1001088"
_DECOY_REGEX_TERM = "MS:1001283"


@dataclass(slots=True)
class Protein:
    accession: str | None
    length: str | None
    database_ref: str | None
    line: int
    description: str | None = None

    def take(self, param: Attributes) -> None:
        if param.get("accession") == _DESCRIPTION_TERM and self.description is None:
            self.description = param.get("value", "").removeprefix(f"{self.accession} ") or None


@dataclass(slots=True)
class Modification:
    label: str | None
    location: str

    def take(self, param: Attributes) -> None:
        self.label = self.label or param.get("accession")


@dataclass(slots=True)
class Peptide:
    sequence: str = ""
    modifications: list[Modification] = field(default_factory=list)
    substitutions: list[str] = field(default_factory=list)

    def add_text(self, text: str) -> None:
        self.sequence += "".join(text.split())


class Evidence(NamedTuple):
    protein_ref: str | None
    peptide_ref: str | None
    pre: str | None
    post: str | None
    start: str | None
    end: str | None
    is_decoy: str | None
    line: int


class Item(NamedTuple):
    attributes: Attributes
    params: Attributes
    evidences: list[Evidence]
    line: int


class Result(NamedTuple):
    attributes: Attributes
    params: Attributes
    items: list[Item]
    line: int


class Elements:
    """Sequences are kept to the end. `results` is there to be emptied as the file is read."""

    def __init__(self, xml: XmlStream) -> None:
        self.proteins: dict[str, Protein] = {}
        self.peptides: dict[str, Peptide] = {}
        self.databases: dict[str, str] = {}
        self.spectra_files: dict[str, str] = {}
        # By the database's id: the expression and its line.
        self.decoy_regexes: dict[str, tuple[str, int]] = {}
        self.text_params: set[str] = set()
        # The name and line of the first.
        self.time_without_unit: tuple[str, int] | None = None
        self.results: list[Result] = []
        self.item_count = 0
        self._evidences: dict[str, Evidence] = {}
        self._xml, self._parser = xml, xml.parser
        self._peptide = Peptide()
        self._item: Item | None = None
        self._sinks: list[Sink] = [None]
        self._openers: dict[str, Callable[[Attributes], Sink]] = {
            "DBSequence": self._open_protein,
            "Peptide": self._open_peptide,
            "PeptideSequence": self._open_sequence,
            "peptideSequence": self._open_sequence,
            "Modification": self._open_modification,
            "SubstitutionModification": self._open_substitution,
            "PeptideEvidence": self._open_evidence,
            "SearchDatabase": self._open_database,
            "SpectraData": self._open_spectra_file,
            "SpectrumIdentificationResult": self._open_result,
            "SpectrumIdentificationItem": self._open_item,
            "PeptideEvidenceRef": self._open_evidence_ref,
        }
        self._parser.StartElementHandler = self._open_root

    def check_size(self) -> None:
        """Check the open elements against the limits. It is enough to call this once a block."""
        if len(self._sinks) > limits.XML_DEPTH + 1:
            raise self._xml.too_deep()
        peptide, item = self._peptide, self._item
        if len(peptide.sequence) > limits.LINE_BYTES:
            raise limits.LimitError.of(self._xml.place(), "the sequence", limits.LINE_BYTES)
        parts: list[Sized] = [peptide.modifications, peptide.substitutions]
        if item:
            parts += [item.params, item.evidences]
        if self.results:
            parts += [self.results[-1].params, self.results[-1].items]
        if max(map(len, parts)) > limits.FIELDS:
            raise limits.LimitError.of(self._xml.place(), "the element", limits.FIELDS, "parts")

    def _open_root(self, name: str, attributes: Attributes) -> None:
        if name.rpartition(":")[2].lower() != "mzidentml":
            raise NoIdentificationsError(
                f"{self._xml.place()}: this is <{name}>, not mzIdentML or pepXML."
            )
        self._sinks.append(None)
        self._set_handlers()

    def _set_handlers(self) -> None:
        """Set the handlers. They run for every element, so they are closures with few lookups."""
        sinks, openers, note_term = self._sinks, self._openers, self._note_term
        push, pop, deepest = sinks.append, sinks.pop, limits.XML_DEPTH

        def start(name: str, attributes: Attributes) -> None:
            if name == "cvParam" or name == "userParam":
                sink = sinks[-1]
                push(None)
                if type(sink) is dict:
                    key = attributes.get("name") or attributes.get("accession") or "unnamed"
                    if key not in sink:
                        sink[key] = attributes.get("value", "")
                    else:
                        key = keep_repeat(sink, key, attributes.get("value", ""), self._xml)
                    if attributes.get("accession") in _SPECIAL_TERMS:
                        note_term(key, attributes, sink)
                elif callable(sink):
                    sink(attributes)
            elif len(sinks) > deepest:
                raise self._xml.too_deep()
            elif name in openers:
                push(openers[name](attributes))
            elif ":" in name:
                start(name.rpartition(":")[2], attributes)
            else:
                push(None)

        self._parser.StartElementHandler = start
        self._parser.EndElementHandler = lambda name: pop()

    def _note_term(self, name: str, param: Attributes, params: Attributes) -> None:
        if param["accession"] == _CROSSLINK_TERM:
            self.text_params.add(name)
        elif RETENTION_TIME not in params and (unit := seconds_per_unit(param, unstated=1)):
            # An unreadable time is still shown in the term's own column.
            with suppress(KeyError, ValueError):
                params[RETENTION_TIME] = repr(finite(repr(finite(param["value"]) * unit)))
                if self.time_without_unit is None and not seconds_per_unit(param, unstated=0):
                    self.time_without_unit = name, self._parser.CurrentLineNumber

    def _fail(self, problem: str) -> FormatError:
        return FormatError(f"{self._xml.place()}: {problem}.")

    def _declare(self, known: dict[str, Element], attributes: Attributes, new: Element) -> None:
        if "id" not in attributes:
            raise self._fail("the element has no id")
        earlier = known.setdefault(attributes["id"], new)
        # Some writers repeat an element, which is harmless as long as it says the same.
        if earlier is not new and _identity(earlier) != _identity(new):
            raise self._fail(f"the id {attributes['id']!r} is given to two different elements")

    def _open_protein(self, attributes: Attributes) -> Sink:
        get = attributes.get
        database = get("searchDatabase_ref") or get("SearchDatabase_ref")
        protein = Protein(get("accession"), get("length"), database, self._parser.CurrentLineNumber)
        self._declare(self.proteins, attributes, protein)
        return protein.take

    def _open_peptide(self, attributes: Attributes) -> None:
        self._peptide = peptide = Peptide()
        if attributes.get("id") not in self.peptides:
            self._declare(self.peptides, attributes, peptide)
            return
        # A repeat can be compared with the first only once it is whole.
        depth, close = len(self._sinks), self._sinks.pop

        def end(name: str) -> None:
            close()
            if len(self._sinks) == depth:
                self._declare(self.peptides, attributes, peptide)
                self._parser.EndElementHandler = lambda name: close()

        self._parser.EndElementHandler = end

    def _open_sequence(self, attributes: Attributes) -> None:
        parser, usual_end = self._parser, self._parser.EndElementHandler

        def end(name: str) -> None:
            self._sinks.pop()
            parser.CharacterDataHandler = None
            parser.EndElementHandler = usual_end

        # Set for this element only, or the white space between all others would cost a call each.
        parser.CharacterDataHandler = self._peptide.add_text
        parser.EndElementHandler = end

    def _open_modification(self, attributes: Attributes) -> Sink:
        mass = attributes.get("monoisotopicMassDelta") or attributes.get("avgMassDelta")
        try:
            label = None if not mass else f"{finite(mass):.15g}"
        except ValueError:
            raise self._fail(f"a modification's mass must be a number, not {mass!r}") from None
        modification = Modification(label, attributes.get("location", "").strip() or "?")
        self._peptide.modifications.append(modification)
        return modification.take

    def _open_substitution(self, attributes: Attributes) -> None:
        parts = ("originalResidue", "location", "replacementResidue")
        self._peptide.substitutions.append("".join(attributes.get(each, "?") for each in parts))

    def _open_evidence(self, attributes: Attributes) -> None:
        get = attributes.get
        evidence = Evidence(
            get("dBSequence_ref") or get("DBSequence_Ref") or get("DBSequence_ref"),
            get("peptide_ref") or get("Peptide_ref"),
            get("pre"),
            get("post"),
            get("start"),
            get("end"),
            get("isDecoy"),
            self._parser.CurrentLineNumber,
        )
        if self._item is not None and self._sinks[-1] is self._item.params:  # Version 1.0
            self._item.evidences.append(evidence)
        else:
            self._declare(self._evidences, attributes, evidence)

    def _open_database(self, attributes: Attributes) -> Sink:
        if "id" not in attributes:  # In 1.0, a reference to a database has this name too.
            return None
        self._declare(self.databases, attributes, attributes.get("location", ""))

        def take(param: Attributes) -> None:
            if param.get("accession") == _DECOY_REGEX_TERM and param.get("value"):
                found = param["value"], self._parser.CurrentLineNumber
                self.decoy_regexes.setdefault(attributes["id"], found)

        return take

    def _open_spectra_file(self, attributes: Attributes) -> None:
        location = attributes.get("location") or attributes.get("name") or attributes.get("id", "")
        self._declare(self.spectra_files, attributes, location)

    def _open_result(self, attributes: Attributes) -> Sink:
        if "spectrumID" not in attributes:
            raise self._fail("the result has no spectrumID")
        self.results.append(Result(attributes, {}, [], self._parser.CurrentLineNumber))
        return self.results[-1].params

    def _open_item(self, attributes: Attributes) -> Sink:
        if not self.results or self._sinks[-1] is not self.results[-1].params:
            raise self._fail("a SpectrumIdentificationItem stands outside a result")
        self._item = Item(attributes, {}, [], self._parser.CurrentLineNumber)
        self.results[-1].items.append(self._item)
        self.item_count += 1
        return self._item.params

    def _open_evidence_ref(self, attributes: Attributes) -> None:
        if self._item is not None and self._sinks[-1] is self._item.params:
            reference = attributes.get("peptideEvidence_ref", "")
            if reference not in self._evidences:
                raise self._fail(f"there is no PeptideEvidence with the id {reference!r}")
            self._item.evidences.append(self._evidences[reference])


def finite(text: str) -> float:
    # Python would read 1_5 as 15.
    if "_" in text or not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _identity(element: Any) -> Any:
    if isinstance(element, Evidence):
        return element._replace(line=0)
    return element.accession if isinstance(element, Protein) else element
