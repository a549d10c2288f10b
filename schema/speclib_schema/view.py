"""A SQL view: described columns, selected from stored tables that the store supplies by name."""

import string
from dataclasses import dataclass, field

import pyarrow as pa


@dataclass(frozen=True)
class View:
    name: str
    description: str
    columns: list[pa.Field]
    # What follows FROM. A name in braces stands for a stored table.
    source: str
    expressions: dict[str, str] = field(default_factory=dict)
    # The stored table's further columns follow, which differ from file to file.
    is_open: bool = False

    def tables(self) -> set[str]:
        return {name for _, name, _, _ in string.Formatter().parse(self.source) if name}

    def select(self) -> str:
        names = [each.name for each in self.columns]
        selected = {name: f"t.{name}" for name in names} | self.expressions
        listed = (f'{selected[name]} AS "{name}"' for name in names)
        return f"SELECT {'*' if self.is_open else ', '.join(listed)} FROM {self.source}"
