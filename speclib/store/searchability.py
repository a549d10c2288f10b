"""Warning at import of spectra that a search will not find where a chemist would look."""

import dataclasses

import numpy as np
import pyarrow.compute as pc

from speclib.formats.batch import SpectrumBatch
from speclib.formats.records import WARNING, Note
from speclib.search.traits import is_ei, is_msms

_MESSAGES = {
    "not searchable": "it is MS/MS with no precursor m/z, so no search compares with it",
    "EI with a precursor": (
        "it states EI and a precursor m/z, so it is searched as MS/MS; "
        "add 'Spectrum_type: MS1' if it is a plain EI spectrum"
    ),
}


def with_search_warnings(batch: SpectrumBatch) -> SpectrumBatch:
    spectra = batch.spectra
    msms = is_msms(spectra)
    states_ei = np.zeros(len(spectra), bool)
    ionization = pc.map_lookup(spectra["extra"], "ionization", "first")
    for texts in (spectra["instrument_type"], ionization):
        found = pc.match_substring_regex(texts, r"\bEI\b", ignore_case=True)
        states_ei |= np.asarray(found.fill_null(False))
    has_no_level = np.asarray(spectra["ms_level"].is_null())
    flags = (~msms & ~is_ei(spectra), msms & states_ei & has_no_level)
    notes = [
        (Note(batch.files[row], batch.lines[row], spectra["name"][row].as_py(), WARNING, *why), row)
        for why, flagged in zip(_MESSAGES.items(), flags, strict=True)
        for row in np.flatnonzero(flagged).tolist()
    ]
    return dataclasses.replace(batch, notes=[*batch.notes, *notes])
