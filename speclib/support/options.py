"""Checks on the keyword options that callers pass."""

import dataclasses
import math
import numbers
import os
import re
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from speclib.support.errors import SettingsError, suggestion

Options = TypeVar("Options")


def from_keywords(kind: type[Options], keywords: Mapping[str, Any]) -> Options:
    """Make a settings dataclass. None means the default, and an unknown keyword is an error."""
    known = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    for name in keywords:
        if name not in known:
            raise SettingsError(f"There is no option {name!r}.{suggestion(name, known)}")
    return kind(**{name: value for name, value in keywords.items() if value is not None})


def flag(name: str) -> str:
    """Spell a keyword as the command line does."""
    return "--" + name.replace("_", "-")


def check_number(
    name: str, value: Any, low: float, high: float = math.inf, *, whole: bool = False
) -> None:
    """Refuse a value outside `low` to `high`. None passes."""
    if value is None:
        return
    is_number = isinstance(value, numbers.Integral if whole else numbers.Real)
    if not is_number or isinstance(value, bool) or not low <= value <= high or value == math.inf:
        kind = "a whole number" if whole else "a number"
        bounds = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
        raise SettingsError(f"{flag(name)} must be {kind} {bounds}, not {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices. None passes."""
    if value is not None and value not in choices:
        raise SettingsError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}.")


def check_flags(**flags: Any) -> None:
    """Refuse text such as "False", which Python takes as true. None passes."""
    for name, value in flags.items():
        if value not in (True, False, None):
            raise SettingsError(f"{name} must be True or False, not {value!r}.")


def check_switches(options: Any) -> None:
    """Check the boolean fields of a dataclass."""
    fields = dataclasses.fields(options)
    check_flags(**{each.name: getattr(options, each.name) for each in fields if each.type is bool})


def compile_pattern(option: str, pattern: str) -> re.Pattern[str]:
    if not isinstance(pattern, str) or not pattern:
        raise SettingsError(f"{option} must be a regular expression, not {pattern!r}.")
    try:
        return re.compile(pattern)
    except re.error as error:
        raise SettingsError(f"{option} {pattern!r} is no regular expression: {error}.") from error


def names_in(names: str | Collection[str] | None) -> list[str]:
    """Return one name or several as a list without repeats."""
    if names is None:
        return []
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def thread_count(threads: int | None) -> int:
    """Return the number asked for, or the number of cores that this process may use."""
    check_number("threads", threads, 1, 1024, whole=True)
    if threads is not None:
        return int(threads)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
