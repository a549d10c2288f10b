"""Finding the field that a user names in `--columns` or `--fields`."""

from collections.abc import Sequence
from typing import NamedTuple

from speclib.formats.fields.keys import look_up
from speclib.support.errors import NotFoundError, suggestion
from speclib_schema import tables

_COLUMNS = [name for name in tables.SPECTRUM.names if name != "extra"]


class Field(NamedTuple):
    column: str
    # Its spellings among the keys, where the column is `extra`.
    keys: tuple[str, ...] = ()


def find_field(name: str, extra_keys: Sequence[str]) -> Field:
    """Look among the columns, then the keys of `extra`, then the columns' aliases."""
    # A library's own field "kind" went by that name before the column did.
    if name.lower() in _COLUMNS and not (name.lower() == "kind" and "kind" in extra_keys):
        return Field(name.lower())
    key = look_up(name.removeprefix("extra."))
    if spellings := tuple(each for each in extra_keys if look_up(each).bare == key.bare):
        return Field("extra", spellings)
    if key.column:
        return Field(key.column)
    raise NotFoundError(f"There is no field {name!r}.{suggestion(name, [*_COLUMNS, *extra_keys])}")
