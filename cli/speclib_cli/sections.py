"""A group of commands whose help lists them by subject."""

import sys
from typing import Any

import click


class SectionedGroup(click.Group):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._titles: dict[click.Command, str] = {}

    def add_section(self, title: str, *commands: click.Command) -> None:
        for command in commands:
            self.add_command(command)
            self._titles[command] = title

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Wrap long summaries, which click would cut off."""
        width = max(map(len, self.commands))
        sections: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            row = name.ljust(width), command.get_short_help_str(limit=sys.maxsize)
            sections.setdefault(self._titles.get(command, "Commands"), []).append(row)
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)
