"""Writing MGF."""

import functools
import json
import re

from speclib.chemistry.adducts import parse_adduct
from speclib.formats.fields.keys import ANNOTATIONS_KEY
from speclib.formats.packing import with_packed
from speclib.formats.readers.mgf import adduct_in_name, charge_text
from speclib.formats.rows import Row, column_fields, extra_fields, number_text, peak_lines
from speclib.formats.writers.lines import Complain, is_plain_word, one_line

_KEYS = {
    "synonyms": "SYNONYM",
    "cas": "CAS",
    "accession": "SPECTRUMID",
    "precursor_mz": "PEPMASS",
    "ion_mode": "IONMODE",
    "ms_level": "MSLEVEL",
    "retention_time": "RTINSECONDS",
}
_CHARGE = re.compile(r"([+-]?)([1-9][0-9]?)(?:\.0)?([+-]?)")
# SIRIUS takes these for the adduct, level, formula or time, and drops a compound if one is not.
_TAKEN_BY_SIRIUS = re.compile(r"^ion|adduct|level|formula|rtinseconds|^charge$", re.IGNORECASE)


def mgf_record(row: Row, complain: Complain) -> str:
    stated = dict(row.get("extra") or ())
    fields = [] if "title" in stated else [("TITLE", row["name"])]
    for column, key, text in column_fields(row):
        if column == "retention_time":
            text = number_text(float(f"{row[column] * 60:.15g}"))
        elif column == "ms_level":
            text = str(row[column])
        if column != "adduct":
            fields.append((_KEYS.get(column, key.upper()), text))
        if column == "inchikey":
            # The key under which GNPS and mzmine look for it.
            fields.append(("INCHIAUX", text))

    extra = [each for each in extra_fields(row) if each[0] != "charge"]
    charge = _charge(row, stated.get("charge") or "")
    # SIRIUS lets the last of IONMODE and ADDUCT decide.
    ion = [("CHARGE", charge), ("ADDUCT", row.get("adduct"))]
    # Above the adduct, a charge is read as one that only repeats it.
    for key, value in reversed(ion) if charge == stated.get("charge") else ion:
        fields += [(key, value)] if value else []
    if stated.get("charge") not in (None, charge):
        extra.append(("charge", stated["charge"]))
    if row.get("adduct") is None and adduct_in_name(row["name"]):
        extra.append(("adduct", "N/A"))
    for key, text in with_packed(extra, _is_safe):
        fields.append((key.upper() if key.isascii() else key, text))
    # Other programs take a third column for the fragment's charge.
    if row.get("annotation"):
        fields.append((ANNOTATIONS_KEY.upper(), json.dumps(row["annotation"])))
    lines = [f"{key}={one_line(text, complain)}" for key, text in fields]
    return "\n".join(["BEGIN IONS", *lines, *peak_lines(row, annotated=False), "END IONS", "", ""])


def signed_charge(row: Row, stated: str) -> int | None:
    """Return the adduct's charge, or else the stated one with the sign of the ion mode."""
    if adduct := parse_adduct(row.get("adduct") or ""):
        return adduct.charge
    if (found := _CHARGE.fullmatch(stated)) is None:
        return None
    is_negative = row["ion_mode"] == "negative" if row.get("ion_mode") else "-" in stated
    return -int(found[2]) if is_negative else int(found[2])


def _charge(row: Row, stated: str) -> str | None:
    charge = signed_charge(row, stated)
    if charge is None:
        return None
    # GNPS's unsigned charge says nothing of the polarity, and must not come to.
    is_signed = row.get("ion_mode") or row.get("adduct") or "+" in stated or "-" in stated
    return charge_text(charge) if is_signed else str(charge)


@functools.lru_cache(maxsize=4096)
def _is_safe(key: str) -> bool:
    return is_plain_word(key) and "=" not in key and not _TAKEN_BY_SIRIUS.search(key)
