"""Filters as objects: thresholds on columns or expressions, joined by AND."""

import dataclasses
import math
import numbers
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from speclib.support.errors import SettingsError, excerpt

OPERATORS = (">", ">=", "==", "<=", "<")
_THRESHOLD = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CRITERION = re.compile(rf"(.*[^<>=!])(>=|<=|==|>|<|=)\s*({_THRESHOLD})?", re.DOTALL)
_NAME = re.compile(r'\w+|"(?:[^"]|"")+"')
_TEXT_OR_BRACKET = re.compile(r"""'[^']*'|"[^"]*"|[()]""")


@dataclass(frozen=True)
class Criterion:
    """A column's name or a SQL expression, an operator, and a threshold if one is known."""

    expression: str
    operator: str
    threshold: float | None = None

    def __post_init__(self) -> None:
        if self.operator not in OPERATORS:
            raise SettingsError(
                f"The operator must be one of {' '.join(OPERATORS)}, not {self.operator!r}."
            )
        limit = self.threshold
        if limit is not None and (not isinstance(limit, numbers.Real) or math.isnan(limit)):
            raise SettingsError(f"The threshold must be a number, not {limit!r}.")

    def __str__(self) -> str:
        limit = "" if self.threshold is None else f" {exact_literal(self.threshold)}"
        return f"{bracketed(self.expression)} {self.operator}{limit}"


CriterionLike = Criterion | str | tuple[str, str] | tuple[str, str, float]


def _parsed(text: str) -> Criterion:
    """Read `SQL >` or `SQL > 10`."""
    found = _CRITERION.fullmatch(text.strip())
    if found is None:
        raise SettingsError(
            f"{excerpt(text)} must end in an operator that says which side is good, or in an "
            "operator and a number: 'abs(ppm_error) <' or 'abs(ppm_error) < 10'."
        )
    expression, operator, number = found.groups()
    operator = "==" if operator == "=" else operator
    return Criterion(expression.strip(), operator, None if number is None else float(number))


def as_criterion(given: CriterionLike) -> Criterion:
    if isinstance(given, Criterion):
        return given
    return _parsed(given) if isinstance(given, str) else Criterion(*given)


@dataclass(frozen=True, init=False)
class Filter:
    """Criteria that a row must all meet. `str()` gives the SQL."""

    criteria: tuple[Criterion, ...]

    def __init__(self, criteria: str | Criterion | Iterable[CriterionLike]) -> None:
        listed = [criteria] if isinstance(criteria, str | Criterion) else criteria
        object.__setattr__(self, "criteria", tuple(map(as_criterion, listed)))
        expressions = [each.expression for each in self.criteria]
        for expression in expressions:
            if expressions.count(expression) > 1:
                raise SettingsError(f"A filter takes one criterion for {expression}, not several.")

    def __iter__(self) -> Iterator[Criterion]:
        return iter(self.criteria)

    def __len__(self) -> int:
        return len(self.criteria)

    def __str__(self) -> str:
        return " AND ".join(map(str, self.criteria)) or "true"

    @property
    def thresholds(self) -> list[float | None]:
        return [each.threshold for each in self.criteria]

    def with_thresholds(self, thresholds: Sequence[float]) -> "Filter":
        """Return the same criteria with other thresholds."""
        if len(thresholds) != len(self):
            raise SettingsError(f"The filter needs {len(self)} thresholds, not {len(thresholds)}.")
        pairs = zip(self.criteria, thresholds, strict=True)
        return Filter(dataclasses.replace(each, threshold=float(limit)) for each, limit in pairs)


def bracketed(expression: str) -> str:
    """Return an expression so that an operator after it applies to the whole."""
    expression = expression.strip()
    if _NAME.fullmatch(expression):
        return expression
    if "--" in expression:  # A trailing SQL comment would hide the closing bracket.
        return f"({expression}\n)"
    return expression if _is_bracketed(expression) else f"({expression})"


def _is_bracketed(expression: str) -> bool:
    # Comments, escapes and dollar quotes could hide a bracket from this count.
    if not expression.startswith("(") or re.search(r"/\*|\\'|\$", expression):
        return False
    depth = 0
    for token in _TEXT_OR_BRACKET.finditer(expression):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth == 0:
            return token.end() == len(expression)
    return False


def exact_literal(number: float) -> str:
    """Write SQL that DuckDB reads as exactly this double."""
    text = repr(float(number)).removesuffix(".0")
    if math.isinf(number):
        return f"'{text}'::DOUBLE"
    # With no exponent it is a DECIMAL, which converts exactly only up to 15 digits.
    return text if "e" in text or len(text) <= 15 else f"{text}e0"
