"""The `key=value` pieces that libraries put in a comment."""

import re

from speclib.files.time_units import MINUTES, SECONDS

# The one value that may hold a space without quotes, as losing its unit would change it.
_TIME = rf"[0-9.]+[ ](?i:{SECONDS}|{MINUTES})(?![^\s;|])"
_PIECE = re.compile(
    rf"""  "(?P<quoted>[^"]*)"
        | (?P<key>[^\s;|="]+) = (?: "(?P<quoted_value>[^"]*)" | (?P<value>{_TIME}|[^\s;|]*) )
        | [^\s;|"]+ """,
    re.VERBOSE,
)


def comment_fields(comment: str) -> list[tuple[str, str]]:
    """Return the pieces written `"key=value"`, `key="value"` or `key=value`, in order."""
    if "=" not in comment:
        return []
    fields = []
    for quoted, key, quoted_value, value in _PIECE.findall(comment):
        if quoted:
            key, _, value = quoted.partition("=")
        key, value = key.strip(), (quoted_value or value).strip()
        if key and value:
            fields.append((key, value))
    return fields
