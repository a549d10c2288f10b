"""Whether a spectrum is EI, MS/MS or other MS1, by what its record states."""

import functools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.fields.extras import Table, extra_texts, with_columns, with_extra
from speclib.support.arrays import Flags, Integers, floats_of, map_entries, single_chunk
from speclib_schema.tables import EI, KINDS, MS1, MSMS

# The key in `extra` that states a kind outright. It outranks all other fields.
KIND_KEY = "spectrum_kind"

# What a record says of its ionisation.
UNSTATED, ELECTRON, OTHER = range(3)


def _word(alternatives: str) -> str:
    # Not \b, which takes LC_ESI and ESI2 for one word.
    return f"(?:^|[^A-Za-z])(?:{alternatives})(?:[^A-Za-z]|$)"


_ELECTRON_PHRASE = "electron[ _-]?(?:impact|ioni[sz]ation)"
_OTHER_PHRASE = (
    "electro ?spra[yr]|nano ?spray|thermospray|photo ?ioni[sz]ation|chemical[ _-]ioni[sz]ation"
    "|field[ _-](?:ioni[sz]ation|desorption)|fast[ _-]atom|laser[ _-]desorption"
)
_SURE_SHORT = "[HNn]?ESI|APCI|APPI|APGC|MALDI|DESI|FAB|LSIMS"
# In a field on the instrument, two letters are enough.
_ON_INSTRUMENT = {
    ELECTRON: f"(?i){_word('EI|GCEI|EIMS')}|{_ELECTRON_PHRASE}",
    OTHER: f"(?i){_word(_SURE_SHORT + '|[PN]?CI|[PN]ICI|ECNI|FI|FD|SIMS|NSI|LDI|DART|ASAP')}"
    f"|^SI-|(?:ESI|APCI)(?:pos|neg)|{_OTHER_PHRASE}",
}
# Anywhere else, CI may be iodomethane or the Colour Index, and NCI a cancer institute.
_ANYWHERE = {
    ELECTRON: rf"(?:^|[\s(;,=/]|GC-)EI(?:[\s);,.+/-]|$)|(?i:{_ELECTRON_PHRASE})",
    OTHER: f"{_word(_SURE_SHORT)}|(?i:{_OTHER_PHRASE})|"
    + _word(
        r"GC[-/ ][PN]?CI|(?:[PN]?CI|FI|FD)[-/](?:B|Q|MS|TOF)"
        r"|[PN]?CI ?\((?i:methane|ammonia|isobutane)"
        r"|(?i:positive|negative|methane|ammonia|isobutane|ioni[sz]ation)[ :=-]+[PN]?CI"
    ),
}
_IONIZATION_KEY = "ioni[sz]|ion.?(?:source|mode)|source.?type"
_INSTRUMENT_KEY = "instrument|spectrometer|technique|stated_ms_level"
# GC or LC alone is weaker evidence than a named ion source, so it is checked last.
_GAS_CHROMATOGRAPH = f"(?i){_word('GC|GCMS|GCxGC')}"
# Patterns, and the columns or the keys of `extra` whose texts they are tried on. The first decides.
_COLUMNS = ("name", "instrument_type", "collision_energy")
_ANY_KEY = ""
_EVIDENCE = (
    (_ON_INSTRUMENT, [_IONIZATION_KEY]),
    (_ON_INSTRUMENT, ["instrument_type"]),
    (_ON_INSTRUMENT, [_INSTRUMENT_KEY]),
    (_ANYWHERE, ["name", "collision_energy", _ANY_KEY]),
    ({ELECTRON: _GAS_CHROMATOGRAPH}, ["instrument_type", _INSTRUMENT_KEY]),
)
_compiled = functools.cache(re.compile)
_NAMES_IONIZATION = re.compile("|".join(f"(?i:{each[4:]})" for each in _ON_INSTRUMENT.values()))


def names_ionization(text: str) -> bool:
    """Say whether the text of an ion mode, such as `ESI+`, also names the source."""
    return _NAMES_IONIZATION.search(text) is not None


