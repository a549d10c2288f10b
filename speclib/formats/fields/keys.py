"""Which keys of a record fill which column."""

import functools
import re
from typing import NamedTuple

from speclib.files.time_units import MINUTES, SECONDS

# Keys are compared in lower case, with letters and digits only. The leftmost valid one wins.
ALIASES = {
    "name": "name compoundname recordtitle title",
    "synonyms": "synon synonym synonyms mstn metbn",
    "formula": "formula molecularformula molform form",
    "exact_mass": "exactmass totalexactmass monoisotopicmass parentmass",
    "mw": "mw molecularweight nominalmass molweight",
    "cas": "cas casno casnumber casregistryno",
    "inchikey": "inchikey inchiaux",
    "inchi": "inchi stdinchi iupac computedinchi",
    "smiles": "smiles smile computedsmiles",
    "precursor_mz": "msnprecursormzs precursormz selectedionmz pepmass parent",
    "adduct": "precursortype adduct adductionname iontype",
    "ion_mode": "ionmode ionizationmode polarity",
    "ms_level": "mslevel mstype spectrumtype",
    "instrument_type": "instrumenttype sourceinstrument",
    "collision_energy": "collisionenergy ce hcd",
    "retention_index": "retentionindex ri kovatsrti kovats semistdnp stdnp",
    "retention_time": "retentiontime rt rtinseconds rtinminutes rettime scanstarttime",
    "splash": "splash",
    "accession": "db accession spectrumid id",
    "num_peaks": "numpeaks numpeak numberofpeaks npoints",
}
# Where an export lists, as JSON, the annotations that other programs could not read beside peaks.
ANNOTATIONS_KEY = "peak_annotations"
# Where it lists the fields that other programs would take for their own: `stated_*`, and others.
ORIGINALS_KEY, OTHERS_KEY = "original_values", "other_fields"
EXPORT_KEYS = (ANNOTATIONS_KEY, ORIGINALS_KEY, OTHERS_KEY)
COMMENT_KEYS = ("comment", "comments")

_COLUMNS = {
    alias: (column, rank)
    for column, aliases in ALIASES.items()
    for rank, alias in enumerate(aliases.split())
}
# RetentionTimeInSeconds, RetentionTimeMins, RT (s).
_TIME_WITH_UNIT = re.compile(
    rf"(?:{'|'.join(ALIASES['retention_time'].split())})(?:in)?(?:({SECONDS})|{MINUTES})"
)


class Key(NamedTuple):
    # The key under which the field stands in `extra`.
    lower: str
    bare: str
    column: str | None
    rank: int
    # "s" or "min", where the key of a retention time has a unit.
    unit: str = ""


@functools.lru_cache(maxsize=8192)
def look_up(key: str) -> Key:
    lower = key.lower()
    bare = re.sub(r"[\W_]", "", lower)
    timed = _TIME_WITH_UNIT.fullmatch(bare)
    # Without a break before it, the s of RetentionTimes is a plural.
    if timed and not lower.endswith(("times", "rts")):
        column, rank = _COLUMNS.get(bare, _COLUMNS["rtinseconds"])
        return Key(lower, bare, column, rank, "s" if timed[1] else "min")
    return Key(lower, bare, *_COLUMNS.get(bare, (None, 0)))


@functools.lru_cache(maxsize=1024)
def is_plain_key(key: str) -> bool:
    """Say whether the text before a line's colon is an MSP key in no special dialect."""
    return key[:1].isalpha() and "$" not in key and " =" not in key and key not in ("MS", "ms")
