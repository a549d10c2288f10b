"""How results look as text, where a plain table would not do."""

import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from speclib.library.hitlists import SHARES
from speclib.search.settings import Settings
from speclib.support.errors import size_text
from speclib.support.options import flag
from speclib_cli.console import printable
from speclib_cli.grid import cell_text, table_lines
from speclib_schema import tables


def spectrum_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List a spectrum's fields, and then its peaks."""
    spectrum = batches.read_all().to_pylist()[0]
    peaks = {name: values for name in tables.PEAK_COLUMNS if (values := spectrum.pop(name))}
    extra = [(key, text.split("\n")) for key, text in spectrum.pop("extra")]
    fields = [(key, value) for key, value in (*spectrum.items(), *extra) if value is not None]
    width = min(max(len(key) for key, _ in fields), 24)
    for key, value in fields:
        for place, each in enumerate(value if isinstance(value, list) else [value]):
            yield f"{'' if place else printable(key):{width}}  {cell_text(each)}"
    yield ""
    yield from table_lines(pa.table(peaks).to_reader(), screen)


def change_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List a change without its empty columns, and with its reasons in full."""
    rows = batches.read_all()
    shown = rows.select([name for name in rows.column_names if rows[name].null_count < len(rows)])
    if len(rows):
        yield from table_lines(
            shown.to_reader(), None if "detail" in shown.column_names else screen
        )


def library_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List libraries or versions, with the counts of all kinds side by side."""
    listed = batches.read_all()
    names = sorted(listed.column_names, key=lambda name: "spectra" not in name)
    first = ["name", "version"]
    shown = listed.select(first + [name for name in names if name not in first])
    yield from table_lines(shown.to_reader(), screen)


def hitlist_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List saved searches, with only those settings that are not the default."""
    hitlists = batches.read_all()
    defaults = Settings().as_dict()
    changed = [
        " ".join(
            _setting_text(name, value)
            for name, value in json.loads(settings).items()
            if name not in ("libraries", "columns", "file")
            and value not in (None, defaults.get(name))
        )
        for settings in hitlists["settings"].to_pylist()
    ]
    shown = hitlists.drop_columns(["settings", "speclib_version"])
    yield from table_lines(
        shown.append_column("settings", pa.array(changed, pa.string())).to_reader(), screen
    )


def _setting_text(name: str, value: Any) -> str:
    if name == SHARES:
        shares = ", ".join(f"{share:g} of {kind}" for kind, share in value.items())
        return f"(identify, with {shares or 'none'} in the libraries)"
    return flag(name) if value is True else f"{flag(name)} {value}"


def damage_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    """List damaged files in sentences, since a table would cut them."""
    rows = batches.read_all().to_pylist()
    for row in rows:
        owner = f"{row['kind']} {row['name']!r}" if row["name"] else row["kind"]
        yield f"{row['file']}: {row['problem']}"
        yield f"  {owner}: {row['detail']}"
        yield f"  {row['remedy']}"
    if not rows:
        yield "Nothing is damaged."


def garbage_lines(batches: pa.RecordBatchReader, screen: int | None) -> Iterator[str]:
    found = batches.read_all()
    if len(found):
        sizes = pa.array(map(size_text, found["bytes"].to_pylist()))
        shown = found.set_column(found.column_names.index("bytes"), "size", sizes)
        yield from table_lines(shown.to_reader(), None)
