"""The precursor m/z of a field that may list one for each stage of MSn.

The first stage counts, in libraries and queries alike: it is the ion of the compound that the
record names. By a later stage, the MS3 of a glycoside would pass for the MS2 of its aglycone.
"""

import itertools
import re

from speclib.formats.fields.values import Reading, positive_number

# No instrument isolates a lighter ion.
_LIGHTEST = 30
_THOUSANDS = re.compile(r"[1-9](?:,[0-9]{3}\.|\.[0-9]{3},)[0-9]+(?![0-9.,])")
_DIGITS_AND_MARKS = re.compile(r"[0-9][0-9.,]*[0-9]")
_BACKWARDS = re.compile("<-?|←")
_TWO_WHOLE = re.compile(r"([0-9]{2,4}),([1-9][0-9]{1,3})")


def precursor_mz(stated: str) -> Reading | None:
    """Read `310.15`, `310,15`, `310.15/207.10`, `310.15,207.10`, `[310.15, 207.1]` and the like."""
    if stated.replace(".", "", 1).isdecimal():
        return positive_number(stated)
    text = stated[1:-1].strip() if stated[0] + stated[-1] in ("[]", "()", '""') else stated
    *later, text = _BACKWARDS.split(text) if text[:1].isdigit() else [text]
    text = text.strip()
    run = _DIGITS_AND_MARKS.match(text)
    if run and "," in run[0] and not _THOUSANDS.match(text):
        pieces = run[0].split(",")
        if "." in run[0] or _are_whole_stages(pieces):
            text = text.replace(",", "/", 1)
        elif len(pieces) > 2:
            return None
    reading = positive_number(text)
    return reading._replace(is_partial=True) if reading and reading.value and later else reading


def may_be_two_stages(stated: str) -> bool:
    """Say whether a text such as `310,207` has no plain meaning from MS3 on."""
    found = _TWO_WHOLE.fullmatch(stated)
    return found is not None and _LIGHTEST <= int(found[2]) < int(found[1])


def _are_whole_stages(pieces: list[str]) -> bool:
    """An odd number of pieces cannot be numbers with decimal commas."""
    if len(pieces) % 2 == 0 or not all(2 <= len(piece) <= 4 for piece in pieces):
        return False
    return all(int(one) > int(other) >= _LIGHTEST for one, other in itertools.pairwise(pieces))
