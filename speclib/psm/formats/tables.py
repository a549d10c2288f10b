"""Turning a table with speclib's, MSnID's or its own headers into a batch of identifications."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from speclib.files import limits
from speclib.psm.formats import columns
from speclib.psm.formats.mzid_elements import base_name
from speclib.psm.peptides import parse_peptide, without_brackets
from speclib.support import feedback
from speclib.support.errors import FormatError, excerpt, shortlist, suggestion
from speclib_schema.psm import PSM

# ppm_error is always calculated: a table's own may have the other sign.
MAPPABLE = [name for name in PSM.names if name != "ppm_error"]
_MSNID_NAMES = {
    "charge": "chargeState",
    "experimental_mz": "experimentalMassToCharge",
    "calculated_mz": "calculatedMassToCharge",
    "sequence": "pepSeq",
    "num_missed_cleavages": "numMissCleavages",
    "num_irregular_termini": "numIrregCleavages",
}
# These count only as MSnID spells them. Other programs' "Length" is that of the peptide.
_EXACT_NAMES = {"pep_start": "start", "pep_end": "end", "protein_length": "length"}
_NEVER_EMPTY = ("spectrum_file", "spectrum_id", "is_decoy")
BATCH_ROWS = 32_768


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


def standard_places(headers: Sequence[str], mapping: Mapping[str, str]) -> dict[str, int]:
    """Find the standard columns among the headers: mapped, then exact, then loosely spelled."""
    loose = [_loosely(header) for header in headers]
    names = [(name, each) for name in MAPPABLE for each in (name, _MSNID_NAMES.get(name, name))]
    names = [pair for pair in names if pair[0] not in mapping]
    places: dict[str, int] = {}
    for wanted, among in (
        (mapping.items(), headers),
        ([(name, _loosely(header)) for name, header in mapping.items()], loose),
        ([*names, *_EXACT_NAMES.items()], headers),
        ([(name, _loosely(header)) for name, header in names], loose),
    ):
        for name, header in wanted:
            if name not in places and header in among:
                at = among.index(header)
                if name in mapping or at not in places.values():
                    places[name] = at
    return places


class TableLayout:
    """Which of a table's columns is which. `where` is the place of its header."""

    def __init__(
        self, headers: Sequence[str], name: str, where: str, options: columns.ReadOptions
    ) -> None:
        if len(headers) > limits.COLUMNS:
            raise limits.LimitError.of(where, "the table", limits.COLUMNS, "columns")
        self._name, self._headers, self._options = name, headers, options
        self.places = standard_places(headers, options.columns)
        self._has_warned = False
        self._check(where)
        self._further: dict[int, str] = {}
        for at, header in enumerate(headers):
            if at not in self.places.values():
                own = header or f"column_{at + 1}"
                self._further[at] = columns.further_name(own, lambda n: n in self._further.values())

    def _check(self, where: str) -> None:
        headers, places = self._headers, self.places
        if damaged := [each for each in headers if "\0" in each]:
            raise FormatError(f"{where}: the name of the column {excerpt(damaged[0])} is damaged.")
        if repeated := sorted({each for each in headers if each and headers.count(each) > 1}):
            raise FormatError(f"{where}: several columns are called {shortlist(repeated)}.")
        for name, header in self._options.columns.items():
            if name not in places:
                hint = suggestion(header, headers)
                raise FormatError(f"{where}: there is no column {header!r} for {name}.{hint}")
        supplied = {*places, *(["peptide"] if "sequence" in places else [])}
        supplied |= {"is_decoy"} if self._options.decoy_regex else set()
        needed = ("peptide", "accession", "is_decoy", "spectrum_id")
        if missing := [name for name in needed if name not in supplied]:
            regex = ", or use --decoy-regex" if "is_decoy" in missing else ""
            raise FormatError(
                f"{where}: the table has no column for {', '.join(missing)}. Name one as in "
                f"--column {missing[0]}=HEADER{regex}. Its headers: {shortlist(headers, 12)}."
            )
        if "spectrum_file" not in places:
            feedback.warn(f"{where}: no column spectrum_file, so all rows count as one run.")
        if missing := [
            n for n in ("experimental_mz", "calculated_mz", "charge") if n not in places
        ]:
            feedback.warn(f"{where}: no column {', '.join(missing)}, which mass corrections need.")

    def batch(self, arrays: Sequence[pa.Array], place: columns.Place, means: str) -> pa.RecordBatch:
        """`means` says what text in a further column is, as in `text_field`."""
        standard = {
            name: self._typed(arrays[at], name, place)
            for name, at in self.places.items()
            if name != "is_decoy" or self._options.decoy_regex is None
        }
        if self._options.decoy_regex is not None:
            standard["is_decoy"] = columns.matches(standard["accession"], self._options.decoy_regex)
        own_name = pa.repeat(base_name(self._name), len(arrays[0]))
        standard.setdefault("spectrum_file", own_name)
        standard["id_file"] = pc.coalesce(standard.get("id_file", own_name), own_name)
        for name in _NEVER_EMPTY:
            if (at := columns.first_false(standard[name].is_valid())) is not None:
                raise FormatError(f"{place(at)}: {self._headers[self.places[name]]} is empty.")
        standard |= self._peptide_columns(standard, place)
        further = [
            (
                columns.text_field(name, means)
                if arrays[at].type == pa.string()
                else pa.field(name, arrays[at].type),
                arrays[at],
            )
            for at, name in self._further.items()
            if self._headers[at] or arrays[at].null_count < len(arrays[at])
        ]
        return columns.finished_batch(standard, further)

    def _typed(self, values: pa.Array, name: str, place: columns.Place) -> pa.Array:
        label = self._headers[self.places[name]]
        if values.type == PSM.field(name).type == pa.float64():
            return columns.measurements(values, name, label, place)
        try:
            texts = columns.blank_to_null(values.cast(pa.string()))
        except pa.ArrowException:
            raise FormatError(f"{self._name}: {label} cannot be of type {values.type}.") from None
        if name in ("peptide", "peptide_mod", "pre", "post", "modification"):
            # speclib's CSV guards a leading minus from spreadsheets with an apostrophe.
            texts = pc.replace_substring_regex(texts, "^'-", "-")
        return columns.typed(texts, name, label, place)

    def _peptide_columns(
        self, given: Mapping[str, pa.Array], place: columns.Place
    ) -> dict[str, pa.Array]:
        """Give each peptide its flanks, and move the marks of modifications to peptide_mod."""
        written = pc.coalesce(*(given[name] for name in ("peptide", "sequence") if name in given))
        # Most tables have nothing to move, and this saves a fifth of their import.
        if not written.null_count and columns.all_match(written, r"^[A-Z?-]\.[A-Z]+\.[A-Z?-]$"):
            cuts = {"pre": (0, 1), "sequence": (2, -2), "post": (-1, None)}
            cut = {name: pc.utf8_slice_codeunits(written, *ends) for name, ends in cuts.items()}
            return cut | {"peptide": written}
        flanks = [given.get(side, pa.nulls(len(written), pa.string())) for side in ("pre", "post")]
        parts = (each.fill_null("") for each in (*flanks, written))
        keys = pc.binary_join_element_wise(*parts, "\n").dictionary_encode()
        found = []
        for number, key in enumerate(keys.dictionary.to_pylist()):
            pre, post, text = key.split("\n", 2)
            marked = parse_peptide(text, pre, post)
            clean = marked.cleaned()
            if marked != clean or not clean.body:
                self._check_marks(marked.body, clean.body, keys.indices, number, place)
            found.append((*clean, str(clean), None if marked == clean else str(marked)))
        names = ("pre", "sequence", "post", "peptide", "peptide_mod")
        made = {
            name: pa.array(values, pa.string()).take(keys.indices)
            for name, values in zip(names, zip(*found, strict=True), strict=True)
        }
        if "peptide_mod" in given or made["peptide_mod"].null_count == len(written):
            del made["peptide_mod"]
        return made

    def _check_marks(
        self, body: str, sequence: str, keys: pa.Array, key: int, place: columns.Place
    ) -> None:
        if not sequence:
            where = place(pc.index(keys, key).as_py())
            raise FormatError(f"{where}: the peptide {excerpt(body)} has no residue (A to Z).")
        # A small n or c at an end marks a terminus.
        inner = without_brackets(body).removeprefix("n").removesuffix("c")
        if not self._has_warned and re.search("[a-z]", inner):
            self._has_warned = True
            feedback.warn(
                f"{place(pc.index(keys, key).as_py())}: small letters are taken as marks, not as "
                f"residues, so {excerpt(body)} is read as {excerpt(sequence)}."
            )


def read_arrow(
    reader: pa.RecordBatchReader, name: str, options: columns.ReadOptions
) -> Iterator[pa.RecordBatch]:
    layout, done = TableLayout(reader.schema.names, name, name, options), 0

    def place(at: int) -> str:
        return f"{name}, row {done + at + 1}"

    for whole in reader:
        for start in range(0, len(whole), BATCH_ROWS):
            batch = whole.slice(start, BATCH_ROWS)
            yield layout.batch([_plain(each) for each in batch.columns], place, "text")
            done += len(batch)


def _plain(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_large_string(values.type) or pa.types.is_string_view(values.type):
        return values.cast(pa.string())
    if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        return columns.as_numbers(values)
    return values
