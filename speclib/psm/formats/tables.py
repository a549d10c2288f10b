"""Turning a table with an engine's, speclib's, MSnID's or its own headers into batches."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from speclib.files import limits
from speclib.psm.decoy_names import regex_advice
from speclib.psm.formats import columns, engines, table_proteins, titles
from speclib.psm.formats.engine_columns import TEXT_SOURCES, EngineColumns
from speclib.psm.formats.engines import loosely
from speclib.psm.formats.table_peptides import PeptideColumns
from speclib.psm.protein_lists import CELL_BREAK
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
_NO_ENGINE = engines.Engine("", (), {})
BATCH_ROWS = 32_768


def standard_places(headers: Sequence[str], mapping: Mapping[str, str]) -> dict[str, int]:
    """Find the standard columns among the headers: mapped, then exact, then loosely spelled."""
    loose = [loosely(header) for header in headers]
    names = [(name, each) for name in MAPPABLE for each in (name, _MSNID_NAMES.get(name, name))]
    names = [pair for pair in names if pair[0] not in mapping]
    places: dict[str, int] = {}
    for wanted, among in (
        (mapping.items(), headers),
        ([(name, loosely(header)) for name, header in mapping.items()], loose),
        ([*names, *_EXACT_NAMES.items()], headers),
        ([(name, loosely(header)) for name, header in names], loose),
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
        self._name, self._where, self._headers, self._options = name, where, headers, options
        self.engine = engines.engine_of(headers) or _NO_ENGINE
        by_header = standard_places(headers, options.columns)
        own = engines.places_of(self.engine, headers)
        sources = {key: at for key, at in own.items() if key not in PSM.names}
        # FragPipe's "Spectrum File" is a pepXML file, and it has one for each rank.
        by_header = {
            key: at
            for key, at in by_header.items()
            if key in options.columns or at != sources.get("beside_run")
        }
        self.places = by_header | {
            key: at for key, at in own.items() if key in PSM.names and key not in options.columns
        }
        self._has_warned_of_run = False
        self._check()
        self._derived = EngineColumns(self.engine, headers, sources)
        self._peptides = PeptideColumns(takes_numbers=self.engine.is_pin)
        self._labels: Mapping[str, bool] | None = None
        if "is_decoy" in own and own["is_decoy"] == self.places.get("is_decoy"):
            self._labels = self.engine.labels
        # A script that maps the columns itself expects all others to stay.
        used = set((by_header if options.columns else self.places).values())
        self._lists = {self.places["accession"]}
        self._lists |= {at for key, at in sources.items() if key in ("more_proteins", "flanks")}
        used |= self._lists
        self._further: dict[int, str] = {}
        for at, header in enumerate(headers):
            if at not in used:
                text = header or f"column_{at + 1}"
                self._further[at] = columns.further_name(
                    text, lambda n: n in self._further.values()
                )
        # The columns that hold no numbers, whatever they look like.
        self.texts = {at for key, at in self.places.items() if PSM.field(key).type == pa.string()}
        self._kept_as_text = {at for key, at in sources.items() if key in TEXT_SOURCES}
        if pattern := self.engine.text_regex:
            self._kept_as_text |= {at for at in self._further if re.search(pattern, headers[at])}
        self.texts |= self._kept_as_text

    def _check(self) -> None:
        headers, places, where = self._headers, self.places, self._where
        if damaged := [each for each in headers if "\0" in each]:
            raise FormatError(f"{where}: the name of the column {excerpt(damaged[0])} is damaged.")
        if repeated := sorted({each for each in headers if each and headers.count(each) > 1}):
            raise FormatError(f"{where}: several columns are called {shortlist(repeated)}.")
        for name, header in self._options.columns.items():
            if name not in places:
                hint = suggestion(header, headers)
                raise FormatError(f"{where}: there is no column {header!r} for {name}.{hint}")
        supplied = set(places)
        if "sequence" in places:
            supplied.add("peptide")
        if self._options.decoy_regex or self.engine.decoy_regex:
            supplied.add("is_decoy")
        needed = ("peptide", "accession", "is_decoy", "spectrum_id")
        missing = [name for name in needed if name not in supplied]
        # If only the decoys are not marked, the first rows may show how to find them.
        self._lacks_decoy_marks = missing == ["is_decoy"]
        if missing and not self._lacks_decoy_marks:
            raise self._missing(missing)
        if missing or self.engine is not _NO_ENGINE:
            return
        if missing := [
            n for n in ("experimental_mz", "calculated_mz", "charge") if n not in places
        ]:
            feedback.warn(f"{where}: no column {', '.join(missing)}, which mass corrections need.")

    def _missing(self, names: list[str], advice: str | None = None) -> FormatError:
        regex = ", or use --decoy-regex" if "is_decoy" in names else ""
        return FormatError(
            f"{self._where}: the table has no column for {', '.join(names)}. Name one as in "
            f"--column {names[0]}=HEADER{regex}. "
            + (advice or f"Its headers: {shortlist(self._headers, 12)}.")
        )

    def batch(
        self,
        arrays: Sequence[pa.Array],
        place: columns.Place,
        means: str,
        runs: pa.Array | None = None,
    ) -> pa.RecordBatch:
        """`means` is as in `text_field`. `runs` has what lines between the rows have named."""
        standard = {name: self._typed(arrays[at], name, place) for name, at in self.places.items()}
        standard = self._derived.measurements(standard, arrays, place) | standard
        standard |= self._origins(standard, arrays, runs)
        for name in _NEVER_EMPTY:
            if name == "is_decoy" and (self._options.decoy_regex or name not in standard):
                continue
            if (at := columns.first_false(standard[name].is_valid())) is not None:
                raise FormatError(f"{place(at)}: {self._headers[self.places[name]]} is empty.")
        if spread := self._spread(standard["accession"], arrays):
            # Repeating a list for each of its proteins would take quadratic memory.
            del standard["accession"]
            arrays = [
                pa.nulls(len(each)) if at in self._lists else each for at, each in enumerate(arrays)
            ]
            standard, arrays, place = _for_each_protein(spread, standard, arrays, place)
        standard["is_decoy"] = self._decoys(standard, spread)
        standard |= self._peptides.of(standard, place)
        if self.engine is not _NO_ENGINE and "modification" not in self.places:
            standard["modification"] = self._modifications(standard, arrays, place)
        further = [
            (
                columns.text_field(name, "text" if at in self._kept_as_text else means)
                if arrays[at].type == pa.string()
                else pa.field(name, arrays[at].type),
                arrays[at],
            )
            for at, name in self._further.items()
            if self._headers[at] or arrays[at].null_count < len(arrays[at])
        ]
        is_users = self.engine is _NO_ENGINE or "spectrum_file" in self._options.columns
        keeps_folders = is_users and "spectrum_file" in self.places
        return columns.finished_batch(standard, further, self.engine.name, keeps_folders)

    def _typed(self, values: pa.Array, name: str, place: columns.Place) -> pa.Array:
        label = self._headers[self.places[name]]
        if values.type == PSM.field(name).type == pa.float64():
            return columns.measurements(values, name, label, place)
        try:
            texts = columns.blank_to_null(values.cast(pa.string()))
        except pa.ArrowException:
            raise FormatError(f"{self._name}: {label} cannot be of type {values.type}.") from None
        if name == "is_decoy":
            return self._stated_decoys(texts, label, place)
        if name == "spectrum_id" and self.engine is not _NO_ENGINE:
            # Data frames write scan 7 as 7.0, which another file's 7 must still match.
            texts = pc.replace_substring_regex(texts, r"^(\d+)\.0+$", r"\1")
        if name in ("peptide", "peptide_mod", "pre", "post", "modification"):
            # speclib's CSV guards a leading minus from spreadsheets with an apostrophe.
            texts = pc.replace_substring_regex(texts, "^'-", "-")
        return columns.typed(texts, name, label, place)

    def _stated_decoys(self, texts: pa.Array, header: str, place: columns.Place) -> pa.Array:
        if self._labels is None:
            self._labels = table_proteins.usual_labels(header, texts)
        try:
            if self._labels:
                return table_proteins.labelled_decoys(texts, self._labels, header, place)
            return columns.typed(texts, "is_decoy", header, place)
        except FormatError:
            if self._options.decoy_regex is None:
                raise
            # The user's expression is the way round labels that cannot be read.
            return pa.nulls(len(texts), pa.bool_())

    def _origins(
        self, given: Mapping[str, pa.Array], arrays: Sequence[pa.Array], runs: pa.Array | None
    ) -> dict[str, pa.Array]:
        """Name each row's file and run. A table that names no run is one itself."""
        ids, title = given["spectrum_id"], self._derived.text("title", arrays)
        own_name = pa.repeat(columns.base_name(self._name), len(ids))
        found = {"id_file": pc.coalesce(given.get("id_file", own_name), own_name)}
        if "spectrum_file" in given:
            return found
        if title is not None and not self.engine.is_pin and title.equals(ids):
            # The name also holds a charge, and a spectrum searched at two is still one.
            found["spectrum_id"] = pc.coalesce(titles.part_of(ids, titles.DOTTED, "scan"), ids)
        if title is not None and self.engine.is_pin:
            runs = titles.runs_in_pin(title, ids, self._name)
        elif runs is None:
            runs = titles.runs_in_ids(ids if title is None else title)
        if (beside := self._derived.text("beside_run", arrays)) is not None:
            folders = pc.replace_substring_regex(beside.fill_null(""), r"[^/\\]+$", "")
            runs = pc.binary_join_element_wise(folders, runs, "")
        if runs.null_count and self.engine is _NO_ENGINE and not self._has_warned_of_run:
            self._has_warned_of_run = True
            feedback.warn(f"{self._where}: no column spectrum_file, so all rows count as one run.")
        return found | {"spectrum_file": runs.fill_null(self._name)}

    def _spread(self, lists: pa.Array, arrays: Sequence[pa.Array]) -> table_proteins.Spread | None:
        if (more := self._derived.text("more_proteins", arrays)) is not None:
            both = pc.binary_join_element_wise(lists, more, CELL_BREAK)
            lists = pc.coalesce(both, lists, more)
        flanks = self._derived.text("flanks", arrays)
        return table_proteins.spread(lists, flanks, self.engine.has_starts)

    def _decoys(
        self, given: Mapping[str, pa.Array], spread: table_proteins.Spread | None
    ) -> pa.Array:
        accessions, stated = given["accession"], given.get("is_decoy")
        if self._lacks_decoy_marks:
            advice = regex_advice(accessions.drop_null().unique().to_pylist())
            raise self._missing(["is_decoy"], advice)
        if self._options.decoy_regex is not None:
            found = columns.matches(accessions, self._options.decoy_regex)
            # MaxQuant's decoys have no protein for an expression to match.
            unnamed = found if stated is None else stated.fill_null(False)
            return pc.if_else(accessions.is_valid(), found, unnamed)
        if stated is None:
            return pc.match_substring_regex(accessions, self.engine.decoy_regex).fill_null(False)
        return pc.coalesce(spread.columns.get("is_decoy", stated), stated) if spread else stated

    def _modifications(
        self, given: Mapping[str, pa.Array], arrays: Sequence[pa.Array], place: columns.Place
    ) -> pa.Array:
        """An engine's list also has the fixed modifications, which its marks leave out."""
        marked = given.get("modification", pa.nulls(len(arrays[0]), pa.string()))
        if (texts := self._derived.text("listed_mods", arrays)) is None:
            return marked
        listed = self._derived.listed_modifications(texts, given["sequence"], place)
        return pc.coalesce(listed, marked)


def _for_each_protein(
    spread: table_proteins.Spread,
    standard: Mapping[str, pa.Array],
    arrays: Sequence[pa.Array],
    place: columns.Place,
) -> tuple[dict[str, pa.Array], list[pa.Array], columns.Place]:
    found = {name: values.take(spread.rows) for name, values in standard.items()}
    found["accession"] = spread.columns["accession"]
    for name in spread.columns.keys() - {"accession", "is_decoy"}:
        found[name] = pc.coalesce(spread.columns[name], found.get(name, spread.columns[name]))
    repeated = [each.take(spread.rows) for each in arrays]
    return found, repeated, lambda at: place(spread.rows[at].as_py())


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
