"""What a search needs to know of a spectrum besides its peaks."""

import hashlib
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.formats.fields.values import is_missing
from speclib.support.arrays import Floats, Integers, floats_of, frozen

_NUMBERS = ("precursor_mz", "retention_index", "retention_time")
TRAIT_COLUMNS = (*_NUMBERS, "ion_mode", "inchikey", "name", "formula")


class Traits(NamedTuple):
    """An entry a spectrum. NaN is an unknown number, and 0 an unknown polarity."""

    number: Integers
    precursor_mz: Floats
    retention_index: Floats
    retention_time: Floats
    polarity: Integers
    # Equal for spectra of one compound; 0 where the compound is not known.
    compound: Integers


def traits_of(spectra: pa.Table, numbers: Integers) -> Traits:
    """Return the traits of queries, whose compounds play no part."""
    precursor_mz, index, time = (floats_of(spectra[name]) for name in _NUMBERS)
    unknown = frozen(np.zeros(len(spectra), np.int64))
    return Traits(frozen(numbers), precursor_mz, index, time, polarities_of(spectra), unknown)


def library_traits_of(spectra: pa.Table) -> Traits:
    identifiers = (spectra[name].to_pylist() for name in ("inchikey", "name", "formula"))
    compounds = np.fromiter(map(compound_of, *identifiers), np.int64, len(spectra))
    traits = traits_of(spectra, spectra["spectrum_no"].to_numpy())
    return traits._replace(compound=frozen(compounds))


def polarities_of(spectra: pa.Table) -> Integers:
    modes = pc.index_in(spectra["ion_mode"], pa.array(["negative", "positive"]))
    return frozen(np.nan_to_num(2 * floats_of(modes) - 1).astype(np.int64))


def compound_of(inchikey: str | None, name: str | None, formula: str | None) -> int:
    if inchikey:
        identity = inchikey[:14]
    elif name and not is_missing(name):
        identity = f"{name.casefold()}\n{formula}"
    else:
        return 0
    return int.from_bytes(hashlib.blake2b(identity.encode(), digest_size=8).digest(), signed=True)
