"""MassBank's `GROUP$TAG: value` lines, turned into ordinary fields."""

import re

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
        self._in_annotations = False
        # This line comes before the first tag.
        for key, value in record.fields:
            if key.upper() == "DEPRECATED":
                record.refuse("deprecated", f"MassBank has deprecated it: {value}")

    def take(self, key: str, value: str) -> None:
        key = key.upper()
        self._in_annotations = key == "PK$ANNOTATION"
        if key == "PK$PEAK":
            self._record.layout = PeakLayout.FIRST_TWO_COLUMNS
        elif key == "CH$NAME":
            self._record.fields.append(("synonym" if self._has_name else "name", value))
            self._has_name = True
        elif key in _TAGS_WITH_SUBTAGS and value:
            subtag, *rest = value.split(maxsplit=1)
            self._record.fields.append((subtag.rstrip(":"), "".join(rest)))
        else:
            self._record.fields.append(
                ("peak_annotation" if self._in_annotations else key[3:], value)
            )

    def take_annotation_row(self, line: str) -> bool:
        """Add a row under `PK$ANNOTATION`, which looks like a peak, and say whether it was one."""
        if not self._in_annotations or _TAG.match(line):
            return False
        self._record.fields.append(("peak_annotation", line))
        return True
