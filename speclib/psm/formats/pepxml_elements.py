"""Collecting the elements of pepXML as expat reports them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from speclib.files import limits
from speclib.files.xml_stream import XmlStream
from speclib.psm import marks, masses
from speclib.psm.formats.columns import base_name
from speclib.psm.formats.mzid_elements import Attributes, finite
from speclib.psm.formats.titles import DOTTED
from speclib.psm.formats.xml_scores import keep_repeat
from speclib.support.errors import FormatError, excerpt

_DOTTED = re.compile(DOTTED)
# A terminus's mass includes what stands there when it is not modified.
_PLAIN_MASSES = masses.RESIDUES | {"n": masses.HYDROGEN, "c": masses.WATER - masses.HYDROGEN}
_NUMBERS_OF_A_HIT = ("massdiff", "num_matched_ions", "tot_num_ions", "num_matched_peptides")


@dataclass(slots=True)
class Query:
    attributes: Attributes
    run: str
    spectrum_id: str
    line: int


@dataclass(slots=True)
class Hit:
    query: Query
    attributes: Attributes
    # The hit's own attributes, and then those of each alternative_protein.
    proteins: list[Attributes]
    scores: Attributes
    decoy_prefix: str | None
    line: int
    modifications: list[marks.Entry] = field(default_factory=list)


class Elements:
    """`hits` has those that are whole, and is there to be emptied as the file is read."""

    def __init__(self, xml: XmlStream) -> None:
        self.hits: list[Hit] = []
        self._xml, self._depth = xml, 0
        self._run: Attributes = {}
        self._decoy_prefix: str | None = None
        # By residue or terminus, and its modified mass to two decimals.
        self._shifts: dict[tuple[str, float], float] = {}
        self._query: Query | None = None
        self._hit: Hit | None = None
        self._openers: dict[str, Callable[[Attributes], None]] = {
            "msms_run_summary": self._open_run,
            "parameter": self._open_parameter,
            "aminoacid_modification": self._declare_shift,
            "terminal_modification": self._declare_shift,
            "spectrum_query": self._open_query,
            "search_hit": self._open_hit,
        }
        self._openers_in_hit: dict[str, Callable[[Hit, Attributes], None]] = {
            "search_score": lambda hit, own: self._keep(hit, own.get("name"), own.get("value")),
            "alternative_protein": lambda hit, own: hit.proteins.append(own),
            "modification_info": self._open_termini,
            "mod_aminoacid_mass": self._open_modification,
            "peptideprophet_result": lambda hit, own: self._keep(
                hit, "peptideprophet_probability", own.get("probability")
            ),
            "interprophet_result": lambda hit, own: self._keep(
                hit, "interprophet_probability", own.get("probability")
            ),
        }
        xml.parser.StartElementHandler = self._start
        xml.parser.EndElementHandler = self._end

    def check_size(self) -> None:
        """It is enough to call this once a block."""
        hit = self._hit
        sizes = [len(hit.proteins), len(hit.scores), len(hit.modifications)] if hit else []
        if max([len(self._shifts), *sizes]) > limits.FIELDS:
            raise limits.LimitError.of(self._xml.place(), "the element", limits.FIELDS, "parts")

    def _start(self, name: str, attributes: Attributes) -> None:
        self._depth += 1
        if self._depth > limits.XML_DEPTH:
            raise self._xml.too_deep()
        name = name.rpartition(":")[2]
        if self._hit is not None:
            if name == "search_hit":
                raise self._fail("a search_hit stands inside another")
            if name in self._openers_in_hit:
                self._openers_in_hit[name](self._hit, attributes)
        elif name in self._openers:
            self._openers[name](attributes)

    def _end(self, name: str) -> None:
        self._depth -= 1
        name = name.rpartition(":")[2]
        if name == "search_hit" and self._hit is not None:
            self.hits.append(self._hit)
            self._hit = None
        elif name == "spectrum_query":
            self._query = None

    def _fail(self, problem: str) -> FormatError:
        return FormatError(f"{self._xml.place()}: {problem}.")

    def _number(self, attributes: Attributes, name: str) -> float:
        text = attributes.get(name, "")
        try:
            # Some versions of Sequest write +-0.5.
            return finite(text.replace("+-", "-"))
        except ValueError:
            raise self._fail(f"{name} must be a number, not {excerpt(text)}") from None

    def _open_run(self, attributes: Attributes) -> None:
        self._run, self._decoy_prefix, self._shifts = attributes, None, {}

    def _open_parameter(self, attributes: Attributes) -> None:
        if attributes.get("name") in ("decoy_prefix", "decoy-prefix"):
            self._decoy_prefix = attributes.get("value", "").strip() or None

    def _declare_shift(self, attributes: Attributes) -> None:
        if "mass" in attributes and "massdiff" in attributes:
            site = attributes.get("aminoacid") or attributes.get("terminus", "").lower()
            mass = round(self._number(attributes, "mass"), 2)
            self._shifts[site, mass] = self._number(attributes, "massdiff")

    def _open_query(self, attributes: Attributes) -> None:
        title, location = attributes.get("spectrum", ""), self._run.get("base_name", "")
        spectrum_id = title or attributes.get("spectrumNativeID") or attributes.get("start_scan")
        if not spectrum_id:
            raise self._fail("the spectrum_query has no spectrum")
        if dotted := _DOTTED.match(title):
            # The title ends in a charge, and a spectrum searched at two is still one.
            folder = location.removesuffix(base_name(location))
            location, spectrum_id = folder + base_name(dotted["run"]), dotted["scan"]
        ending = "." + self._run.get("raw_data", "").lstrip(".")
        if location and ending not in (".", ".NA") and not location.endswith(ending):
            location += ending
        line = self._xml.parser.CurrentLineNumber
        self._query = Query(attributes, location or self._xml.name, spectrum_id, line)

    def _open_hit(self, attributes: Attributes) -> None:
        if self._query is None:
            raise self._fail("a search_hit stands outside a spectrum_query")
        if not attributes.get("peptide", "").strip():
            raise self._fail("the search_hit has no peptide")
        scores = {
            name: attributes[name].replace("+-", "-")
            for name in _NUMBERS_OF_A_HIT
            if name in attributes
        }
        line = self._xml.parser.CurrentLineNumber
        self._hit = Hit(self._query, attributes, [attributes], scores, self._decoy_prefix, line)

    def _keep(self, hit: Hit, name: str | None, value: str | None) -> None:
        name = name or "unnamed"
        if name in hit.scores:
            keep_repeat(hit.scores, name, value or "", self._xml)
        else:
            hit.scores[name] = value or ""

    def _open_termini(self, hit: Hit, attributes: Attributes) -> None:
        for end, at in (("n", 0), ("c", len(hit.attributes["peptide"].strip()) + 1)):
            name = f"mod_{end}term_mass"
            # Some writers give 0 for a terminus that is not modified.
            if name in attributes and (mass := self._number(attributes, name)):
                hit.modifications.append((self._label(end, mass), at))

    def _open_modification(self, hit: Hit, attributes: Attributes) -> None:
        sequence, at = hit.attributes["peptide"].strip(), self._number(attributes, "position")
        if at not in range(1, len(sequence) + 1):
            raise self._fail(f"the position {at:g} is not in the peptide {excerpt(sequence)}")
        stated = [self._number(attributes, x) for x in ("static", "variable") if x in attributes]
        labels = list(map(marks.mass_label, stated)) or [
            self._label(sequence[int(at) - 1], self._number(attributes, "mass"))
        ]
        hit.modifications += [(label, int(at)) for label in labels]

    def _label(self, site: str, mass: float) -> str:
        """pepXML gives the modified residue's whole mass, and a label is the shift."""
        declared = self._shifts.get((site, round(mass, 2)))
        if site not in _PLAIN_MASSES:
            return "?" if declared is None else marks.mass_label(declared)
        shift = mass - _PLAIN_MASSES[site]
        # Where two modifications share a residue, the declared shift is that of only one.
        is_declared = declared is not None and abs(declared - shift) < 0.2
        return marks.mass_label(declared if is_declared and declared else round(shift, 4))
