"""The scores of an XML file's matches, as columns of text."""

from collections.abc import Iterable, Mapping, Sequence

import pyarrow as pa

from speclib.files import limits
from speclib.files.xml_stream import XmlStream
from speclib.psm.formats import columns

# So that a term which is repeated without end does not make a column each time.
_MOST_REPEATS = 20


def by_key(dicts: Sequence[Mapping[str, str]], keys: Sequence[str]) -> dict[str, pa.Array]:
    """Turn dicts into columns, inside Arrow."""
    struct = pa.array(dicts, pa.struct([(key, pa.string()) for key in keys]))
    return dict(zip(keys, struct.flatten(), strict=True))


def keep_repeat(scores: dict[str, str], name: str, value: str, xml: XmlStream) -> str:
    """Keep a further value of a name as "name (2)" and so on, and return where it is."""
    for key in (name, *(f"{name} ({number})" for number in range(2, _MOST_REPEATS + 1))):
        # A flag that is set twice says nothing new.
        if key not in scores or not (value or scores[key]):
            scores[key] = value
            return key
    if len(scores[key]) > limits.FIELDS:
        raise limits.LimitError.of(xml.place(), "the term", limits.FIELDS, "characters of repeats")
    scores[key] += f"; {value}"
    return key


class ScoreColumns:
    def __init__(self, xml: XmlStream) -> None:
        self._xml = xml
        self._names: dict[str, str] = {}

    def texts(self, matches: Iterable[tuple[dict[str, str], int]]) -> dict[str, pa.Array]:
        """Take each match's scores, with its line."""
        dicts, names = [], dict[str, str]()
        for scores, line in matches:
            dicts.append(scores)
            names |= scores
            if len(names) > limits.COLUMNS:
                raise self._too_many(line)
        return by_key(dicts, list(names)) if names else {}

    def field(self, name: str, means: str) -> pa.Field:
        chosen = self._names
        if name not in chosen:
            if len(chosen) == limits.COLUMNS:
                raise self._too_many()
            chosen[name] = columns.further_name(name, lambda each: each in chosen.values())
        return columns.text_field(chosen[name], means)

    def _too_many(self, line: int | None = None) -> limits.LimitError:
        return limits.LimitError.of(self._xml.place(line), "the file", limits.COLUMNS, "scores")
