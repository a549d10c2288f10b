"""Writing an HTML page that loads nothing from elsewhere and runs no script."""

from collections.abc import Iterable
from html import escape

from speclib.files.endings import check_ending
from speclib.files.sources import PathLike
from speclib.files.targets import writing_to
from speclib.support.errors import SettingsError

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 46em; margin: 2em auto;
       padding: 0 1em; overflow-wrap: anywhere }
svg { width: 100%; height: auto }
"""


def write_page(path: PathLike, title: str, style: str, parts: Iterable[str]) -> None:
    """The title is text. The parts are HTML, and are made only once the file could be opened."""
    if str(path) == "-":
        raise SettingsError("The report needs the name of a file.")
    check_ending(path, "html", "End it in .html. A browser can print that as a PDF.")
    with writing_to(path) as file:
        file.write(
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(title)}</title><style>{_STYLE}{style}</style></head><body>\n".encode()
        )
        for part in parts:
            file.write(f"{part}\n".encode())
        file.write(b"</body></html>\n")
