"""MassBank's `GROUP$TAG: value` lines, turned into ordinary fields."""

import re

from speclib.formats.fields.keys import look_up
from speclib.formats.records import PeakLayout, RawRecord

_TAG = re.compile(r"(?:CH|AC|MS|PK|SP)\$\w+", re.IGNORECASE)
_TAGS_WITH_SUBTAGS = ("CH$LINK", "AC$MASS_SPECTROMETRY", "AC$CHROMATOGRAPHY", "MS$FOCUSED_ION")


def is_massbank_tag(key: str) -> bool:
    return _TAG.fullmatch(key) is not None


class MassBankTags:
    """Adds the tagged lines of one record to it."""

    def __init__(self, record: RawRecord) -> None:
        self._record = record
        self._has_name = False
        self.in_annotations = False
        # This line comes before the first tag.
        if reason := record.stated("deprecated"):
            record.refuse("deprecated", f"MassBank has deprecated it: {reason}")

    def take(self, key: str, value: str) -> None:
        key = key.upper()
        self.in_annotations = key == "PK$ANNOTATION"
        if key == "PK$PEAK":
            self._record.layout = PeakLayout.FIRST_TWO_COLUMNS
        elif key == "CH$NAME":
            self._record.add("synonym" if self._has_name else "name", value)
            self._has_name = True
        elif key in _TAGS_WITH_SUBTAGS and value:
            subtag, *rest = value.split(maxsplit=1)
            self._record.add(subtag.rstrip(":"), "".join(rest))
        else:
            self._record.add("peak_annotation" if self.in_annotations else key[3:], value)

    def take_annotation_rows(self, lines: str) -> bool:
        """Add rows under `PK$ANNOTATION`, which look like peaks, and say whether they were such."""
        key, colon, _ = lines.partition(":")
        if not self.in_annotations or _TAG.match(key) or (colon and look_up(key).column):
            return False
        for line in lines.split("\n"):
            self._record.add("peak_annotation", line.strip())
        return True
