"""Reading one field's text. Each parser returns None for text that it cannot read."""

import math
import re
from typing import NamedTuple

from speclib.files.time_units import MINUTES, SECONDS, to_minutes
from speclib.support.arrays import MAX_MZ

MISSING_TEXTS = frozenset(["", "na", "n/a", "<na>", "nan", "null", "none", "unknown", "?", "--"])

_NUMBER = re.compile(
    r"""[-+]?(?:
        (?P<grouped>[0-9]{1,3}(?:,[0-9]{3})+\.[0-9]+|[0-9]{1,3}(?:\.[0-9]{3})+,[0-9]+)
        | (?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?
    )""",
    re.VERBOSE,
)
_SECONDS = re.compile(rf"[(\[]?(?:{SECONDS})\b[.)\]]?", re.IGNORECASE)
# Only after a retention time can "m" not mean metres.
_MINUTES = re.compile(rf"[(\[]?(?:m|{MINUTES})\b[.)\]]?", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"[(\[]?(?:(ms|msecs?|milliseconds?)|h|hrs?|hours?)\b[.)\]]?", re.I)
# 0:03:12, 3 min 12 s, and XML's PT192S.
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_IN_PARTS = re.compile(
    rf"(?:PT)?(?:([0-9]{{1,2}}) ?h ?)?(?:([0-9]+(?:\.[0-9]+)?) ?(?:m|{MINUTES}) ?)?"
    rf"(?:([0-9]+(?:\.[0-9]+)?) ?(?:{SECONDS}))?",
    re.IGNORECASE,
)
_MOST_MINUTES = 1e9
_NIST_INDEX = re.compile(r"\b(\w+)\s*=\s*([0-9][0-9.,]*)")
_NON_POLAR_PHASES = ("semistdnp", "s", "stdnp", "n", "any", "a")
_MS_LEVEL = re.compile(r"(?:ms ?)?([1-9][0-9]?)(?:\.0*)?(?![\w.])|(ms/?ms)\b|(ms|in-source)\b")
_CAS = re.compile(r"0*([1-9][0-9]{1,6})-?([0-9]{2})-?([0-9])")
_INCHI_PREFIX = re.compile("^(?:inchi=)++", re.IGNORECASE | re.ASCII)
_INCHIKEY = re.compile(r"(?:(?i:inchikey)=)?([A-Z]{14}-[A-Z]{10}-[A-Z])")
SPLASH = re.compile(r"splash10-[0-9a-z]{4}-[0-9]{10}-[0-9a-f]{20}")
_SIGNED_CHARGE = re.compile(r"([+-]?)[1-9][0-9]*(?:\.0)?([+-]?)")


class Reading(NamedTuple):
    """A field's value. `value` is None where the text is a known way of saying "missing"."""

    value: object
    # The text says more than the value does, as in `426.1/344.1`.
    is_partial: bool = False


MISSING = Reading(None)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING_TEXTS


def leading_number(text: str) -> tuple[float, str] | None:
    """Return the number that a text starts with, and the rest of the text."""
    match = _NUMBER.match(text)
    if match is None:
        return None
    digits = match[0]
    if match["grouped"]:
        digits = digits.replace("," if digits.rfind(".") > digits.rfind(",") else ".", "")
    number = float(digits.replace(",", "."))
    return (number, text[match.end() :].strip()) if math.isfinite(number) else None


def positive_number(stated: str) -> Reading | None:
    """Read a mass, an m/z or a retention index."""
    found = leading_number(stated)
    if found is None or found[0] > MAX_MZ:
        return None
    return Reading(found[0], bool(found[1])) if found[0] > 0 else MISSING


def peak_count(stated: str) -> Reading | None:
    found = leading_number(stated)
    return Reading(int(found[0])) if found and 0 <= found[0] < 2**31 else None


def retention_time(stated: str, bare_is_seconds: bool) -> Reading | None:
    """Read a time in minutes. A unit in the text overrides `bare_is_seconds`."""
    found = leading_number(stated)
    is_plain = found is not None and not re.search("[0-9]", found[1])
    if not is_plain and (parts := _CLOCK.fullmatch(stated) or _IN_PARTS.fullmatch(stated)):
        hours, whole_minutes, more_seconds = map(float, parts.groups("0"))
        found = 3600 * hours + 60 * whole_minutes + more_seconds, "s"
    # 3:12 may be minutes and seconds, or hours and minutes.
    if found is None or re.match(":[0-9]", found[1]):
        return None
    number, rest = found
    seconds, minutes, other = _SECONDS.match(rest), _MINUTES.match(rest), _OTHER_UNIT.match(rest)
    unit = seconds or minutes or other
    if other:
        number = to_minutes(number / 1000 if other[1] else number * 3600)
    elif seconds or (bare_is_seconds and not minutes):
        number = to_minutes(number)
    if number > _MOST_MINUTES:
        return None
    return Reading(number, bool(rest[unit.end() :] if unit else rest)) if number > 0 else MISSING


def retention_index(stated: str) -> Reading | None:
    """Read a number, or take the non-polar index from NIST's `SemiStdNP=354/16/10 StdNP=...`."""
    phases = {phase.lower(): index for phase, index in reversed(_NIST_INDEX.findall(stated))}
    for phase in _NON_POLAR_PHASES:
        reading = positive_number(phases.get(phase, ""))
        if reading and reading.value:
            return Reading(reading.value, is_partial=True)
    return positive_number(stated)


def ion_mode(stated: str) -> Reading | None:
    lower = stated.lower()
    if lower == "p" or lower.startswith("pos") or re.fullmatch(r"[a-z]* ?\+", lower):
        return Reading("positive")
    if lower == "n" or lower.startswith("neg") or re.fullmatch(r"[a-z]* ?-", lower):
        return Reading("negative")
    return None


def mode_of_charge(stated: str) -> Reading | None:
    """Read the sign of `2+` or `-1`. An unsigned charge says nothing: GNPS writes 1 for both."""
    # Mascot lists the charges to try: 2+ and 3+.
    matches = [_SIGNED_CHARGE.fullmatch(each.strip()) for each in re.split(",|and", stated)]
    signs = {"".join(set(match[1] + match[2])) if match else "" for match in matches}
    return ion_mode(signs.pop()) if signs in ({"+"}, {"-"}) else None


def ms_level(stated: str) -> Reading | None:
    match = _MS_LEVEL.match(stated.lower())
    if match is None:
        return None
    return Reading(int(match[1]) if match[1] else 2 if match[2] else 1, match.end() < len(stated))


def cas(stated: str) -> Reading | None:
    if not stated.strip("0-"):
        return MISSING
    match = _CAS.match(stated)
    if match is None or stated[match.end() : match.end() + 1] not in ("", " ", ";", ",", "|", "/"):
        return None
    digits = reversed(match[1] + match[2])
    check = sum(place * int(digit) for place, digit in enumerate(digits, 1)) % 10
    if check != int(match[3]):
        return None
    return Reading("-".join(match.groups()), match.end() < len(stated))


def smiles(stated: str) -> Reading:
    unquoted = stated.strip("\"' ")
    return MISSING if is_missing(unquoted) else Reading(unquoted)


def inchi(stated: str) -> Reading:
    body = _INCHI_PREFIX.sub("", stated.strip("\"' "))
    return MISSING if is_missing(body) else Reading(f"InChI={body}")


def inchikey(stated: str) -> Reading | None:
    match = _INCHIKEY.fullmatch(stated.strip("\"' "))
    return Reading(match[1]) if match else None


def splash(stated: str) -> Reading | None:
    return Reading(stated) if SPLASH.fullmatch(stated) else None
