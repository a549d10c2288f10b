"""What the text formats share."""

import re
from collections.abc import Callable

# Takes a problem of the spectrum that is being written.
Complain = Callable[[str], None]

LINE_BREAK = "[\0\n\r\v\f\x1c-\x1e\x85\u2028\u2029]"
_LINE_BREAKS = re.compile(f"{LINE_BREAK}+")


def one_line(text: str, complain: Complain) -> str:
    if text.isprintable() or not _LINE_BREAKS.search(text):
        return text
    complain("A line break in a value was written as a space")
    return _LINE_BREAKS.sub(" ", text)


def is_plain_word(key: str) -> bool:
    """Say whether a key cannot pass for a peak, a remark or a second line."""
    return (key[:1].isalpha() or key[:1] == "_") and key.isprintable()
