"""Writing MSP."""

import functools
import json
import re

from speclib.formats.fields.keys import ANNOTATIONS_KEY, COMMENT_KEYS
from speclib.formats.packing import with_packed
from speclib.formats.rows import Row, column_fields, extra_fields, peak_lines
from speclib.formats.writers.lines import Complain, is_plain_word, one_line

NIST_LIMITS = {"name": 511, "comment": 1023, "comments": 1023, "formula": 23}
# What would split the line elsewhere, or make it a MassBank tag.
_SPLITS = re.compile(r":| =|^[a-z]{2}\$", re.IGNORECASE)


def msp_record(row: Row, complain: Complain) -> str:
    fields = []
    for column, key, text in column_fields(row):
        # mzmine knows the time only as RT, and Skyline only as RetentionTime.
        fields += [(key, text), ("RT", text)] if column == "retention_time" else [(key, text)]
    fields += [
        (key.capitalize() if key in COMMENT_KEYS else key, text)
        for key, text in with_packed(extra_fields(row), is_safe)
    ]
    for key, text in fields:
        if len(text) > (limit := NIST_LIMITS.get(key.lower(), len(text))):
            complain(f"{key} is longer than the {limit:,} characters that NIST MS Search reads")
    # matchms takes a peak line with a colon for a field, and then loses the spectrum.
    has_colon = any(":" in text for text in row.get("annotation") or () if text)
    if has_colon:
        fields.append((ANNOTATIONS_KEY, json.dumps(row["annotation"])))
    lines = [f"{key}: {one_line(text, complain)}" for key, text in fields]
    peaks = peak_lines(row, annotated=not has_colon)
    return "\n".join([*lines, f"Num Peaks: {len(peaks)}", *peaks, "", ""])


@functools.lru_cache(maxsize=4096)
def is_safe(key: str) -> bool:
    return is_plain_word(key) and not _SPLITS.search(key)
