"""How many charges a precursor is known to carry."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.chemistry.adducts import parse_adduct
from speclib.formats.fields.extras import extra_texts
from speclib.support.arrays import Integers, single_chunk

CHARGE_COLUMNS = ("name", "adduct", "extra")

_CHARGE = re.compile(r"[-+]?([1-9][0-9]?)(?:\.0*)?[-+]?")
# Peptide libraries name a spectrum SEQUENCE/2, with any modifications inside or after that.
_PEPTIDE_NAME = re.compile(r"[nc]?(?:[A-Z]|\([^()]*\)|\[[^\[\]]*\]){5,}+/([1-9])(?:_.*)?")


def charges_of(spectra: pa.Table | pa.RecordBatch) -> Integers:
    """Return the size of each charge: by the adduct, else the field `charge`, else the name.

    An unknown charge is 1.
    """
    charges = np.zeros(len(spectra), np.int64)
    stated = spectra["adduct"], extra_texts(spectra, "charge"), spectra["name"]
    for texts, read in zip(stated, (_of_adduct, _of_field, _of_name), strict=True):
        unknown = np.flatnonzero(charges == 0)
        if len(unknown) and texts.null_count < len(texts):
            distinct = pc.dictionary_encode(single_chunk(texts).take(unknown), "encode")
            known = [read(text) if text else 0 for text in distinct.dictionary.to_pylist()]
            charges[unknown] = np.array(known)[distinct.indices.to_numpy()]
    return np.maximum(charges, 1)


def charge_of(fields: Mapping[str, Any]) -> int:
    """Do the same for one spectrum, whose `extra` is a dict."""
    return (
        _of_adduct(fields["adduct"] or "")
        or _of_field(fields["extra"].get("charge") or "")
        or _of_name(fields["name"] or "")
        or 1
    )


def _of_adduct(spelling: str) -> int:
    adduct = parse_adduct(spelling)
    return abs(adduct.charge) if adduct else 0


def _of_field(text: str) -> int:
    found = _CHARGE.fullmatch(text)
    return int(found[1]) if found else 0


def _of_name(name: str) -> int:
    found = _PEPTIDE_NAME.fullmatch(name)
    return int(found[1]) if found else 0
