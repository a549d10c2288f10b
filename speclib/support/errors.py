"""The errors and warnings that speclib raises on purpose."""

import difflib
from collections.abc import Iterable


class SpeclibError(Exception):
    """A failure whose message says what to change."""


class FormatError(SpeclibError):
    """A file cannot be read as spectra."""


class SettingsError(SpeclibError):
    """An option has an impossible value, or options contradict each other."""


class NotFoundError(SpeclibError):
    """A store, library, version, spectrum, hitlist or column does not exist."""


class StoreError(SpeclibError):
    """The store is damaged, too new, or cannot take a change."""


class SqlError(SpeclibError):
    """SQL is invalid, or does more than read."""


class SpeclibWarning(UserWarning):
    """Something was skipped or looks wrong, and the work went on."""


def suggestion(mistyped: str, known: Iterable[str]) -> str:
    """Return a sentence, with a leading space, that helps with a mistyped name."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(mistyped.lower(), by_lower_case, n=1)
    if close:
        return f" Did you mean {by_lower_case[close[0]]!r}?"
    return f" There are: {shortlist(sorted(by_lower_case.values()), 12)}." if by_lower_case else ""


def shortlist(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items, and say how many are left out."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def installing(extra: str) -> str:
    """Say how to get an extra."""
    return (
        f'Install speclib again as before, naming the extra: pip install ".[{extra}]" in a clone, '
        f'or else "FILE.whl[{extra}]" or "speclib-server[{extra}] @ git+URL".'
    )


def excerpt(text: str, most: int = 80) -> str:
    """Quote a user's text for a message, cut to a readable length."""
    return repr(text if len(text) <= most else text[:most] + "...")


def size_text(size: int) -> str:
    for unit, worth in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= worth:
            return f"{size / worth:,.1f} {unit}"
    return counted(size, "byte")


def counted(number: int, singular: str, plural: str = "") -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"