def kinds_of(spectra: Table) -> pa.Array:
    """Work out each spectrum's kind. Every precursor counts as stated, so curate afterwards."""
    level, precursor_mz = floats_of(spectra["ms_level"]), floats_of(spectra["precursor_mz"])
    codes = np.full(len(spectra), KINDS.index(MSMS))
    rows = np.flatnonzero(~(level >= 2))
    if len(rows):
        ionization = ionizations_of(spectra, rows)
        is_msms = np.isnan(level[rows]) & ~np.isnan(precursor_mz[rows]) & (ionization != ELECTRON)
        plain = np.where(ionization == OTHER, KINDS.index(MS1), KINDS.index(EI))
        codes[rows] = np.where(is_msms, KINDS.index(MSMS), plain)
    return pc.coalesce(stated_kinds(spectra), pa.array(KINDS).take(codes))


def kind_of(fields: Mapping[str, Any]) -> str:
    """Do what `kinds_of` does for one spectrum, whose `extra` is a dict."""
    if (stated := (fields["extra"].get(KIND_KEY) or "").lower()) in KINDS:
        return stated
    if (fields["ms_level"] or 0) >= 2:
        return MSMS
    ionization = ionization_of(fields)
    if fields["ms_level"] is None and fields["precursor_mz"] and ionization != ELECTRON:
        return MSMS
    return MS1 if ionization == OTHER else EI


def ionization_of(fields: Mapping[str, Any]) -> int:
    """Do what `ionizations_of` does for one spectrum, whose `extra` is a dict."""
    for patterns, places in _EVIDENCE:
        texts = []
        for place in places:
            if place in _COLUMNS:
                texts.append(fields[place])
            else:
                fits = _compiled(place).search
                texts += [text for key, text in fields["extra"].items() if fits(key)]
        for ionization, pattern in patterns.items():
            if any(map(_compiled(pattern).search, filter(None, texts))):
                return ionization
    return UNSTATED


def stated_kinds(spectra: Table) -> pa.Array:
    return valid_kinds(extra_texts(spectra, KIND_KEY))


def valid_kinds(texts: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return the texts that name a kind, and null for the others."""
    kinds = pa.array(KINDS)
    return kinds.take(pc.index_in(pc.utf8_lower(single_chunk(texts)), kinds))


def is_kind(spectra: Table, kind: str) -> Flags:
    return np.asarray(pc.equal(single_chunk(spectra["kind"]), kind))


def with_kind_stated(spectra: Table, kinds: pa.Array | pa.ChunkedArray) -> Table:
    """Give spectra a kind, and state it in `extra` where their other fields imply another.

    A null leaves the kind to the fields.
    """
    kinds, implied = single_chunk(kinds), kinds_of(spectra)
    differing = pc.if_else(pc.not_equal(kinds, implied), kinds, None)
    stating = with_extra(spectra, KIND_KEY, differing)
    return with_columns(stating, {"kind": pc.coalesce(kinds, implied)})


def ionizations_of(spectra: Table, rows: Integers) -> Integers:
    """Return UNSTATED, ELECTRON or OTHER for some rows. The most specific field decides."""
    found = np.full(len(rows), UNSTATED)
    fields = spectra.select([*_COLUMNS, "extra"])
    fields = fields if len(rows) == len(spectra) else fields.take(rows)
    owners, keys, texts = map_entries(single_chunk(fields["extra"]))
    distinct_keys = keys.dictionary_encode()

    @functools.cache
    def texts_in(place: str) -> tuple[Integers, pa.Array]:
        if place in _COLUMNS:
            return np.arange(len(rows)), single_chunk(fields[place])
        chosen = _matches(distinct_keys.dictionary, place)[distinct_keys.indices.to_numpy()]
        return owners[chosen], texts.filter(chosen)

    for patterns, places in _EVIDENCE:
        if (found != UNSTATED).all():
            break
        for ionization, pattern in patterns.items():
            for place_owners, place_texts in map(texts_in, places):
                is_open = found[place_owners] == UNSTATED
                if is_open.any():
                    matching = _matches(place_texts.filter(is_open), pattern)
                    found[place_owners[is_open][matching]] = ionization
    return found


def _matches(texts: pa.Array, pattern: str) -> Flags:
    # Compiling a pattern takes longer than a single query's whole search.
    if texts.null_count == len(texts):
        return np.zeros(len(texts), np.bool_)
    if len(texts) < 50:
        search = _compiled(pattern).search
        return np.array(
            [text is not None and bool(search(text)) for text in texts.to_pylist()], np.bool_
        )
    return np.asarray(pc.match_substring_regex(texts, pattern).fill_null(False))
