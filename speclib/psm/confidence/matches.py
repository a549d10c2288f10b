"""A data set's rows as numbered spectra, matches and proteins."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from speclib.psm.confidence.arrays import Keys, Numbers, numbered
from speclib.psm.confidence.competition import winners
from speclib.psm.confidence.q_values import count_accepted, q_values
from speclib.psm.protein_lists import all_have_starts, decoys_among, is_plain, proteins_in
from speclib.psm.rows import Rows
from speclib.support.arrays import Flags, Floats

_VARIANT_BITS = 24


def variant_sql(rows: Rows) -> list[str]:
    """List what tells two matches of one sequence to one spectrum apart."""
    parts = {"charge": "charge", "modification": "modification", "peptide_mod": "peptide_mod[3:-3]"}
    return [sql for column, sql in parts.items() if rows.has(column)]


@dataclass(frozen=True)
class Candidates:
    """Matches in the order of their spectra."""

    spectrum: Numbers
    is_decoy: Flags

    def among(self, is_kept: Flags) -> "Candidates":
        return Candidates(self.spectrum[is_kept], self.is_decoy[is_kept])

    def compete(self, scores: Floats) -> tuple[Numbers, Floats]:
        """Return each spectrum's best match, and its q-value."""
        best = winners(self.spectrum, scores, self.is_decoy)
        return best, q_values(scores[best], self.is_decoy[best])

    def accepted(self, scores: Floats, fdr: float) -> int:
        best, q = self.compete(scores)
        return count_accepted(q, self.is_decoy[best], fdr)


@dataclass(frozen=True)
class Matches:
    """A match is a peptide for a spectrum. It has a row for each protein and pair of flanks."""

    rows: Rows
    candidates: Candidates
    # Of each spectrum: a hash of its run and id, which does not depend on the order of the rows.
    spectrum_keys: Keys
    # Of each match: a hash of its sequence, or 0 if it has none.
    peptide_keys: Keys
    # Of each row.
    match: Numbers
    is_decoy_row: Flags
    accession: Numbers
    # What each number in `accession` stands for. Release 1.0.0 stored lists unsplit.
    proteins: list[list[str]]

    def values(self, expressions: Sequence[str]) -> Iterator[tuple[Numbers, Floats]]:
        """Yield batches of rows: their matches, and a line of values for each expression."""
        done = 0
        casts = [f"CAST({each} AS DOUBLE) AS c{at}" for at, each in enumerate(expressions)]
        for batch in self.rows.stream(casts):
            lines = np.stack([each.to_numpy(zero_copy_only=False) for each in batch.columns])
            yield self.match[done : done + len(batch)], lines
            done += len(batch)

    def best_of_rows(
        self, expressions: Sequence[str], score: Callable[[Numbers, Floats], Floats]
    ) -> Floats:
        """Give each match the highest score of its rows, or NaN."""
        best = np.full(len(self.peptide_keys), np.nan)
        for matches, lines in self.values(expressions):
            np.fmax.at(best, matches, score(matches, lines))
        best[self.peptide_keys == 0] = np.nan
        return best

    def scores(self, sql: str) -> Floats:
        return self.best_of_rows([sql], lambda matches, lines: lines[0])


def read_matches(rows: Rows, run_sql: str) -> Matches:
    """Text is replaced by 64 bits of its MD5, so that ten million rows take little memory.

    Among as many spectra, two share a key in about one data set of 400,000. DuckDB's own `hash` is
    quicker, but makes no such promise for ids that differ in a few digits.
    """
    [size] = rows.values("count(*)")
    spectra, peptides = np.empty(size, np.uint64), np.empty(size, np.uint64)
    variants, is_decoy = np.empty(size, np.uint32), np.empty(size, np.bool_)
    accession, numbers, done = np.empty(size, np.int32), dict[str | None, int](), 0
    expressions = [
        f"md5_number_lower({run_sql} || chr(0) || spectrum_id)",
        "coalesce(md5_number_lower(sequence), 0)",
        f"(hash({', '.join(variant_sql(rows)) or 0}) % {2**_VARIANT_BITS})::UINTEGER",
        "is_decoy",
        "accession",
    ]
    for batch in rows.stream(expressions):
        part = slice(done, done + len(batch))
        done = part.stop
        for target, values in zip(
            (spectra, peptides, variants, is_decoy), batch.columns, strict=False
        ):
            target[part] = values.to_numpy(zero_copy_only=False)
        accession[part] = _numbers_of(batch.column(4), numbers)
    proteins, is_mixed = _proteins_of(list(numbers))
    is_decoy &= ~is_mixed[accession]

    spectrum_keys, spectrum = numbered(spectra)
    del spectra
    # The spectrum takes the high bits. Then ties go the same way for a peptide in all its spectra.
    bits = np.uint64(max(len(spectrum_keys).bit_length(), 1))
    keys = (peptides >> bits) ^ variants
    keys |= spectrum.astype(np.uint64) << (np.uint64(64) - bits)
    del spectrum, variants
    match_keys, match = numbered(keys)
    del keys
    peptide_keys = np.empty(len(match_keys), np.uint64)
    peptide_keys[match] = peptides
    is_decoy_match = np.ones(len(match_keys), np.bool_)
    is_decoy_match[match[~is_decoy]] = False
    candidates = Candidates((match_keys >> (np.uint64(64) - bits)).astype(np.int32), is_decoy_match)
    return Matches(
        rows, candidates, spectrum_keys, peptide_keys, match, is_decoy, accession, proteins
    )


def _numbers_of(texts: pa.Array, numbers: dict[str | None, int]) -> Numbers:
    encoded = texts.dictionary_encode(null_encoding="encode")
    own = [numbers.setdefault(each, len(numbers)) for each in encoded.dictionary.to_pylist()]
    found: Numbers = np.array(own, np.int32)[encoded.indices.to_numpy()]
    return found


def _proteins_of(accessions: list[str | None]) -> tuple[list[list[str]], Flags]:
    """Split each accession. Also mark the lists that have a target beside their decoys."""
    has_starts = all_have_starts(list(filter(None, accessions)))
    proteins, is_mixed = [], np.zeros(len(accessions), np.bool_)
    for number, text in enumerate(accessions):
        if text and is_plain(text):
            proteins.append([text])
            continue
        listed = proteins_in(text or "", has_starts=has_starts)
        flags = decoys_among(listed)
        is_mixed[number] = flags is not None
        kept = (each for at, each in enumerate(listed) if not (flags and flags[at]))
        proteins.append(list(dict.fromkeys(each.accession for each in kept)))
    return proteins, is_mixed
