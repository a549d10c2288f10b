"""How files spell the units of retention times."""

from collections.abc import Mapping

# Alternatives for regular expressions.
SECONDS = "s|sec|secs|second|seconds"
MINUTES = "min|mins|minute|minutes"

# The accessions are the Unit Ontology's, and the older ones of PSI-MS.
_SECONDS_PER_UNIT = {
    **dict.fromkeys([*SECONDS.split("|"), "uo:0000010", "ms:1000039"], 1),
    **dict.fromkeys([*MINUTES.split("|"), "uo:0000031", "ms:1000038"], 60),
}


def seconds_per_unit(param: Mapping[str, str], unstated: int) -> int | None:
    """Read the unit of a cvParam. None stands for one that is neither seconds nor minutes."""
    accession, name = (param.get(key, "").lower() for key in ("unitAccession", "unitName"))
    if not accession and not name:
        return unstated
    return _SECONDS_PER_UNIT.get(accession) or _SECONDS_PER_UNIT.get(name)


def to_minutes(seconds: float) -> float:
    # Rounded, so that 93.6 s is 1.56 min and not 1.5599999999999998.
    return float(f"{seconds / 60:.14g}")
